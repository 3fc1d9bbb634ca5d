"""Non-planar diagrams lose the same masters however they are written."""

import re
from dataclasses import replace
from random import Random

import pytest
from endtoend import spec
from families import from_yaml

from ibpred.algebra.generic import GenericPoint
from ibpred.reduction.reducer import Reducer
from ibpred.truncation.basis import Truncation


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("loops", "legs", "kinematics", "momenta", "counts"),
    [
        ("k l n", "p", {"p^2": 3}, "k k+p n n+p l k-l l-n k-l+n+p", (1, 0)),
        ("k l", "p q", {"p^2": 0, "q^2": 0, "p.q": 3}, "k:1 k+p:1 l:1 l+q:1 k+l k+l+p+q", (2, 0)),
    ],
    ids=["three loops", "massive"],
)
def test_routing_and_order_do_not_matter(loops, legs, kinematics, momenta, counts, seed):
    rng = Random(seed)
    images = {"k": rng.choice(["k+l", "p-k", "k-l+p"]), "l": rng.choice(["-l", "l+p"])}
    lines = [f"({q})^2-{mass or 0}" for q, _, mass in (each.partition(":") for each in momenta.split())]
    lines = [re.sub("[kl]", lambda x: f"({images[x[0]]})", each) for each in rng.sample(lines, len(lines))]
    family = from_yaml(spec(loops, legs, kinematics, lines))
    family = replace(family, kinematics=replace(family.kinematics, d0=2))
    truncation = Truncation(Reducer([family], GenericPoint(seed), maximal_cut=True))
    assert (len(truncation.reducer.masters), len(truncation.masters)) == counts
