"""Vectors in scalar products with exact coefficients, checked against the family's own denominators."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from operator import mul

from flint import fmpz_mpoly

from ibpred import progress
from ibpred.algebra.rational import Exact, RationalFunction, ring
from ibpred.algebra.reconstruction import reconstruct
from ibpred.errors import ComputationError, Remedy
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family, lines
from ibpred.kernel import Polynomial
from ibpred.resources.settings import Resources
from ibpred.vectors.matrix import derivative_matrix
from ibpred.vectors.vector import Vector

_MAX_TERMS = 300_000  # in all coefficients; in scalar products they become some ten times as many


@dataclass(frozen=True)
class ExactVector:
    """The entries are polynomials in `ScalarProducts.names` and the symbols, all over one divisor."""

    dimension: int
    coefficients: tuple[fmpz_mpoly, ...]  # as Vector.coefficients
    multipliers: dict[int, fmpz_mpoly]  # by position: the u_j in v . dD_j/dl = u_j D_j
    divisor: fmpz_mpoly  # a power of one scale, which gives the entries the stated dimension


class ScalarProducts:
    """A family's denominators in the paper's variables, such as l1.k4, with exact coefficients.

    It repeats some of FamilyAtPoint on purpose: `check` must share no code with what found the vectors.
    """

    def __init__(self, family: Family, symbols: Sequence[str], at: Mapping[str, Exact]) -> None:
        self.family = family
        self.names = tuple(f"{family.momenta[i]}.{family.momenta[j]}" for i, j in family.scalar_products)
        self.symbols = tuple(symbols)
        self.context = ring(self.names + self.symbols)
        self._at = at
        loops = len(family.loop_momenta)
        self._products = {
            (i, j): self._function(x)
            for i, row in enumerate(family.kinematics.gram, loops)
            for j, x in enumerate(row, loops)
        }
        variables = [RationalFunction(x) for x in self.context.gens()[: len(self.names)]]
        for (i, j), variable in zip(family.scalar_products, variables, strict=True):
            self._products[i, j] = self._products[j, i] = variable
        self._coefficients = [list(map(self._function, each.coefficients)) for each in family.denominators]
        self.denominators = [
            sum((x * y for x, y in zip(row, variables, strict=True)), self._function(each.constant))
            for row, each in zip(self._coefficients, family.denominators, strict=True)
        ]

    def check(self, vector: ExactVector, prime: int | None) -> None:
        """Raises ComputationError unless c E = 0, exactly or modulo the prime."""
        for j, multiplier in vector.multipliers.items():
            column, _ = _over_common_denominator([*self._derivatives(j), -self.denominators[j]])
            terms = (x * y for x, y in zip([*vector.coefficients, multiplier], column, strict=True))
            total = sum(terms, self.context.constant(0))
            if any(x % prime for x in total.coeffs()) if prime else total:
                raise ComputationError(
                    f"a vector of dimension {vector.dimension} fails the check c E = 0 for propagator {j + 1}"
                )

    def _derivatives(self, position: int) -> Iterable[RationalFunction]:
        """q . dD/dl_i for each loop i and momentum q."""
        terms = list(zip(self.family.scalar_products, self._coefficients[position], strict=True))
        for i in range(len(self.family.loop_momenta)):
            for q in range(len(self.family.momenta)):
                parts = (
                    x * self._products[q, b] for pair, x in terms for a, b in (pair, pair[::-1]) if a == i
                )
                yield sum(parts, RationalFunction(self.context.constant(0)))

    def _function(self, function: RationalFunction) -> RationalFunction:
        return function.substitute(self._at).over(self.context.names())


def exact_vectors(
    frame: FamilyAtPoint,
    sector: int,
    vectors: Sequence[Vector],
    at: Mapping[str, Exact],
    prime: int | None,
    resources: Resources,
) -> list[ExactVector]:
    """Reconstruct the vectors, and check them. `at` and `prime` are as fixed in the frame's point."""
    dimensions = frame.family.kinematics.symbols
    algebra = ScalarProducts(frame.family, [name for name in dimensions if name in frame.point.inputs], at)
    entries = [[each.terms() for each in _entries(frame, sector, vector)] for vector in vectors]
    numbers = list(dict.fromkeys(x for vector in entries for terms in vector for x in terms.values()))
    if prime:
        values = [RationalFunction.constant(x.value) for x in numbers]
    else:
        found = reconstruct(
            frame.point, numbers, dimensions=dimensions, symbols=algebra.symbols, resources=resources
        )
        values = [x.expanded() for x in found]
    _require_printable(values)
    exact = {x: value.over(algebra.context.names()) for x, value in zip(numbers, values, strict=True)}
    results = []
    with progress.stage("Checking the vectors", len(vectors)) as advance:
        for vector, own in zip(vectors, entries, strict=True):
            tables = [{exponents: exact[x] for exponents, x in terms.items()} for terms in own]
            polynomials = _normalised(_in_scalar_products(algebra, tables, vector.degree), prime)
            results.append(_assemble(algebra, sector, 2 * vector.degree, polynomials))
            algebra.check(results[-1], prime)
            advance(1)
    return results


