"""The number of masters depends on neither the order nor the routing of the propagators."""

from dataclasses import replace
from itertools import permutations

import pytest
from endtoend import masters_of, spec, table_of
from families import from_yaml
from oracle import Family, Oracle, Point
from random_families import RandomFamily, Singular, campaign, count_masters

from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.pinches import may_be_pinched
from ibpred.reduction.reducer import Reducer


@pytest.mark.parametrize(("loops", "seeds"), [(1, range(40)), (2, range(8))])
def test_a_few_random_families(loops, seeds):
    assert list(campaign(loops, seeds)) == []


@pytest.mark.parametrize(("loops", "seeds"), [(1, range(20)), (2, range(6))])
def test_random_families_whose_gram_determinant_vanishes(loops, seeds):
    assert list(campaign(loops, seeds, Singular)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("loops", "seeds"), [(1, range(40, 200)), (2, range(8, 60)), (3, range(12)), (4, range(3))]
)
def test_many_random_families(loops, seeds):
    assert list(campaign(loops, seeds)) == []


@pytest.mark.parametrize(("cut", "count"), [(None, 4), ("k^2", 2)])
def test_every_order_of_dependent_lines(cut, count):
    kinematics = {"p^2": "m", "q^2": "t", "p.q": 0}
    for lines in permutations(["(k+p)^2-m", "(k-p)^2-m", "k^2", "(k+q)^2"]):
        assert count_masters(spec("k", "p q", kinematics, lines, cut=cut and [lines.index(cut) + 1])) == count


def test_of_equal_sectors_one_within_the_home_sectors_has_the_master():
    family = from_yaml(spec("k", "p", {"p^2": "s"}, ["k^2-m", "(k+p)^2-m"]))
    for home, tadpole in [((), "f[1,0]"), ((2,), "f[0,1]"), ((3,), "f[1,0]")]:
        masters = Reducer([replace(family, home_sectors=home)], GenericPoint()).masters
        assert list(map(str, masters)) == [tadpole, "f[1,1]"]


def check_with_oracle(folder, loops, seed):
    """Returns whether the family is one that the oracle can judge: it knows only complete cuts, and no i0."""
    random = RandomFamily(loops, seed)
    family = from_yaml(random.spec())
    incomplete = family.cut.bit_count() == 1 or any(x.cut and x.along for x in random.lines)
    if incomplete or may_be_pinched(FamilyAtPoint(family, GenericPoint()), family.propagators):
        return False
    added = [each.text for each in family.denominators[len(random.lines) :]]
    text, point = random.spec() + f"numerators: {added}\n", Point(d="17/5")
    oracle = Oracle([Family(text, point)], rank=2, dots=4 - loops)  # partial fractions turn lines into dots
    corners = [str(family.corner(sector)) for sector in range(family.propagators + 1)]
    assert not oracle.wrong_rules(table_of(folder, text, *point.options(), targets=corners))
    assert not oracle.dependent(masters_of(folder, text))
    return True


@pytest.mark.parametrize(
    ("loops", "seeds"), [(1, range(8)), pytest.param(2, range(8), marks=pytest.mark.slow)]
)
def test_the_oracle_confirms_the_rules_and_finds_no_spare_master(tmp_path, loops, seeds):
    assert sum(check_with_oracle(tmp_path, loops, seed) for seed in seeds) >= 3
