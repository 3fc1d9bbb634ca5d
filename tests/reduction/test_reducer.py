"""The reducer at a generic point: what reduces what, relations among masters, and how it fails."""

from fractions import Fraction
from random import Random

import pytest
from endtoend import spec
from families import bundled, from_yaml
from running import ibpred

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import Echelon
from ibpred.algebra.series import InOneSymbol
from ibpred.errors import ComputationError
from ibpred.family.model import Integral
from ibpred.identities.ibp import laporta_actions, vector_action
from ibpred.reduction.one_sector import seeding
from ibpred.reduction.one_sector.counting import LaportaCount
from ibpred.reduction.one_sector.seeding import SeededEquations
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.rows import integrals_of
from ibpred.reduction.sector import sector_data, sector_integrals
from ibpred.vectors.vector import Vector

VERTEX = {"p^2": 0, "q^2": 0, "(p+q)^2": "s"}
TRIANGLE = spec("k", "p q", VERTEX, ["k^2-m", "(k+p)^2-m", "(k+p+q)^2-m"])
BUBBLE = spec("k", "p", {"p^2": "s"}, ["k^2-m", "(k+p)^2-n"])


def f(*indices):
    return Integral("f", indices)


def reduce(reducer, integrals):
    return reducer.reduce([{each: reducer.point.one} for each in integrals])


def top_integrals(reducer, dots, rank):
    frame = next(iter(reducer.frames.values()))
    return [i for r in range(rank + 1) for i in sector_integrals(frame, frame.family.top_sectors[0], dots, r)]


def random_family(seed):
    """Three legs anywhere on the two-loop vacuum graph, with masses here and there."""
    rng = Random(seed)
    where = {leg: rng.choice([0, 0, 1, 1, 2, 3, 4]) for leg in ("p", "q", "(-p-q)")}
    momenta = []
    for line, momentum in enumerate(["k", "l", "-k-l" + "".join(f"-{x}" for x in where if where[x] == 3)]):
        momenta.append(momentum)
        momenta += [momentum := f"{momentum}+{leg}" for leg in where if where[leg] == line]
    kinematics = {"p^2": rng.choice([0, "a"]), "q^2": rng.choice([0, "a", "b"]), "(p+q)^2": "s"}
    return from_yaml(spec("k l", "p q", kinematics, [f"({x})^2-{rng.choice('00a')}" for x in momenta]))


@pytest.mark.parametrize("seed", range(12))
def test_vectors_and_laporta_ibps_give_the_same_table(seed):
    family, point = random_family(seed), GenericPoint(seed)
    ours, theirs = (Reducer([family], point, symmetries=seed % 2, **how) for how in ({}, {"solver": None}))
    targets = top_integrals(ours, 0, 3) + top_integrals(ours, 2, 1)
    assert ours.masters == theirs.masters
    assert reduce(ours, targets) == reduce(theirs, targets)


@pytest.mark.parametrize("costs", [{"SEARCH": 1e-3}, {"FIRST_DOT": 1e-6, "FURTHER_DOT": 1e-2}])
def test_the_costs_change_the_equations_and_never_the_table(monkeypatch, costs):
    reducer = Reducer([bundled("box1m")], GenericPoint())
    targets = top_integrals(reducer, 3, 0) + top_integrals(reducer, 1, 1)[-2:]
    rows = [{each: reducer.point.one} for each in targets]
    table, equations = reduce(reducer, targets), reducer.equations(rows)
    for name, value in costs.items():
        monkeypatch.setattr(seeding, name, value)
    assert reduce(reducer, targets) == table
    assert reducer.equations(rows) != equations


def test_only_a_small_job_at_one_point_goes_without_vectors(monkeypatch):
    used = []
    right = SeededEquations._add_vectors
    monkeypatch.setattr(SeededEquations, "_add_vectors", lambda *given: used.append(1) or right(*given))
    at = ["--at", "s=3,t=11,d=1234567"]

    def job(rank, *options):
        used.clear()
        outcome = ibpred("reduce", "box0m", "--rank", rank, "--format", "json", *at, *options)
        return outcome.json["rules"], bool(used)

    plain, with_vectors = job(2, "--prime", 2**31 - 1)
    assert not with_vectors
    assert job(2, "--prime", 2**31 - 1, "--algorithm", "III") == (plain, True)
    assert job(4, "--prime", 2**31 - 1)[1] and job(2)[1]


@pytest.mark.parametrize("seed", range(12))
def test_ibps_beyond_the_seeds_find_no_relation_among_the_masters(seed):
    reducer, rng = Reducer([random_family(seed)], GenericPoint(seed), symmetries=False), Random(seed)
    frame, equations = reducer.frames["f"], []
    for sector in range(1, frame.family.propagators + 1):
        for dots, rank in ((0, 3), (1, 2), (2, 0)):
            if sector.bit_count() > 1 and (seeds := sector_integrals(frame, sector, dots, rank)):
                indices = rng.choice(seeds).indices
                equations += [
                    integrals_of(frame, each.on(frame, indices)) for each in laporta_actions(frame, sector)
                ]
    assert any(equations)
    assert not any(reducer.reduce(equations))


