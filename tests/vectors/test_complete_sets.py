"""Algorithms I and III on real sectors, against the paper, each other and the graded solver."""

from functools import cache

import pytest
from families import bundled, from_yaml
from modules import multiples, same_span
from oracle import Point
from paper_vectors import PAIRS

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.modules.groebner import GroebnerBasis
from ibpred.errors import ComputationError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.sectors import nonzero_sectors
from ibpred.vectors import algorithm3
from ibpred.vectors.graded import graded_solver
from ibpred.vectors.solutions import equivalent_vectors, solve
from ibpred.vectors.solvers import ALGORITHMS, solver_for
from ibpred.vectors.system import SyzygySystem

DIMENSIONS = {
    "box0m": [2, 4, 4],
    "box1m": [2, 4, 4],
    "box2m": [4, 4, 4, 4],
    "box2md": [2, 4, 4],
    "box2ml": [4, 4, 4, 4, 4],
    "box3m": [4, 4, 4, 6, 6],
    "box4m": [4, 4, 6, 6, 6, 6],
    "pentabox": [4, 4, 4, 4, 4, 4, 6, 6, 6],
}
OTHERS = {
    "massive bubble": """
        loop_momenta: [l]
        external_momenta: [p]
        kinematics: {p^2: s}
        propagators: [l^2 - m^2, (l+p)^2]
        numerators: []
        """,
    "crossed triangle": """
        loop_momenta: [l1, l2]
        external_momenta: [p, q]
        kinematics: {p^2: 0, q^2: 0, (p+q)^2: s}
        propagators: [(l1+p)^2, (l1-q)^2, l2^2, (l2+p)^2, (l1-l2)^2, (l1-l2-q)^2]
        """,
    "three-loop vacuum": """
        loop_momenta: [a, b, c]
        propagators: [a^2 - M, b^2 - M, c^2, (a-b)^2, (b-c)^2 - M]
        """,
    "heavy quark": """
        loop_momenta: [l1, l2]
        external_momenta: [v]
        kinematics: {v^2: 1}
        propagators: [2*l1.v - w, 2*l2.v - w, l1^2, (l1-l2)^2]
        """,
}


@cache
def top_system(name):
    family = from_yaml(OTHERS[name]) if name in OTHERS else bundled(name)
    return SyzygySystem(FamilyAtPoint(family, GenericPoint(7)), family.top_sectors[0])


def dimensions(system, solutions):
    return [2 * system.unknowns.degree(each) for each in solutions]


def generates(system, solutions, others):
    span = GroebnerBasis(system.unknowns, [system.irred(each) for each in solutions])
    span.extend(max(map(system.unknowns.degree, others), default=0))
    return not any(span.divide(system.irred(each))[1] for each in others)


def agreed_dimensions(system, max_degree):
    first, *rest = solve("I", system), solve("III", system), solve("graded", system, max_degree)
    for other in rest:
        assert dimensions(system, other) == dimensions(system, first)
        assert generates(system, first, other)
        assert generates(system, other, first)
    return dimensions(system, first)


@pytest.mark.parametrize("name", DIMENSIONS)
def test_three_methods_find_the_same_module_of_the_known_dimensions(name):
    assert agreed_dimensions(top_system(name), 3) == DIMENSIONS[name]


@pytest.mark.parametrize("name", OTHERS)
def test_three_methods_agree_in_every_sector_of_other_kinds_of_family(name):
    frame = top_system(name).frame
    found = [agreed_dimensions(SyzygySystem(frame, sector), 3) for sector in nonzero_sectors(frame)]
    assert any(found)


def papers_pairs(system):
    """As solutions at the system's point."""
    frame, ring = system.frame, system.ring
    momenta, products = frame.family.momenta, frame.products(system.sector)
    names = {
        a + b: system.homogenise(products[i][j], 1)
        for i, a in enumerate(momenta)
        for j, b in enumerate(momenta)
    }
    names["k3l2"] = -names["k1l2"] - names["k2l2"] - names["k4l2"]
    s, t = map(frame.point.symbol, "st")
    names |= {"s": ring.generators[-1] * s.value, "chi": ring.one * (t / s).value}
    units, read = system.unknowns.units, Point(ring.prime)
    return [
        sum(read(v, names | dict(zip(momenta, units[5 * i :], strict=False))) for i, v in enumerate(pair))
        for pair in PAIRS
    ]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_papers_pairs_lie_in_the_module_and_generate_it(algorithm):
    system = top_system("box0m")
    pairs, found = papers_pairs(system), solve(algorithm, system, 4)
    assert all(map(system.satisfies, pairs))
    for degree in (1, 2, 3):
        spans = ([system.irred(x) for x in multiples(system.unknowns, c, degree)] for c in (pairs, found))
        assert same_span(system.ring, *spans)
    assert not generates(system, pairs[:2], found)


def test_the_last_stage_of_algorithm_iii_constrains_the_pentabox():
    system = top_system("pentabox")
    on_cut = algorithm3.solve_irreducible(system, None)
    lone = algorithm3.solve_lone_propagators(system, on_cut, None)
    assert dimensions(system, on_cut) == dimensions(system, lone) == [4] * 7
    assert not all(map(system.satisfies, lone))
    assert all(map(system.satisfies, algorithm3.solve_mixed_propagators(system, lone, None)))


def test_every_propagator_with_several_loop_momenta_waits_for_the_last_stage():
    assert top_system("box0m").lone == (0, 1, 2, 3, 4, 5)
    assert top_system("crossed triangle").lone == (0, 1, 2, 3)
    assert top_system("heavy quark").lone == (0, 1, 2)


@pytest.mark.parametrize("algorithm", ["I", "III"])
def test_a_reduction_gets_vectors_on_the_tape_degree_by_degree(algorithm):
    system = top_system("box3m")
    of_degree = solver_for(algorithm)(system.frame, system.sector)
    found = [system.element(vector) for degree in range(4) for vector in of_degree(degree)]
    assert dimensions(system, found) == DIMENSIONS["box3m"]
    assert all(map(system.satisfies, found))
    assert generates(system, found, solve("graded", system, 3))


def test_vectors_that_generate_too_little_or_something_else_are_not_taken():
    system = top_system("box2m")
    solutions = solve("I", system)
    vectors = list(graded_solver(system.frame, system.sector)(2))
    assert list(equivalent_vectors(system, solutions, 2, [vectors[:1], vectors])) == vectors
    with pytest.raises(ComputationError, match="disagree"):
        list(equivalent_vectors(system, solutions, 2, [vectors[:3]]))
    with pytest.raises(ComputationError, match="disagree"):
        list(equivalent_vectors(system, [system.element(vectors[0])], 2, [vectors[1:2]]))
