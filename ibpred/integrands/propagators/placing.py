"""A product of propagators as a sum of integrals, each with its change of momenta."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from operator import neg
from typing import NamedTuple

from ibpred.algebra.linear import add_multiple
from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.family.model import Family, Integral
from ibpred.family.numerators.insertion import MAX_INTEGRALS, add_product, too_many_integrals
from ibpred.family.ranges import MAX_INDEX
from ibpred.family.variables import CONSTANT, independent_positions, solved_products
from ibpred.integrands.propagators.canonical import RoutedLines
from ibpred.integrands.propagators.model import Entries, PlainPropagator, Product
from ibpred.integrands.propagators.pieces import Piece, ProductSplitter, SplitProduct
from ibpred.integrands.propagators.search import Home
from ibpred.integrands.propagators.sectors import propagators_of

_ONE = RationalFunction.constant(1)
_InDenominators = dict[int, RationalFunction]  # by the position of a denominator


class Placement(NamedTuple):
    """A piece of a product, as a sum of one family's integrals. Only negative powers make it a long one."""

    family: Family
    routing: tuple[tuple[str, Entries], ...]  # each loop momentum of the product, along Family.momenta
    terms: dict[Integral, RationalFunction]


class Placements:
    """Where the products of one job lie. `family` finds a family, or a crossed one, by its name."""

    def __init__(
        self,
        products: Mapping[Product, SplitProduct],
        homes: Mapping[RoutedLines, Home],
        splitter: ProductSplitter,
        family: Callable[[str], Family],
    ) -> None:
        self.products, self._homes, self.splitter, self._family = products, homes, splitter, family
        self._lines, self._solved = cache(self._lines_of), cache(self._solve)
        self._in_family, self._in_home = cache(self._linear_form), cache(self._lines_in_home)

    def of(self, product: Product) -> list[Placement]:
        """The placement of each piece of the product that does not vanish."""
        split = self.products[product]
        return [self._placed(piece, split) for piece in split.pieces if not self.vanishes(piece)]

    def vanishes(self, piece: Piece) -> bool:
        return piece.vanishes or piece.lines not in self._homes

    def _placed(self, piece: Piece, split: SplitProduct) -> Placement:
        name, last = self._homes[piece.lines]
        family, own = self._family(name), self._in_home(piece.lines)
        exponents, factor = [0] * len(family.denominators), piece.factor
        for (j, scale), power in zip(own, piece.powers, strict=True):
            exponents[j] = -power
            factor = factor if scale == 1 else factor * scale**power
        change, terms = piece.change.then(last), {tuple(exponents): factor}
        sector = sum(1 << j for j, _ in own)
        for line, power in split.above:
            form = self._in_family(family, sector, change.moved(line, family.kinematics.gram))
            for _ in range(power):
                lower, terms = terms, {}
                add_product(terms, lower, form)
                if len(terms) > MAX_INTEGRALS:
                    raise too_many_integrals()
        if any(abs(power) > MAX_INDEX for powers in terms for power in powers):
            raise InputError(f"it leads to an index past the limit of {MAX_INDEX}; lower the powers")
        integrals = {Integral(name, tuple(map(neg, powers))): x for powers, x in terms.items()}
        return Placement(family, tuple(zip(split.loops, change.rows, strict=True)), integrals)

    def _lines_in_home(self, form: RoutedLines) -> list[tuple[int, Fraction]]:
        """Each line's position in its home, and the multiple of it that stands there."""
        name, change = self._homes[form]
        return [self._lines(name)[change.moved(line, self.splitter.kinematics.gram)] for line in form]

    def _lines_of(self, name: str) -> dict[PlainPropagator, tuple[int, Fraction]]:
        own = reversed(propagators_of(self._family(name)).items())
        return {line: (j, scale) for j, (scale, line) in own}

    def _solve(self, family: Family, variables: tuple[int, ...]) -> list[_InDenominators]:
        rows, constants = zip(*((x.coefficients, x.constant) for x in family.denominators), strict=True)
        return solved_products(rows, constants, variables, _ONE)

    def _linear_form(self, family: Family, sector: int, line: PlainPropagator) -> _InDenominators:
        variables = independent_positions(family, [x.coefficients for x in family.denominators], sector)
        denominator = self.splitter.denominator(line)
        form = {CONSTANT: denominator.constant} if denominator.constant else {}
        for x, solved in zip(denominator.coefficients, self._solved(family, variables), strict=True):
            add_multiple(form, x, solved)
        return form