@pytest.mark.parametrize("name", ["box0m", "box2m"])
def test_the_selected_equations_have_no_dots_and_suffice(name):
    reducer = Reducer([bundled(name)], GenericPoint())
    reduce(reducer, top_integrals(reducer, 1, 1))  # Laporta's IBPs must not linger
    targets = top_integrals(reducer, 0, 4)
    equations = reducer.equations([{each: reducer.point.one} for each in targets])
    assert not any(integral.dots for equation in equations for integral in equation)
    system = Echelon(lambda each: (each not in reducer.masters, each.sector.bit_count(), each.rank, each))
    assert all(system.add(equation) for equation in equations)
    assert [system.reduce({each: reducer.point.one}) for each in targets] == reduce(reducer, targets)


def test_a_higher_sector_relates_the_masters_of_lower_ones():
    # No sector of one line knows that the three tadpoles are equal; the light-like bubbles do.
    reducer = Reducer([from_yaml(TRIANGLE)], GenericPoint(), symmetries=False)
    assert reducer.masters == [f(1, 0, 0), f(1, 0, 1), f(1, 1, 1)]
    assert reduce(reducer, [f(0, 0, 1)]) == [{f(1, 0, 0): reducer.point.one}]


def test_sectors_that_are_equal_without_a_momentum_shift_share_their_masters():
    # One product has both bubbles along p; the other has one along p and one along q.
    lines = ["k^2-m", "(k+p)^2-m", "l^2", "(l+p)^2", "(l+q)^2"]
    reducer = Reducer(
        [from_yaml(spec("k l", "p q", {"p^2": "s", "q^2": "s", "p.q": "t"}, lines))], GenericPoint()
    )
    same, turned = reduce(reducer, [f(2, 1, 1, 2, 0, 0, 0), f(2, 1, 1, 0, 2, 0, 0)])
    assert same and same == turned


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_lines_that_sum_to_zero_leave_no_dependent_masters(order):
    lines = ["k^2-m", "2*k.p-w", "k^2+2*k.p-m-w"]
    family = from_yaml(spec("k", "p", {"p^2": "s"}, [lines[j] for j in order]))
    reducer = Reducer([family], GenericPoint(), symmetries=False)
    one = reducer.point.one

    def g(*indices):
        return f(*(indices[j] for j in order))

    assert sum(master.sector.bit_count() == 2 for master in reducer.masters) == 2
    for a, b, c in [(1, 1, 1), (3, 1, 2), (2, 2, 0), (-1, 2, 3), (2, 3, -1)]:
        assert reducer.reduce([{g(a - 1, b, c): one, g(a, b - 1, c): one, g(a, b, c - 1): -one}]) == [{}]
    assert all(reduce(reducer, [g(1, 1, 1), g(3, 1, 2)]))


def test_the_four_mass_box_reduces_without_poles_in_eps():
    reducer = Reducer([bundled("box4m")], GenericPoint(), maximal_cut=True)
    assert [master.indices[-2:] for master in reducer.masters] == [(0, 0), (-1, 0), (0, -1), (-1, -1)]
    coefficients = [x for row in reduce(reducer, top_integrals(reducer, 0, 4)) for x in row.values()]
    assert min(InOneSymbol(reducer.point, coefficients, "d").orders(4)) == 0


def test_d_stays_apart_from_the_kinematics_in_denominators():
    # With the earliest numerators as masters, one sector of this family would mix them.
    point = GenericPoint()
    reducer = Reducer([bundled("box3m")], point)
    total = [sum(x for row in reduce(reducer, top_integrals(reducer, 0, 2)) for x in row.values())]
    elsewhere = {name: 7 ** (20 + i) + i for i, name in enumerate(point.inputs)}
    ((_, here),), ((_, there),) = (
        InOneSymbol(point, total, "d").slices(),
        InOneSymbol(point, total, "d").slices(elsewhere),
    )
    assert here.degree() > 0
    assert here == there


def test_too_few_equations_are_an_error_and_never_a_master(monkeypatch):
    reducer = Reducer([from_yaml(BUBBLE)], GenericPoint())
    monkeypatch.setattr(SeededEquations, "_add", lambda self, dots, seeds: None)
    with pytest.raises(ComputationError, match="could not be reduced"):
        reduce(reducer, [f(5, 4)])


def test_a_vector_that_doubles_a_propagator_is_refused():
    frame = Reducer([from_yaml(BUBBLE)], GenericPoint()).frames["f"]
    along_p = Vector(0, (frame.constant(frame.point.zero), frame.constant(frame.point.one)))
    with pytest.raises(ComputationError, match="doubles"):
        vector_action(frame, 3, along_p)


def test_the_general_sunset_has_four_masters_however_deep_the_count():
    family = from_yaml(spec("k l", "p", {"p^2": "s"}, ["k^2-a", "l^2-b", "(k+l+p)^2-c"]))
    frame = Reducer([family], GenericPoint()).frames["f"]
    count = LaportaCount(sector_data(frame, 7))
    count.deepen()
    first = count.masters
    count.deepen()
    assert len(first) == 4
    assert count.masters == first


@pytest.mark.parametrize("prime", [None, 2**31 - 1])
@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"s": 7, "m": 1, "n": Fraction(1, 3), "d": 4}, None),
        ({"m": 1}, None),
        ({"s": 9, "m": 1, "n": 4}, "0 masters instead of 1"),
        ({"s": 0}, "Gram determinant"),
        ({"n": 0}, "scaleless"),
    ],
)
def test_degenerate_kinematics_are_named(values, reason, prime):
    reducer = Reducer([from_yaml(BUBBLE)], GenericPoint())
    found = reducer.degeneracy(values, reducer.masters, prime)
    assert found is None if reason is None else reason in found