def _require_printable(coefficients: Sequence[RationalFunction]) -> None:
    if (terms := sum(x.numerator_terms() for x in coefficients)) > _MAX_TERMS:
        raise ComputationError(
            f"the analytic vectors are too long to write out: they have {terms:,} terms before their "
            "denominators are cleared",
            Remedy.FIX_SYMBOLS,
            Remedy.LOWER_DIMENSION,
        )


def _entries(frame: FamilyAtPoint, sector: int, vector: Vector) -> list[Polynomial]:
    """The coefficients, then the u_j."""
    matrix = derivative_matrix(frame, sector)
    changes = {j: Polynomial.dot(vector.coefficients, [row[j] for row in matrix]) for j in lines(sector)}
    return [*vector.coefficients, *(change * frame.variable(j, -1) for j, change in changes.items())]


def _in_scalar_products(
    algebra: ScalarProducts, entries: Sequence[Mapping[tuple[int, ...], RationalFunction]], degree: int
) -> list[fmpz_mpoly]:
    """Polynomials of at most this degree in the denominators, times one factor that clears all fractions."""
    images, below = _over_common_denominator(algebra.denominators)
    cleared = iter(_over_common_denominator([x for terms in entries for x in terms.values()])[0])

    def monomial(exponents: tuple[int, ...]) -> fmpz_mpoly:
        powers = (image**n for image, n in zip(images, exponents, strict=True) if n)
        return prod(powers, start=below ** (degree - sum(exponents)))

    zero = algebra.context.constant(0)
    return [sum((next(cleared) * monomial(exponents) for exponents in terms), zero) for terms in entries]


def _over_common_denominator(functions: Sequence[RationalFunction]) -> tuple[list[fmpz_mpoly], fmpz_mpoly]:
    common = reduce(lambda a, b: a * (b / a.gcd(b)), (x.denominator for x in functions))
    return [x.numerator * (common / x.denominator) for x in functions], common


def _normalised(polynomials: Sequence[fmpz_mpoly], prime: int | None) -> list[fmpz_mpoly]:
    """The polynomials without a common factor, and starting with a plus; modulo a prime, with 1."""
    if prime:
        first = next(x for each in polynomials for x in each.coeffs() if x % prime)
        scale = pow(int(first), -1, prime)
        context = polynomials[0].context()
        return [
            context.from_dict({key: x * scale % prime for key, x in each.terms()}) for each in polynomials
        ]
    common = reduce(fmpz_mpoly.gcd, sorted(polynomials, key=len))
    if next(filter(None, polynomials)).leading_coefficient() < 0:
        common = -common
    return [each / common for each in polynomials]


def _assemble(
    algebra: ScalarProducts, sector: int, dimension: int, polynomials: Sequence[fmpz_mpoly]
) -> ExactVector:
    count = len(polynomials) - sector.bit_count()
    multipliers = dict(zip(lines(sector), polynomials[count:], strict=True))
    return ExactVector(
        dimension, tuple(polynomials[:count]), multipliers, _divisor(algebra, dimension, polynomials)
    )


def _divisor(algebra: ScalarProducts, dimension: int, polynomials: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
    """The power of one invariant that gives the entries their engineering dimension, as the paper's chi do.

    It is 1 if the entries are not homogeneous in mass.
    """
    scales = {name: algebra.family.kinematics.symbols[name] or 0 for name in algebra.symbols}
    weights = [2] * len(algebra.names) + list(scales.values())
    excess = (_mass_dimension(polynomials, weights) or 0) - dimension
    # As in the paper, a Mandelstam invariant rather than a mass.
    for name in sorted(scales, key=lambda name: not name.startswith("s")):
        if scales[name] > 0 and excess > 0 and excess % scales[name] == 0:
            return algebra.context.gen(algebra.context.variable_to_index(name)) ** (excess // scales[name])
    return algebra.context.constant(1)


def _mass_dimension(polynomials: Sequence[fmpz_mpoly], weights: Sequence[int]) -> int | None:
    """The dimension n of all terms, if they share one. The test is Euler's: sum of w_i x_i dP/dx_i = n P."""
    first = next(filter(None, polynomials))
    dimension, variables = int(sum(map(mul, weights, first.monomial(0)))), first.context().gens()
    for each in polynomials:
        terms = (weight * variables[i] * each.derivative(i) for i, weight in enumerate(weights) if weight)
        if sum(terms, -dimension * each):
            return None
    return dimension
