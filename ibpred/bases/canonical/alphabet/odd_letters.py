"""The letters (P + Q r)/(P - Q r), and the numerical factors under the roots.

An entry between masters of different parities is w/r, with a rational one-form w and a root r. Its poles lie
on even letters, and its residues there are integers, up to a common factor. They give the zeros and poles of
a letter W = (A + B r)/N. So N is known, and dW = W w/r is a linear system for the polynomials A and B.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from math import prod
from operator import mul

from flint import fmpq, fmpq_mat, fmpz_mat, nmod, nmod_mat

from ibpred.algebra.rational import RationalFunction
from ibpred.bases.canonical.line.lines import BlockSystem, GaveUp, Pencil
from ibpred.bases.canonical.line.univariate import Univariate
from ibpred.bases.canonical.monomials import Monomial, monomials
from ibpred.bases.canonical.rationals import from_fractions, rational_root, rationals, square_free
from ibpred.differential.dimensions import MassDimensions
from ibpred.family.model import lines
from ibpred.kernel import Number, Program
from ibpred.kinematics.model import DIMENSION

_MULTIPLES = range(1, 13)  # a set of zeros and poles may be that of a function only when taken several times


def radicand(system: BlockSystem, parity: int) -> RationalFunction:
    factors = (system.factors[k] for k in lines(parity))
    return prod((RationalFunction(x) for x in factors if x is not None), start=RationalFunction.constant(1))


def odd_entries(system: BlockSystem, parities: Sequence[int]) -> list["OddEntries"]:
    """Root by root, simplest poles first. The system is that of the canonical masters without their roots."""
    point, forms = system.point, defaultdict(list)
    eps = (system.d0 - point.symbol(DIMENSION)) / 2
    for own, row in zip(parities, system.rows, strict=True):
        for j, x in row.items():
            if parity := own ^ parities[j]:
                forms[parity].append(x * point.number(radicand(system, own & parity)) / eps)
    return [x for parity, each in forms.items() for x in _by_constant(system, parity, each)]


def _by_constant(system: BlockSystem, parity: int, forms: Sequence[Number]) -> Iterator["OddEntries"]:
    """The residues at each factor are rational multiples of the root of one number, mostly the same."""
    numbers = rationals(system, partial(_residues, system.point.tape.compile(forms), parity))
    squares = {k: x for (k, n), x in numbers.items() if n < 0}
    constants, size = {k: square_free(x) for k, x in squares.items()}, len(system.factors)
    for constant in dict.fromkeys(constants.values()):
        # Columns for the residues with other constants, for those with this one, and for the forms.
        matrix = fmpq_mat(len(forms), 2 * size + len(forms))
        for (k, n), x in numbers.items():
            if n >= 0:
                residue = x * rational_root(squares[k] / constants[k])
                matrix[n, k + size * (constants[k] == constant)] = fmpq(*residue.as_integer_ratio())
                matrix[n, 2 * size + n] = 1
        rows = [
            row[size:]
            for row in matrix.rref()[0].tolist()
            if not any(row[:size]) and any(row[size : 2 * size])
        ]
        if rows:
            sums = [_sum(system, row[size:], forms) for row in rows]
            yield OddEntries(system, parity, constant, sums, fmpq_mat([row[:size] for row in rows]))


def _sum(system: BlockSystem, weights: Sequence[fmpq], forms: Sequence[Number]) -> Number:
    return system.point.tape.dot([system.point.number(Fraction(int(x.p), int(x.q))) for x in weights], forms)


class OddEntries:
    """Independent forms w/r with rational residues, where r^2 is `constant` times the parity's factors."""

    def __init__(
        self, system: BlockSystem, parity: int, constant: int, forms: Sequence[Number], residues: fmpq_mat
    ) -> None:
        self._system, self._forms, self._matrix = system, forms, residues
        self.parity, self.constant, self._radicand = parity, constant, radicand(system, parity)

    def letters(self, root: RationalFunction) -> Iterator[RationalFunction]:
        """`root` is r, in the symbols of the roots. Raises GaveUp."""
        matrix = self._matrix
        for orders in self._shortest_orders():
            weights = (matrix * matrix.transpose()).solve(matrix * fmpq_mat([[n] for n in orders])).entries()
            form = _sum(self._system, weights, self._forms)
            solved = (self._solved(form * k, [abs(n * k) for n in orders]) for k in _MULTIPLES)
            if not (found := next(filter(None, solved), None)):
                raise GaveUp("an odd letter is missing")
            even, odd = self._halved(*found)
            yield (even + odd * root) / (even - odd * root)

    def _shortest_orders(self) -> list[list[int]]:
        """A basis of the integer vectors in the span of the residues, for letters of low degree."""
        integers, rank = self._matrix.numer_denom()[0], self._matrix.nrows()
        divisor = fmpq_mat(integers.transpose().hnf().tolist()[:rank]).transpose()
        saturated = divisor.solve(fmpq_mat(integers)).numer_denom()[0].tolist()
        degrees = [1 if x is None else int(x.total_degree()) for x in self._system.factors]
        reduced = fmpz_mat([list(map(mul, row, degrees)) for row in saturated]).lll()
        return [[int(x) // k for x, k in zip(row, degrees, strict=True)] for row in reduced.tolist()]

    def _solved(self, form: Number, orders: Sequence[int]) -> tuple[RationalFunction, ...] | None:
        """A, B and N, for a letter whose zeros and poles have these orders."""
        system, point = self._system, self._system.point
        powers = (
            RationalFunction(x) ** n for x, n in zip(system.factors, orders, strict=True) if x is not None
        )
        below, square = prod(powers, start=RationalFunction.constant(1)), self._radicand * self.constant
        dimensions = MassDimensions(system.connection.reducer.families)
        degree, dimension = int(below.numerator.total_degree()) + orders[0], dimensions.leading(below)
        even = monomials(dimensions, system.variables, degree, dimension)
        lower = degree - (int(square.numerator.total_degree()) + 1) // 2
        odd = monomials(dimensions, system.variables, lower, dimension - dimensions.leading(square) / 2)
        if not even or not odd:
            return None
        outputs = [form, point.number(square), *map(system.log_derivative, (below, square))]
        numbers = rationals(system, partial(_solution, point.tape.compile(outputs), even, odd))
        parts = ({m: x for (part, m), x in numbers.items() if part == k} for k in (0, 1))
        return (*(from_fractions(each, system.variables) for each in parts), below) if numbers else None

    def _halved(
        self, even: RationalFunction, odd: RationalFunction, below: RationalFunction
    ) -> tuple[RationalFunction, ...]:
        """P and Q. If W times its conjugate is 1, then W = (1 + W)/(1 + 1/W), which has half the degree."""
        norm = (even * even - odd * odd * self._radicand * self.constant) / (below * below)
        quotients = [even / odd]
        if norm.is_constant() and square_free(norm.as_fraction()) == 1:
            quotients = [(even + below * rational_root(norm.as_fraction()) * sign) / odd for sign in (1, -1)]
        shortest = min(quotients, key=lambda x: (x.numerator.total_degree(), x.numerator_terms(), str(x)))
        sign = 1 if shortest.numerator.leading_coefficient() > 0 else -1
        return RationalFunction(shortest.numerator * sign), RationalFunction(shortest.denominator)


def _solution(
    program: Program, even: Sequence[Monomial], odd: Sequence[Monomial], pencil: Pencil
) -> dict[tuple[int, Monomial], nmod]:
    """The coefficients of A and of B, if there are any. The program gives w, r^2, dlog(N) and dlog(r^2)."""
    rows = []
    for number in range((len(even) + len(odd)) // 2 + 2):
        line, t, direction = pencil.line(number, pencil.random()), pencil.random(), pencil.direction(number)
        ((w, square, of_below, of_square),) = line.values(program, [t])
        values = pencil.point(number, t)
        rates = [x / y for x, y in zip(direction.values(), values, strict=True)]
        a, b = (
            [(prod(map(pow, values, m)), sum(map(mul, m, rates)) - of_below) for m in x] for x in (even, odd)
        )
        rows.append([*(x * rate for x, rate in a), *(-x * w for x, _ in b)])
        rows.append([*(-x * w for x, _ in a), *(x * square * (rate + of_square / 2) for x, rate in b)])
    vectors, count = nmod_mat(rows, pencil.prime).nullspace()
    keys = [*((0, m) for m in even), *((1, m) for m in odd)] if count == 1 else []
    found = {key: vectors[k, 0] for k, key in enumerate(keys) if vectors[k, 0]}
    return {key: x / found[min(found)] for key, x in found.items()}


def _residues(forms: Program, parity: int, pencil: Pencil) -> dict[tuple[int, int], nmod]:
    """By a factor and a form, its residue over the first one there. Under -1 is the first's square."""
    line = pencil.line(0, pencil.random())
    scale = line.t ** (line.root(parity).degree // 2)
    square = prod((line.functions[k] for k in lines(parity) if k), start=scale * scale)
    functions, found = [-x * scale / line.t**2 for x in line.fit(forms)], dict[tuple[int, int], nmod]()
    for k, factor in enumerate(line.factors):
        simple = Univariate.of(factor, factor.derivative())
        values = [] if parity >> k & 1 else [(x * simple).modulo(factor) for x in functions]
        if (first := next(filter(None, values), None)) is not None:
            quotients = [Univariate(first * first) / square, *(Univariate.of(x, first) for x in values)]
            numbers = [x.modulo(factor) for x in quotients]
            if any(x.degree() > 0 for x in numbers):
                raise GaveUp("a residue is not constant")
            found |= {(k, n): x[0] for n, x in enumerate(numbers, -1)}
    return found
