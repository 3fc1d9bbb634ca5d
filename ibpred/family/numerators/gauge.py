"""The paper's set of irreducible integrals that can arise in a gauge theory."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product

from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family, Integral, lines
from ibpred.family.quadrics import propagator
from ibpred.kernel import Number

LoopFlow = tuple[Number, ...]  # a combination of the loop momenta, up to a factor


def gauge_theory_targets(family: Family) -> list[Integral] | None:
    """The integrals of a gauge theory, in which a vertex brings one power of a loop momentum through it.

    None unless every top sector has massless lines and is a one-loop polygon or of class P, P* or P**.
    """
    if len(family.loop_momenta) > 2:
        return None
    frame = FamilyAtPoint(family, GenericPoint())
    targets = set()
    for sector in family.top_sectors:
        numerators = _numerators(frame, sector)
        if numerators is None:
            return None
        corner = family.corner(sector).indices
        for factors in numerators:
            targets.add(Integral(family.name, tuple(a - factors.count(j) for j, a in enumerate(corner))))
    return sorted(targets, key=lambda integral: (integral.sector, integral.rank, integral.indices))


def _numerators(frame: FamilyAtPoint, sector: int) -> Iterator[Sequence[int]] | None:
    """Products of irreducible numerators, each as the positions of its factors."""
    chains = Counter[LoopFlow]()  # how many lines carry each flow
    for position in lines(sector):
        line = propagator(frame, position)
        if line is None or line.massive:
            return None
        chains[line.components[: frame.loops]] += 1
    flows = sorted(chains, key=lambda flow: -chains[flow])
    if frame.loops == 1:
        vertices = chains[flows[0]]
        return (factors for _, factors in _powers(frame, sector, flows[0], vertices))
    if len(flows) != 3 or chains[flows[2]] != 1:
        return None
    # A side with n legs has n + 1 lines, and two more vertices that it shares with the other side.
    first, second = (_powers(frame, sector, flow, chains[flow] + 1) for flow in flows[:2])
    vertices = chains[flows[0]] + chains[flows[1]]
    return (p + q for (a, p), (b, q) in product(first, second) if a + b <= vertices)


def _powers(
    frame: FamilyAtPoint, sector: int, flow: LoopFlow, most: int
) -> list[tuple[int, tuple[int, ...]]]:
    """Products of up to `most` of the numerators that occur in this loop momentum's products with legs."""
    products, zero = frame.products(sector), frame.constant(frame.point.zero)
    needed: set[int] = set()
    for leg in range(frame.loops, len(products)):
        form = sum((products[loop][leg] * weight for loop, weight in enumerate(flow)), zero)
        needed.update(exponents.index(1) for exponents in form.without(sector).terms() if any(exponents))
    return [
        (power, factors)
        for power in range(most + 1)
        for factors in combinations_with_replacement(sorted(needed), power)
    ]
