"""Integrands as sums of integrals. All arithmetic is on the tape, so no coefficient is multiplied out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, reduce
from itertools import product
from math import comb, prod

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import add_multiple
from ibpred.algebra.rational import RationalFunction
from ibpred.differential.shifts import Lowering
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family, Integral
from ibpred.family.products import product_of
from ibpred.family.ranges import MAX_INDEX
from ibpred.integrands.model import (
    INDEX,
    Integrand,
    LoopFlows,
    NamedVector,
    Numerator,
    NumeratorFactor,
    Structure,
)
from ibpred.integrands.tensors import Slot, TensorClass, Tensors, with_pair
from ibpred.kernel import Number, Polynomial
from ibpred.kinematics.transverse import Pair
from ibpred.reduction.rows import Row, sums_by_key

MAX_TERMS = 1_000_000  # that one numerator may give
MAX_TENSOR_RANK = 12  # each mu counts twice

_LinePowers = tuple[int, ...]  # minus the indices
_ByNumerator = dict[Numerator, dict[_LinePowers, Number]]
_Elementary = tuple[tuple[str, str, bool], ...]  # a product of scalar products of single named vectors


class IntegrandExpansion:
    """Expands integrands at one point. `unreduced` gives a family with its redundant legs in the basis."""

    def __init__(
        self, point: GenericPoint, family: Callable[[str], Family], unreduced: Callable[[Family], Family]
    ) -> None:
        self._point, self._family, self._unreduced = point, family, unreduced
        self._frame = cache(lambda name: FamilyAtPoint(family(name), point))
        self._insertions: dict[tuple[str, tuple[int, ...], LoopFlows], _Insertion] = {}
        self._placed = cache(self._place)

    def of(self, terms: Iterable[tuple[Integrand, Number]]) -> dict[Structure, Row]:
        """A sum of integrands, as the sum of integrals that multiplies each tensor structure."""
        groups: dict[tuple[_Insertion, int, Numerator], _ByNumerator] = defaultdict(lambda: defaultdict(dict))
        for integral, shift, numerator, routing, x in self._with_one_integral(terms):
            insertion, exponents = self._placed(integral, routing)
            scalars, others = insertion.split(numerator)
            own = groups[insertion, shift, others][scalars]
            own[exponents] = own[exponents] + x if exponents in own else x
        try:
            found = sums_by_key(
                (structure, self._point.one, self._shifted(insertion, row, shift))
                for (insertion, shift, others), group in groups.items()
                for structure, row in insertion.averaged(insertion.inserted(group), others)
            )
        except OverflowError:
            raise _too_high() from None
        integrals = set().union(*{id(row): row for row in found.values()}.values())
        if any(max(map(abs, each.indices), default=0) > MAX_INDEX for each in integrals):
            raise _too_high()
        return found

    def _with_one_integral(
        self, terms: Iterable[tuple[Integrand, Number]]
    ) -> Iterator[tuple[Integral, int, Numerator, LoopFlows, Number]]:
        for (integrals, numerator, routing), x in terms:
            if len(integrals) == 1:
                yield *integrals[0], numerator, routing, x
                continue
            rows = (
                self._shifted(self._placed(each, ())[0], {each: self._point.one}, n) for each, n in integrals
            )
            for factors in product(*(row.items() for row in rows)):
                whole = product_of((each for each, _ in factors), self._family)
                yield whole, 0, numerator, routing, prod((y for _, y in factors), start=x)

    def _place(self, integral: Integral, routing: LoopFlows) -> tuple["_Insertion", _LinePowers]:
        frame = self._frame(integral.family)
        key = integral.family, frame.variables(integral.sector), routing
        if key not in self._insertions:
            self._insertions[key] = _Insertion(frame, integral.sector, routing, self._unreduced)
        return self._insertions[key], tuple(-index for index in integral.indices)

    def _shifted(self, insertion: "_Insertion", row: Row, shift: int) -> Row:
        """A sum whose integrals are in d + shift dimensions, as a sum in d. Its coefficients stay."""
        if shift >= 0:
            return insertion.raised(row, shift // 2) if shift else row
        family = insertion.frame.family
        lowering, one = Lowering([family]), RationalFunction.constant(1)
        for _ in range(-shift // 2):
            higher, row = row, {}
            for integral, x in higher.items():
                add_multiple(
                    row,
                    x,
                    {
                        family.integral(y.indices): self._point.number(c)
                        for y, c in lowering({integral: one}).items()
                    },
                )
            if len(row) > MAX_TERMS // 100:
                raise InputError("this is too far below d dimensions to be written out; shift the whole sum")
        return row


class _Insertion:
    """Puts numerators into the integrals of one family, in the variables of a sector."""

    def __init__(
        self, frame: FamilyAtPoint, sector: int, routing: LoopFlows, unreduced: Callable[[Family], Family]
    ) -> None:
        self.frame, self._products, self._unreduced = frame, frame.products(sector), unreduced
        self._tensors, self._one = Tensors(frame, sector), frame.constant(frame.point.one)
        self._kinematics, momenta = frame.family.kinematics, frame.family.momenta
        self._positions = {name: i for i, name in enumerate(momenta)}
        self._routing = {
            name: {each: frame.point.number(x) for each, x in zip(momenta, flow, strict=True) if x}
            for name, flow in routing
        }
        self.split, self._image = cache(self._split), cache(self._polynomial)

    def _split(self, numerator: Numerator) -> tuple[Numerator, Numerator]:
        """The family's own scalar products, and the factors that need an average."""
        known = {*self._positions, *self._routing, *self._kinematics.redundant}
        others = tuple(each for each in numerator if each.beyond_four or each.names - known)
        if others and self._kinematics.redundant:
            return (), numerator  # the null parts of legs count in every factor
        scalars = tuple(each for each in numerator if each not in others)
        powers = Counter(scalars).items()
        self._check_size(len(scalars), prod(comb(len(self._image(x)) + k - 1, k) for x, k in powers))
        return scalars, others

    def inserted(self, terms: _ByNumerator) -> Polynomial:
        """Horner's rule: terms that share their first factor are added before it multiplies them."""
        groups: dict[NumeratorFactor, _ByNumerator] = defaultdict(dict)
        for numerator, row in terms.items():
            if numerator:
                groups[numerator[0]][numerator[1:]] = row
        rest = Polynomial(self.frame.tape, self.frame.size, terms.get((), {}))
        return Polynomial.dot(
            [rest, *map(self.inserted, groups.values())], [self._one, *map(self._image, groups)]
        )

    def averaged(self, integrals: Polynomial, numerator: Numerator) -> Iterator[tuple[Structure, Row]]:
        """The integrals with a numerator that may hold open indices, polarisations and mu."""
        loops, tensors = self.frame.family.loop_momenta, self._tensors
        self._check_size(
            sum(1 + each.beyond_four for each in numerator if each.names - self._positions.keys())
        )
        for factors, x in self._multiplied_out(numerator).items():
            scalar, outer, slots, beyond = self._one * x, Structure(), list[Slot](), list[Pair]()
            for a, b, beyond_four in factors:
                i, j = self._positions.get(a, -1), self._positions.get(b, -1)
                if beyond_four and len(self._kinematics.basis) == 4:
                    scalar *= tensors.transverse(i, j)
                elif beyond_four:
                    beyond.append((i, j))
                elif min(i, j) >= 0:
                    scalar *= self._products[i][j]
                elif a in loops or b in loops:
                    slots.append((i, b) if a in loops else (j, a))
                else:
                    outer = with_pair(outer, a, b)
            if not any(tensors.vanishes(*pair) for pair in outer):
                self._check_tensor(slots, beyond)
                for null, terms in self._along_null_vectors(integrals, slots).items():
                    for structure, row in self._reduced(
                        terms * scalar, tuple(sorted((*slots, *null))), beyond
                    ):
                        yield tuple(sorted(outer + structure)), row

    def raised(self, row: Row, steps: int) -> Row:
        """In Baikov's representation, a power of the Gram determinant is all that depends on d."""
        frame = self.frame
        self._check_size(2 * frame.loops * steps)
        transverse = frame.d - len(frame.gram)
        sign = 1 if self._kinematics.euclidean else -1
        factors = (
            2 * sign / (transverse + 2 * step - k) for step in range(steps) for k in range(frame.loops)
        )
        terms = Polynomial(frame.tape, frame.size, {tuple(-n for n in x.indices): y for x, y in row.items()})
        weight = self._tensors.gram_determinant() ** steps * prod(factors, start=frame.point.one)
        return self._row(terms * weight)

    def _row(self, integrand: Polynomial) -> Row:
        return {self.frame.family.integral([-e for e in key]): x for key, x in integrand.terms().items()}

    def _reduced(
        self, terms: Polynomial, slots: tuple[Slot, ...], beyond: Sequence[Pair]
    ) -> Iterator[tuple[Structure, Row]]:
        tensors, traces = self._tensors, list(self._tensors.beyond_four(beyond))

        @cache
        def row(own: TensorClass, count: int) -> Row:
            ends = (reduce(lambda x, pair: with_pair(x, *pair), more, own[0]) for more, _ in traces)
            weights = [trace * count for _, trace in traces]
            average = Polynomial.combination([tensors.coefficient(each, own[1]) for each in ends], weights)
            return self._row(terms * average)

        return ((structure, row(own, count)) for (structure, own), count in tensors.structures(slots).items())

    def _along_null_vectors(
        self, integrals: Polynomial, slots: Sequence[Slot]
    ) -> dict[tuple[Slot, ...], Polynomial]:
        """The Taylor series of the denominators in l.n, for the null part n of each redundant leg.

        Each n needs an open index, so the series ends. No inverse of the vanishing Gram determinant arises.
        """
        series = last = {tuple[Slot, ...](): integrals}
        null = self._kinematics.redundant
        spare = sum(-1 if vector in null else 1 for _, vector in slots) if null else 0
        for order in range(1, spare + 1):
            lower, last = last, {}
            for (key, terms), (slot, slopes) in product(lower.items(), self._null_slopes.items()):
                derivatives = [terms.derivative(j) for j in range(self.frame.size)]
                term = Polynomial.combination(derivatives, [x / order for x in slopes])
                higher = tuple(sorted((*key, slot)))
                last[higher] = last[higher] + term if higher in last else term
            series = series | last
        return series if spare >= 0 else {}

    @cached_property
    def _null_slopes(self) -> dict[Slot, list[Number]]:
        """The coefficient of each l.n in every denominator."""
        if self._routing:
            raise InputError(
                "the Gram determinant of the legs vanishes, so open indices need an integral; write one"
            )
        if self.frame.exponents:
            raise InputError("the Gram determinant of the legs vanishes, so open indices need integer powers")
        whole, number = self._unreduced(self.frame.family), self.frame.point.number
        return {
            (i, whole.momenta[j]): [number(each.coefficients[k]) for each in whole.denominators]
            for k, (i, j) in enumerate(whole.scalar_products)
            if j >= len(self._positions)
        }

    def _multiplied_out(self, numerator: Numerator) -> Mapping[_Elementary, Number]:
        loops = set(self.frame.family.loop_momenta)
        total: dict[_Elementary, Number] = {(): self.frame.point.one}
        for each in numerator:
            earlier, total = total, {}
            for (a, x), (b, y) in product(self._routed(each.left).items(), self._routed(each.right).items()):
                if not each.beyond_four or {a, b} <= loops:
                    factor = min(a, b), max(a, b), each.beyond_four
                    add_multiple(
                        total, x * y, {tuple(sorted((*key, factor))): z for key, z in earlier.items()}
                    )
        return total

    def _routed(self, vector: NamedVector) -> dict[str, Number]:
        total: dict[str, Number] = {}
        for name, x in vector:
            add_multiple(total, x, self._routing.get(name, {name: self.frame.point.one}))
        return total

    def _polynomial(self, factor: NumeratorFactor) -> Polynomial:
        """A scalar product in the denominators. Without open indices, the null parts of legs give nothing."""
        total = self.frame.constant(self.frame.point.zero)
        for ((a, b, _),), x in self._multiplied_out((factor,)).items():
            if a in self._positions and b in self._positions:
                total += self._products[self._positions[a]][self._positions[b]] * x
        return total

    def _check_size(self, rank: int, terms: float = float("inf")) -> None:
        if rank > MAX_INDEX:
            raise _too_high()
        if min(terms, comb(rank + len(self.frame.family.scalar_products), rank)) > MAX_TERMS:
            raise InputError(f"a numerator may give more than {MAX_TERMS} integrals; lower its powers")

    def _check_tensor(self, slots: Sequence[Slot], beyond: Sequence[Pair]) -> None:
        if (
            sum(vector not in self._kinematics.redundant for _, vector in slots) + 2 * len(beyond)
            > MAX_TENSOR_RANK
        ):
            raise InputError(f"a tensor's rank is past the limit of {MAX_TENSOR_RANK}; contract some indices")
        if beyond and len(self._kinematics.basis) > 4:
            raise InputError(
                "mu needs legs in four dimensions, but more than four are independent; remove it"
            )
        if beyond and any(vector[0] == INDEX for _, vector in slots):
            raise InputError(
                "mu beside an open index of a loop momentum gives a metric beyond four dimensions; "
                "contract that index with a polarisation"
            )


def _too_high() -> InputError:
    return InputError(f"with its numerator, an index is past the limit of {MAX_INDEX}; lower the powers")
