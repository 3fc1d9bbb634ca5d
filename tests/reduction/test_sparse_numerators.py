"""Large jobs go through other numerators, and come to the same tables."""

from dataclasses import replace
from random import Random

import pytest
from endtoend import spec, table_of
from families import bundled, from_yaml
from random_families import RandomFamily

from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.build import Line, denominator
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.sector import sector_integrals
from ibpred.reduction.sparse import numerators, sweep
from ibpred.vectors.matrix import derivative_matrix

LEGS = {"p^2": 0, "q^2": 0, "(p+q)^2": "s"}
LADDER = ["k^2-m", "(k+p)^2-m", "(k+p+q)^2-m", "l^2-m", "(l+p+q)^2-m", "(k-l)^2"]
AWKWARD = spec("k l", "p q", LEGS, LADDER, ["(k+l-q)^2"])


@pytest.fixture
def taken(monkeypatch):
    """Every job is large enough, and any gain will do. It lists those that then change their numerators."""
    right, calls = sweep.reduce_in, []
    monkeypatch.setattr(sweep, "WORTH_A_SEARCH", 0)
    monkeypatch.setattr(numerators, "WORTHWHILE", 1)
    monkeypatch.setattr(sweep, "reduce_in", lambda *given: calls.append(1) or right(*given))
    return calls


def terms(family):
    return sum(len(x) for row in derivative_matrix(FamilyAtPoint(family, GenericPoint()), 0) for x in row)


def scrambled(family, rng):
    """With random numerators that have every scalar product."""
    denominators = list(family.denominators)
    for j in range(family.propagators.bit_length(), len(denominators)):
        momentum = {name: rng.choice([1, 1, -1]) for name in family.momenta}
        other = denominator(Line(momentum), family.loop_momenta, family.kinematics)
        line = rng.choice(denominators[: family.propagators.bit_length()])
        sums = [a + b for a, b in zip(line.coefficients, denominators[j].coefficients, strict=True)]
        denominators[j] = replace(other, coefficients=tuple(sums))
    return replace(family, denominators=tuple(denominators))


def test_a_planar_family_gets_its_missing_dual_distance():
    assert numerators.with_sparse_numerators(from_yaml(AWKWARD)).denominators[-1].text == "(l+p)^2 - m"


def test_good_numerators_stay():
    assert (
        numerators.with_sparse_numerators(from_yaml(spec("k l", "p q", LEGS, LADDER, ["(l+p)^2-m"]))) is None
    )


@pytest.mark.parametrize("name", ["box0m", "box2m", "pentabox"])
def test_the_search_counts_the_terms_that_the_equations_have(name):
    family = scrambled(bundled(name), Random(name))
    search = numerators._Search(family)
    assert search.terms == terms(family)
    while exchange := search.best_exchange():
        search.exchange(*exchange)
    assert search.terms < terms(family)
    assert search.terms == terms(numerators.with_sparse_numerators(family) or family)


def same_rules(monkeypatch, family, seed):
    point = GenericPoint(seed)
    reducer = Reducer([family], point, symmetries=seed % 4 != 3)
    frame, sectors = reducer.frames[family.name], [key[1] for key in reducer.system.sectors[-2:]]
    targets = [{x: point.one} for s in sectors for n in (0, 1) for x in sector_integrals(frame, s, n, 2 - n)]
    rules = reducer.reduce(targets)
    with monkeypatch.context() as patch:
        patch.setattr(sweep, "WORTH_A_SEARCH", 10**9)
        return rules == reducer.reduce(targets)


@pytest.mark.parametrize(
    ("loops", "seeds"), [(2, range(40)), pytest.param(3, range(60), marks=pytest.mark.slow)]
)
def test_the_rules_are_the_same_in_either_numerators(monkeypatch, taken, loops, seeds):
    for seed in seeds:
        family = from_yaml(RandomFamily(loops, seed).spec())
        if len(family.denominators) == len(family.scalar_products) > family.propagators.bit_count():
            assert same_rules(monkeypatch, scrambled(family, Random(seed)), seed), seed
    assert len(taken) >= 5


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--maximal-cut"],
        ["--no-symmetries"],
        ["--basis", "compact"],
        ["--jobs", 2],
        ["--at", "s=3,m=5,d=47/11"],
    ],
)
def test_the_table_is_proved_in_the_given_numerators(tmp_path, taken, options):
    table = table_of(tmp_path, AWKWARD, "--rank", 3, "--dots", 1, "--verify", *options)
    assert taken and table["rules"]


def test_two_families_may_share_masters_while_only_one_changes(tmp_path, taken):
    good = spec("k l", "p q", LEGS, [*LADDER[:1], *LADDER[2:], "(l+p)^2-m"], ["(k+p)^2-m"], name="g")
    families = [from_yaml(good), from_yaml(AWKWARD)]
    reducer = Reducer(families, point := GenericPoint())
    rules = reducer.reduce([{each: point.one} for each in sector_integrals(reducer.frames["f"], 63, 0, 3)])
    assert taken and {master.family for master in rules[0]} == {"g"}
    reducer._sparse = None
    assert rules == reducer.reduce([{x: point.one} for x in sector_integrals(reducer.frames["f"], 63, 0, 3)])
