"""The numerators that are added to an incomplete family.

Users' indices refer to them, so the choice must never change.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from ibpred.algebra.linear import Echelon
from ibpred.algebra.rational import RationalFunction
from ibpred.family.model import Denominator, Family

Flow = tuple[int, ...]  # a momentum, by its integer components along Family.momenta


def missing_numerators(family: Family, dimensions: Mapping[str, int] | None) -> list[tuple[Flow, Flow]]:
    """Pairs of momenta whose products complete the family. They are squares, where mass dimensions allow."""
    span: Echelon[int, RationalFunction] = Echelon(weight=lambda k: k)
    for each in family.denominators:
        span.add(dict(enumerate(each.coefficients)))
    chosen = []
    if len(span.solved) < len(family.scalar_products):
        for left, right in _candidates(family, dimensions or {}):
            row = {k: RationalFunction.constant(x) for k, x in enumerate(_product(family, left, right)) if x}
            if span.add(row) is not None:
                chosen.append((left, right))
    return chosen


def _candidates(family: Family, dimensions: Mapping[str, int]) -> Iterator[tuple[Flow, Flow]]:
    """The products to try. Sums and differences of two lines come first: a planar graph's dual distances."""
    loops, size = len(family.loop_momenta), len(family.momenta)
    flows = [flow for each in family.denominators if (flow := flow_of(family, each))]
    for flow in joined_flows(flows, loops):
        yield flow, flow
    unit = [tuple(int(i == j) for j in range(size)) for i in range(size)]
    for i, j in sorted(family.scalar_products, key=lambda pair: pair[0] != pair[1]):
        if dimensions.get(family.momenta[j], 1) != 1 or _is_direction(family, j, flows):
            yield unit[i], unit[j]
        else:
            flow = tuple(a | b for a, b in zip(unit[i], unit[j], strict=True))
            yield flow, flow


def joined_flows(flows: Sequence[Flow], loops: int) -> list[Flow]:
    """The sums and differences of two of these that could flow through a line, simplest first."""
    joined = {
        _normalised([a + sign * b for a, b in zip(p, q, strict=True)])
        for p, q in combinations(flows, 2)
        for sign in (1, -1)
    }
    simple = [flow for flow in joined if any(flow[:loops]) and max(map(abs, flow)) == 1]
    return sorted(simple, key=lambda flow: _complexity(flow, loops))


def _complexity(flow: Flow, loops: int) -> tuple[int, list[int], int, list[int], Flow]:
    inner = [i for i in range(loops) if flow[i]]
    outer = [i for i in range(loops, len(flow)) if flow[i]]
    return len(inner), inner, len(outer), outer, flow


def _is_direction(family: Family, leg: int, flows: Sequence[Flow]) -> bool:
    """Whether a leg occurs in denominators without flowing through a line, like a light-cone vector."""
    columns = [k for k, (_, j) in enumerate(family.scalar_products) if j == leg]
    occurs = any(each.coefficients[k] for each in family.denominators for k in columns)
    return leg >= len(family.loop_momenta) and occurs and not any(flow[leg] for flow in flows)


def flow_of(family: Family, denominator: Denominator) -> Flow | None:
    """The momentum q, if the denominator is a multiple of q^2 - mass^2 and q has integer components."""
    square = family.as_square(denominator)
    if square is None or not all(x.is_constant() and x.denominator.is_one() for x in square[1]):
        return None
    return tuple(int(x.as_fraction()) for x in square[1])


def _normalised(flow: list[int]) -> Flow:
    return tuple(-x for x in flow) if next(filter(None, flow), 0) < 0 else tuple(flow)


def _product(family: Family, p: Flow, q: Flow) -> list[int]:
    return [p[i] * q[j] + (p[j] * q[i] if i != j else 0) for i, j in family.scalar_products]
