from collections import Counter
from random import Random

import pytest
from diagrams import family_of, random_graph
from endtoend import spec
from families import bundled, from_yaml

from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.graph.recovery import Graphs, NoGraph
from ibpred.family.model import lines
from ibpred.family.quadrics import quadric
from ibpred.family.sectors import nonzero_sectors


def top(family):
    return Graphs(family).factors(family.top_sectors[0])


def vertices(graph):
    """Each as its lines, counted from 1, and the names of its legs."""
    edges = [edge for block in graph.blocks for edge in block]
    return {
        (
            *sorted(edge.line + 1 for edge in edges if n in (edge.start, edge.end)),
            *("+".join(name for name, _ in leg.momentum) for leg in vertex.legs),
        )
        for n, vertex in enumerate(graph.vertices)
    }


def assert_conserves_momentum(family, sector, factors):
    frame = FamilyAtPoint(family, GenericPoint())
    number, drawn = frame.point.number, []
    for graph in factors:
        balance = [[frame.point.zero] * len(family.momenta) for _ in graph.vertices]
        for edge in (edge for block in graph.blocks for edge in block):
            line = quadric(frame, edge.line)
            drawn.append(edge.line)
            for n, x in enumerate([*line.direction, *line.offset]):
                balance[edge.end][n] += x
                balance[edge.start][n] -= x
        for row, vertex in zip(balance, graph.vertices, strict=True):
            for name, weight in (term for leg in vertex.legs for term in leg.momentum):
                for n, x in enumerate(family.kinematics.momenta[name], frame.loops):
                    row[n] += number(weight * x)
        assert not any(map(any, balance))
    assert sorted(drawn) == list(lines(sector))
    loops = sum(sum(map(len, graph.blocks)) - len(graph.vertices) + 1 for graph in factors)
    assert loops == frame.loops


def test_the_double_box():
    (graph,) = top(bundled("box2m"))
    assert vertices(graph) == {(1, 2, "k1"), (2, 3, "k2"), (5, 6, "k3"), (4, 5, "k4"), (1, 4, 7), (3, 6, 7)}
    assert {leg.momentum[0][0] for each in graph.vertices for leg in each.legs if leg.massive} == {"k1", "k2"}
    assert not any(edge.massive for edge in graph.blocks[0])


@pytest.mark.parametrize("name", ["box1m", "pentabox", "hexagon"])
def test_every_sector_has_each_leg_once(name):
    family = bundled(name)
    graphs = Graphs(family)
    for sector in nonzero_sectors(FamilyAtPoint(family, GenericPoint())):
        (graph,) = graphs.factors(sector)
        assert_conserves_momentum(family, sector, [graph])
        legs = Counter(name for vertex in graph.vertices for leg in vertex.legs for name, _ in leg.momentum)
        assert legs == Counter(list(family.kinematics.momenta))


@pytest.mark.parametrize("seed", range(25))
def test_random_graphs_are_recovered(seed):
    rng = Random(seed)
    edges, legs = random_graph(rng, rng.randint(2, 4), rng.choice([0, 2, 4, 5]), planar=seed % 2)
    family = family_of(edges, legs, massive=[1, 2], rng=rng)
    (graph,) = top(family)
    assert_conserves_momentum(family, family.top_sectors[0], [graph])
    assert [edge.line for edge in graph.blocks[0] if edge.massive] == [1, 2]
    assert sum(len(vertex.legs) for vertex in graph.vertices) == len(legs) * (len(set(legs)) > 1)


def test_a_product_hangs_together_where_its_legs_allow():
    (graph,) = top(from_yaml("topology: I(2,2)"))
    assert (1, 3, 4, 6, "k3") in vertices(graph)
    rules = {"p^2": 0, "q^2": 0, "r^2": 0, "p.q": "s/2", "q.r": "t/2", "p.r": "-s/2-t/2"}
    channels = from_yaml(spec("k l", "p q r", rules, ["k^2", "(k+p+q)^2", "l^2", "(l+q+r)^2"]))
    assert len(top(channels)) == 2
    assert_conserves_momentum(channels, 15, top(channels))


def test_tadpoles_are_factors_of_their_own():
    family = from_yaml(spec("k l", "p", {"p^2": "s"}, ["m-(k+p)^2", "l^2", "(l+p)^2"]))
    tadpole, bubble = top(family)
    assert vertices(tadpole) == {(1,)}
    assert tadpole.blocks[0][0].massive
    assert vertices(bubble) == {(2, 3, "p")}


def test_outgoing_legs_are_recognised():
    rules = {"p^2": 0, "q^2": 0, "r^2": 0, "p.q": "s", "q.r": "t", "p.r": "u"}
    family = from_yaml(spec("l", "p q r", rules, ["l^2", "(l+p-q)^2", "(l+p)^2", "(l+r+p-q)^2"]))
    (graph,) = top(family)
    assert vertices(graph) == {(1, 3, "p"), (2, 3, "q"), (2, 4, "r"), (1, 4, "p+q+r")}


def test_momenta_that_are_no_sums_of_legs_enter_as_they_are():
    family = from_yaml(spec("l", "p q", {"p^2": 0, "q^2": 0, "p.q": "s"}, ["l^2", "(2*l+p)^2", "(l-3*q)^2"]))
    (graph,) = top(family)
    assert_conserves_momentum(family, 7, [graph])
    assert sorted(vertex.total.massive for vertex in graph.vertices) == [False, False, True]


@pytest.mark.parametrize(
    ("loops", "propagators", "reason"),
    [
        ("l", ["l^2", "2*l.p+w"], r"line 2, 2\*l.p\+w, is not of the form"),
        ("k l", ["k^2+l^2", "l^2-m"], "line 1, "),
        ("k l", ["k^2", "l^2", "(k+l)^2", "(k-l+p)^2"], "lines 1, 3, 4 cannot be joined"),
        ("k l", ["k^2", "l^2", "(k+2*l+p)^2"], "lines 1, 2, 3 cannot be joined"),
        ("k l n", ["k^2", "l^2", "n^2", "(k+l)^2", "(l+n)^2", "(k+n)^2", "(k+l+n)^2"], "cannot be joined"),
    ],
)
def test_where_there_is_no_graph(loops, propagators, reason):
    with pytest.raises(NoGraph, match=reason):
        top(from_yaml(spec(loops, "p", {"p^2": "s"}, propagators)))
