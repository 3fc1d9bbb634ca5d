from itertools import combinations
from random import Random

import pytest
from modules import multiples, random_element, random_rows, rank

from ibpred.algebra.modules.cofactors import Cofactors
from ibpred.algebra.modules.free import FreeModule, Ring, combine
from ibpred.algebra.modules.groebner import GroebnerBasis

SEEDS = range(40)


def complete_basis(module, rows):
    basis = GroebnerBasis(module, rows)
    basis.extend()
    return basis


def expand(basis, quotients):
    return sum((x * basis.steps[k].element for k, x in quotients.items()), basis.ring.zero)


def test_the_order_is_degree_reverse_lexicographic_and_term_over_position():
    ring = Ring(3, 101)
    x, y, z = ring.generators
    first, second = FreeModule(ring, [0, 0]).units
    ascending = [x * second, z * z * second, x * z * second, y * y * first, y * y * second, x * y * first]
    for smaller, greater in combinations(ascending, 2):
        assert ring.lead(smaller + greater) == ring.lead(greater)


def test_components_survive_a_rank_beyond_one_byte():
    ring = Ring(2, 101)
    x, y = ring.generators
    module = FreeModule(ring, [0] * 300)
    components = [x * i + y for i in range(300)]
    assert module.components(module.element(components)) == components


def test_the_twisted_cubic_has_three_quadrics_and_two_linear_syzygies():
    ring = Ring(4, 101)
    a, b, c, d = ring.generators
    module = FreeModule(ring, [0])
    basis = complete_basis(
        module, [module.element([f]) for f in (a * c - b * b, a * d - b * c, b * d - c * c)]
    )
    assert {ring.monomial(term.monomial).str() for term in basis.leads.terms} == {"x1^2", "x1*x2", "x2^2"}
    assert len(basis.syzygies) == 2


def test_inhomogeneous_rows_are_refused():
    ring = Ring(1, 101)
    module = FreeModule(ring, [0])
    with pytest.raises(ValueError, match="homogeneous"):
        GroebnerBasis(module, [module.element([ring.generators[0] + 1])])


@pytest.mark.parametrize("seed", SEEDS)
def test_leading_terms_span_as_much_as_the_rows_in_each_degree(seed):
    module, rows, _ = random_rows(Random(seed))
    basis = complete_basis(module, rows)
    leads = [module.ring.monomial(term.monomial) * module.units[term.position] for term in basis.leads.terms]
    for degree in range(6):
        expected = rank(module.ring, multiples(module, rows, degree))
        assert len({str(term) for term in multiples(module, leads, degree)}) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_every_s_polynomial_reduces_to_zero_skipped_ones_included(seed):
    module, rows, _ = random_rows(Random(seed))
    basis = complete_basis(module, rows)
    for pair in combinations(range(len(basis.elements)), 2):
        if len({basis.leads.terms[k].position for k in pair}) == 1:
            lcm = basis.leads.lcm(pair)
            left, right = (
                basis.ring.monomial(lcm - basis.leads.terms[k].monomial) * basis.elements[k] for k in pair
            )
            assert not basis.divide(left - right)[1]
    assert not any(expand(basis, syzygy) for syzygy in basis.syzygies.values())


@pytest.mark.parametrize("seed", SEEDS)
def test_cofactors_give_the_basis_and_commute_with_setting_a_variable_to_zero(seed):
    module, rows, degrees = random_rows(Random(seed))
    ring, basis = module.ring, complete_basis(module, rows)
    unknowns = FreeModule(ring, degrees)
    full = Cofactors(basis, unknowns.units)
    on_cut = Cofactors(basis, unknowns.units, lambda polynomial: ring.without([0], polynomial))
    for k, element in zip(basis.members[::-1], basis.elements[::-1], strict=True):
        cofactor = full.times({k: ring.one})
        assert combine(ring, unknowns.components(cofactor), rows) == element
        assert on_cut.times({k: ring.one}) == ring.without([0], cofactor)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_basis_and_remainders_depend_only_on_the_submodule(seed):
    rng = Random(seed)
    module, rows, _ = random_rows(rng)
    basis = complete_basis(module, rows)
    element = random_element(rng, module, 4)
    quotients, remainder = basis.divide(element)
    assert expand(basis, quotients) + remainder == element
    other = complete_basis(module, rows[::-1])
    assert sorted(map(str, other.elements)) == sorted(map(str, basis.elements))
    assert other.divide(sum(multiples(module, rows, 4)[::3], element))[1] == remainder


@pytest.mark.parametrize("seed", SEEDS)
def test_a_partial_basis_is_the_start_of_the_complete_one(seed):
    module, rows, _ = random_rows(Random(seed))
    whole, partial = complete_basis(module, rows), GroebnerBasis(module, rows)
    for limit in range(4):
        partial.extend(limit)
        assert partial.elements == [each for each in whole.elements if module.degree(each) <= limit]
    partial.extend()
    assert partial.complete
    assert partial.elements == whole.elements


@pytest.mark.parametrize("seed", SEEDS)
def test_rows_added_later_give_the_basis_that_they_would_have_from_the_start(seed):
    rng = Random(seed)
    module, rows, _ = random_rows(rng)
    extra = [random_element(rng, module, rng.randint(1, 4)) for _ in range(rng.randint(0, 2))]
    partial, whole = GroebnerBasis(module, rows), complete_basis(module, rows + extra)
    partial.extend(rng.choice([0, 1, 2, 3, None]))
    later = partial.with_rows(extra)
    later.extend()
    assert sorted(map(str, later.elements)) == sorted(map(str, whole.elements))
    assert later.syzygies.keys() == whole.syzygies.keys()
    assert not any(expand(later, syzygy) for syzygy in later.syzygies.values())
