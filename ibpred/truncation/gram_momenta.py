"""Momenta with both their components, for computing, and their spelling in the legs, for printing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

from ibpred.algebra.linear import Echelon, add_multiple
from ibpred.algebra.rational import RationalFunction
from ibpred.convergence.regions import OutOfScope
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.quadrics import propagator
from ibpred.kernel import Number, Polynomial

Coordinates = tuple[Number, ...]  # one for each of Family.momenta
NamedTerms = tuple[tuple[str, RationalFunction], ...]  # a sum of named momenta, with their coefficients

ONE = RationalFunction.constant(1)


@dataclass(frozen=True, eq=False)
class NamedMomentum:
    """A momentum, with its spelling as a sum of loop momenta and legs."""

    terms: NamedTerms
    components: Coordinates


class Momenta:
    """Sums, scalar products and bases of the momenta of one family."""

    def __init__(self, frame: FamilyAtPoint) -> None:
        self.frame = frame
        family, point = frame.family, frame.point
        self._named = {
            name: tuple(point.one if other == name else point.zero for other in family.momenta)
            for name in family.momenta
        }
        for name, expansion in family.kinematics.momenta.items():
            self._named[name] = (point.zero,) * frame.loops + tuple(map(point.number, expansion))
        names = dict.fromkeys([*family.loop_momenta, *family.kinematics.momenta, *family.momenta])
        self._place = {name: place for place, name in enumerate(names)}
        self._legs = [NamedMomentum(((name, ONE),), self._named[name]) for name in self._named][frame.loops :]
        self._lines: dict[int, NamedMomentum] = {}
        self._adjacent_sums = self._sums_of_adjacent_legs(list(names)[frame.loops :])

    def line(self, position: int) -> NamedMomentum:
        """The q of a denominator c (q^2 - m^2), with 1 as the coefficient of its first loop momentum."""
        if position not in self._lines:
            self._lines[position] = self._square_root(position)
        return self._lines[position]

    def sum(self, terms: Iterable[tuple[str, RationalFunction]], components: Coordinates) -> NamedMomentum:
        """The momentum with these components, its external part written as adjacent legs if it is such."""
        loops = self.frame.loops
        total: dict[str, RationalFunction] = {}
        for name, coefficient in terms:
            add_multiple(total, coefficient, {name: ONE})
        if (short := self._adjacent_sums.get(components[loops:])) is not None:
            total = {name: x for name, x in total.items() if self._place[name] < loops} | dict(short)
        return NamedMomentum(tuple(sorted(total.items(), key=lambda term: self._place[term[0]])), components)

    def scaled(self, factor: RationalFunction, momentum: NamedMomentum) -> NamedMomentum:
        number = self.frame.point.number(factor)
        return NamedMomentum(
            tuple((name, factor * x) for name, x in momentum.terms),
            tuple(number * x for x in momentum.components),
        )

    def difference(self, left: NamedMomentum, right: NamedMomentum) -> NamedMomentum:
        components = tuple(x - y for x, y in zip(left.components, right.components, strict=True))
        return self.sum([*left.terms, *((name, -x) for name, x in right.terms)], components)

    def loop_part(self, momentum: NamedMomentum) -> NamedMomentum:
        loops, zero = self.frame.loops, self.frame.point.zero
        return NamedMomentum(
            tuple(term for term in momentum.terms if self._place[term[0]] < loops),
            tuple(x if i < loops else zero for i, x in enumerate(momentum.components)),
        )

    def product(self, sector: int, p: NamedMomentum, q: NamedMomentum) -> Polynomial:
        """p.q as a polynomial in the denominators that the sector takes as variables."""
        products = self.frame.products(sector)
        left, right = ([(i, x) for i, x in enumerate(each.components) if x] for each in (p, q))
        terms = (products[i][j] * (a * b) for i, a in left for j, b in right)
        return sum(terms, self.frame.constant(self.frame.point.zero))

    def spanning(self, vectors: Sequence[NamedMomentum]) -> list[NamedMomentum]:
        """Short momenta that span the same space as these: the single legs in it, and then these."""
        span = _span(vectors)
        legs = [leg for leg in self._legs if not span.reduce(dict(enumerate(leg.components)))]
        return [*legs, *sorted(vectors, key=lambda each: len(each.terms))]

    def basis(self, vectors: Sequence[NamedMomentum]) -> tuple[NamedMomentum, ...]:
        return self.in_order(complement((), self.spanning(vectors)))

    def in_order(self, vectors: Iterable[NamedMomentum]) -> tuple[NamedMomentum, ...]:
        return tuple(sorted(vectors, key=lambda each: [self._place[name] for name, _ in each.terms]))

    def _square_root(self, position: int) -> NamedMomentum:
        frame, family = self.frame, self.frame.family
        line = propagator(frame, position)
        if line is None:
            values = zip(family.scalar_products, frame.coefficients[position], strict=True)
            if any(x for (_, j), x in values if j < frame.loops):
                raise OutOfScope("one of its denominators is not the square of a momentum")
            raise OutOfScope("it has a linear line")
        return self.sum(zip(family.momenta, line.exact, strict=True), line.components)

    def _sums_of_adjacent_legs(self, legs: Sequence[str]) -> dict[Coordinates, NamedTerms]:
        """The shortest spelling of each sum of cyclically adjacent legs, and of its negative."""
        size, loops = len(legs), self.frame.loops
        runs = [legs[start:end] for start, end in combinations(range(size + 1), 2)]
        runs += [[*legs[:start], *legs[end:]] for start, end in combinations(range(1, size), 2)]
        master_sums: dict[Coordinates, NamedTerms] = {(self.frame.point.zero,) * len(self.frame.gram): ()}
        minus = -ONE
        for run in sorted(runs, key=len):
            columns = zip(*(self._named[name][loops:] for name in run), strict=True)
            total = tuple(sum(column, self.frame.point.zero) for column in columns)
            master_sums.setdefault(total, tuple((name, ONE) for name in run))
            master_sums.setdefault(tuple(-x for x in total), tuple((name, minus) for name in run))
        return master_sums


def complement(vectors: Sequence[NamedMomentum], candidates: Iterable[NamedMomentum]) -> list[NamedMomentum]:
    """The candidates that are independent of the vectors and of the candidates before them."""
    span = _span(vectors)
    return [each for each in candidates if span.add(dict(enumerate(each.components))) is not None]


def _span(vectors: Sequence[NamedMomentum]) -> Echelon[int, Number]:
    span: Echelon[int, Number] = Echelon(int)
    for vector in vectors:
        span.add(dict(enumerate(vector.components)))
    return span
