"""Numerators built of Gram determinants that vanish for loop momenta in d0 dimensions.

They are those of the paper's section III E, and the pentagon's of section II; docs/truncation.md has the
list. Each is only a candidate: `gram.py` decides whether its integral is finite.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import combinations, combinations_with_replacement, product, starmap
from operator import mul
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from ibpred.algebra.linear import Echelon, Minors
from ibpred.kernel import Number
from ibpred.truncation.chains import LoopChain, SectorMomenta
from ibpred.truncation.gram_momenta import NamedMomentum, complement


class Gram(NamedTuple):
    """det(2 p.q) for p in `left` and q in `right`."""

    left: tuple[NamedMomentum, ...]
    right: tuple[NamedMomentum, ...]


class GramForm(NamedTuple):
    """The product of the determinants in `plus`, minus that of those in `minus` if there are any."""

    plus: tuple[Gram, ...]
    minus: tuple[Gram, ...] = ()

    @property
    def vectors(self) -> list[NamedMomentum]:
        """The momenta in one of its terms."""
        return [q for gram in self.plus for q in (*gram.left, *gram.right)]


class ScalarProduct(NamedTuple):
    left: NamedMomentum
    right: NamedMomentum


class GramIdentity(NamedTuple):
    """The sector's integral with `prefactor` times `form` in the numerator is O(eps)."""

    family: str
    sector: int
    prefactor: tuple[ScalarProduct, ...]  # a power is repeated
    form: GramForm


def papers_forms(diagram: SectorMomenta) -> Iterator[GramForm]:
    """For one or two loops. Each needs d0 + 1 momenta: one loop and d0 legs, or two and a leg less."""
    legs, count = diagram.legs, len(diagram.loops)
    # In a non-planar diagram, any two of the three chains may serve as its loops.
    for loops in combinations((*diagram.loops, *diagram.others), count) if count <= 2 else ():
        whole = [loop.momentum for loop in loops]
        if len(legs) == len(diagram.momenta.frame.gram):  # a shift does not change these determinants
            whole = list(map(diagram.momenta.loop_part, whole))
        if len(legs) == diagram.dimension:
            yield from _with_all_legs(whole, legs)
        if count == 2 and len(legs) >= diagram.dimension - 1:
            yield from _with_both_loops(diagram, loops, whole)


def _with_all_legs(loops: Sequence[NamedMomentum], legs: tuple[NamedMomentum, ...]) -> Iterator[GramForm]:
    """G(l1,b; l2,b), G(l,b), G(l1,l2,b) and G(l1,b) G(l2,b), where b is the d0 independent legs."""
    sets = [(q, *legs) for q in loops]
    if len(loops) == 2:
        yield GramForm((Gram(*sets),))
    yield from (GramForm((Gram(each, each),)) for each in sets)
    if len(loops) == 2:
        yield GramForm((Gram((*loops, *legs), (*loops, *legs)),))
        # Last, because analytic coefficients of a product are far longer than those of one determinant.
        yield GramForm(tuple(Gram(each, each) for each in sets))


def _with_both_loops(
    diagram: SectorMomenta, loops: Sequence[LoopChain], whole: Sequence[NamedMomentum]
) -> Iterator[GramForm]:
    """G(l1,l2,A; l1,l2,B) and its relatives, where the d0 - 1 momenta A and B span the legs of each loop.

    The last forms are G(l1,A; l1,C) G(l2,B; l2,E) - G(l1,A; l2,E) G(l2,B; l1,C), for any such sets C and E.
    """
    legs, size = diagram.legs, diagram.dimension - 1
    first, second = (_legs_around(diagram, loop, size) for loop in loops)
    q1, q2 = whole if len(legs) == size else (loop.momentum for loop in loops)
    for a, b in product(first, second):
        yield GramForm((Gram((q1, q2, *a), (q1, q2, *b)),))
    if len(legs) > size:
        # Alone these are total derivatives; with prefactors they are not.
        yield from (GramForm((Gram((whole[0], q2, *b), (whole[0], *legs)),)) for b in second)
        yield from (GramForm((Gram((q1, whole[1], *a), (whole[1], *legs)),)) for a in first)
    for a, b, c, e in product(first, second, combinations(legs, size), combinations(legs, size)):
        left1, left2, right1, right2 = (q1, *a), (q2, *b), (q1, *c), (q2, *e)
        yield GramForm((Gram(left1, right1), Gram(left2, right2)), (Gram(left1, right2), Gram(left2, right1)))


def _legs_around(diagram: SectorMomenta, loop: LoopChain, size: int) -> list[tuple[NamedMomentum, ...]]:
    """So many external momenta that span those attached to the loop, in all independent ways."""
    if len(loop.legs) > size:
        return []
    if len(diagram.legs) == size:
        return [diagram.legs]
    others = combinations(complement(loop.legs, diagram.legs), size - len(loop.legs))
    return [diagram.momenta.in_order((*loop.legs, *extra)) for extra in others]


def irreducible_products(diagram: SectorMomenta) -> list[ScalarProduct]:
    """The sector's irreducible scalar products. Among equivalent ones, those with the fewest terms."""
    momenta, sector, legs = diagram.momenta, diagram.sector, diagram.momenta.spanning(diagram.legs)
    loops = [momenta.loop_part(loop.momentum) for loop in diagram.loops]
    products = []
    for q in loops:
        with_legs = (ScalarProduct(q, leg) for leg in legs)
        products += sorted(with_legs, key=lambda each: len(momenta.product(sector, *each)))
    if (
        len(momenta.frame.gram) > diagram.dimension
    ):  # a shift could bring in a leg from outside those dimensions
        loops = [loop.momentum for loop in diagram.loops]
    products += starmap(ScalarProduct, combinations_with_replacement(loops, 2))
    earlier: Echelon[tuple[int, ...], Number] = Echelon(tuple)
    on_cut = (momenta.product(sector, *each).without(sector).terms() for each in products)
    return [
        each
        for each, terms in zip(products, on_cut, strict=True)
        if earlier.add({powers: x for powers, x in terms.items() if any(powers)})
    ]


class RingElement(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...


R = TypeVar("R", bound=RingElement)


class GramExpansion(Generic[R]):
    """Evaluates Gram forms in any ring, given the scalar product there. The forms share their minors."""

    def __init__(self, dot: Callable[[NamedMomentum, NamedMomentum], R]) -> None:
        self.dot = dot
        self._gram: Minors[NamedMomentum, R] = Minors(lambda p, q: (half := dot(p, q)) + half)

    def form(self, form: GramForm) -> R:
        plus = reduce(mul, starmap(self._gram, form.plus))
        return plus - reduce(mul, starmap(self._gram, form.minus)) if form.minus else plus
