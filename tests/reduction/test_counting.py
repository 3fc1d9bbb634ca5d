"""A sector's masters, and which sectors can relate those of others."""

from random import Random

import pytest
from endtoend import masters_of, spec, table_of
from families import bundled, from_yaml
from random_families import RandomFamily
from running import ibpred

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.symmetries.maps import Symmetries
from ibpred.reduction import system
from ibpred.reduction.masters import relations
from ibpred.reduction.masters.invariance import doubtful
from ibpred.reduction.one_sector import counting
from ibpred.reduction.one_sector.counting import MasterCount, count_masters
from ibpred.reduction.one_sector.critical_points import has_isolated_critical_points
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.sector import sector_data, sector_integrals

ON_SHELL = spec(
    "a b c e",
    "p",
    {"p^2": "m2"},
    ["a^2-m2", "b^2-m2", "c^2-m2", "(a-e)^2", "(e+p)^2", "(b-a+e+p)^2", "(b-a+e+c)^2"],
)
TRIANGLE = spec("k", "p q", {"p^2": 0, "q^2": 0, "(p+q)^2": "s"}, ["k^2-m", "(k+p)^2-m", "(k+p+q)^2-m"])


def data(family, sector):
    return sector_data(FamilyAtPoint(family, GenericPoint()), sector)


def test_where_the_vectors_leave_more_the_smaller_count_stands():
    # U + F of this sector has four critical points.
    count = count_masters(data(from_yaml(ON_SHELL), 127), "graded")
    assert (len(count.masters), count.confirmed) == (4, False)


def test_too_few_vectors_leave_the_count_unconfirmed_but_right(monkeypatch):
    monkeypatch.setattr(counting, "EFFORTS", [(0, 0)])
    count = count_masters(data(bundled("box0m"), 127), "graded")
    assert (len(count.masters), count.confirmed) == (2, False)


def test_a_relation_that_needs_dots_reduces_the_fifth_integral(tmp_path):
    options = "--maximal-cut", "--no-symmetries"
    table = table_of(tmp_path, ON_SHELL, "--rank", 2, *options, "--verify")
    assert table["masters"] == masters_of(tmp_path, ON_SHELL, *options)
    assert len(table["masters"]) == 4


@pytest.mark.parametrize(("sector", "isolated"), [(1, True), (3, False), (5, True), (6, False), (7, True)])
def test_only_the_light_like_bubbles_have_a_line_of_critical_points(sector, isolated):
    assert has_isolated_critical_points(data(from_yaml(TRIANGLE), sector)) == isolated


def random_family(loops, seed):
    return from_yaml(RandomFamily(loops, seed).spec())


@pytest.mark.parametrize(("loops", "seed"), [(loops, seed) for loops in (1, 2) for seed in range(15)])
def test_sectors_with_isolated_critical_points_relate_no_masters(monkeypatch, loops, seed):
    family = random_family(loops, seed)
    filtered = Reducer([family], GenericPoint(seed), symmetries=False).masters
    monkeypatch.setattr(system.System, "may_relate_masters", system.System.has_equations)
    assert Reducer([family], GenericPoint(seed), symmetries=False).masters == filtered


@pytest.mark.parametrize("symmetries", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_a_rule_is_the_same_whether_or_not_the_whole_family_is_set_up(seed, symmetries):
    family, point = random_family(1 + seed % 2, seed) if seed else from_yaml(TRIANGLE), GenericPoint(seed)
    whole = Reducer([family], point, symmetries=symmetries)
    sectors = whole.system.sectors
    for name, sector in Random(seed).sample(sectors, min(4, len(sectors))) if seed else sectors:
        target = sector_integrals(whole.frames[name], sector, 1, 0)[0]
        part = Reducer(
            [family], point, symmetries=symmetries, targets=[{target: RationalFunction.constant(1)}]
        )
        assert part.reduce([{target: point.one}]) == whole.reduce([{target: point.one}])


def test_only_what_the_targets_reach_is_counted():
    family = bundled("box2m")
    target = Reducer([family], GenericPoint()).masters[0]
    reducer = Reducer([family], GenericPoint(), targets=[{target: RationalFunction.constant(1)}])
    assert {sector.bit_count() for _, sector in reducer.system.own} == {3}


def test_a_sector_that_no_target_reaches_never_stops_a_job(monkeypatch, tmp_path):
    def failing(data, vectors):
        return MasterCount(None) if len(data.lines) == 3 else count_masters(data, vectors)

    monkeypatch.setattr(system, "count_masters", failing)
    (tmp_path / "f.yaml").write_text(TRIANGLE)
    assert ibpred("masters", tmp_path / "f.yaml").status == 1
    done = ibpred("reduce", tmp_path / "f.yaml", "f[0,0,2]", "--no-symmetries")
    assert (done.status, "(d-2)/(2*m)" in done.out) == (0, True)
    assert "not searched" in done.err


def masters_with_all_relations_reduced(monkeypatch, family):
    with monkeypatch.context() as patch:
        patch.setattr(relations, "doubtful", lambda basis, found: found)
        return Reducer([family], GenericPoint()).masters


@pytest.mark.parametrize(("loops", "seed"), [(2, seed) for seed in range(10)] + [(3, 0), (3, 1)])
def test_the_symmetries_that_maximal_cuts_clear_relate_no_masters(monkeypatch, loops, seed):
    family = random_family(loops, seed)
    expected = masters_with_all_relations_reduced(monkeypatch, family)
    assert Reducer([family], GenericPoint(seed)).masters == expected


@pytest.mark.parametrize("missed", [False, True])
def test_a_symmetry_stays_in_doubt_if_a_subsector_has_missed_it(monkeypatch, missed):
    propagators = ["k^2-m", "l^2-m", "(k+l+p)^2-m", "(k+p)^2-m", "(l+p)^2-m"]
    family, internal, doubts = from_yaml(spec("k l", "p", {"p^2": "s"}, propagators)), Symmetries.internal, []
    if missed:  # by the sunrise
        monkeypatch.setattr(Symmetries, "internal", lambda *key: [] if key[2] == 7 else internal(*key))
    monkeypatch.setattr(relations, "doubtful", lambda *found: doubts.extend(doubtful(*found)) or doubts)
    Reducer([family], GenericPoint())
    assert bool(doubts) == missed
