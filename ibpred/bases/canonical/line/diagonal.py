"""The masters of one block, along a line and on the maximal cut, up to constant factors.

A canonical master behaves like f^(c eps) or f^(1/2 + c eps) at each singular factor f, and is finite at the
base point. These conditions leave no freedom but constants, so they are simply solved: balances at each
factor (Lee, arXiv:1411.0911) give the sums of masters that meet the first, and the reduction of their
degrees those that meet the second too. A master is such a sum times a square root, whose factors are its
parity.

A canonical basis is regular and independent at the base point. So a sum that meets the conditions and
vanishes there shows that there is none, whatever the algebraic functions allowed. An elliptic block has one:
the holomorphic differential.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from fractions import Fraction
from itertools import combinations
from random import Random
from typing import NamedTuple

from flint import nmod, nmod_mat, nmod_poly

from ibpred.algebra.linear import add_multiple, combined, null_vectors, row_reduce
from ibpred.bases.canonical.line.lines import FunctionRow, PencilLine
from ibpred.bases.canonical.line.univariate import Univariate, multiplicity, padded

_MOST_SLOPE = 24  # of an exponent, in eps
_MOST_POWER = 200
_MOST_OPTIONAL = 12  # factors that are in some parities of a block and not in others


class NoEpsForm(Exception):
    """It is `impossible`, or the block lies beyond this method."""

    def __init__(self, impossible: bool) -> None:
        self.impossible = impossible


class Section(NamedTuple):
    """A master is the row times the root of the parity's monic polynomial."""

    parity: int
    row: FunctionRow


class ExponentReader:
    """Reads an exponent n/2 + c eps from its residue modulo the prime."""

    def __init__(self, eps: nmod) -> None:
        step, self._prime = int(eps / 6), eps.modulus()
        self._slopes = {2 * c * step % self._prime for c in range(-6 * _MOST_SLOPE, 6 * _MOST_SLOPE + 1)}

    def doubled(self, exponent: nmod) -> int:
        """The integer n."""
        twice = int(2 * exponent)
        for size in range(2 * _MOST_POWER):
            for n in (size, -size):
                if (twice - n) % self._prime in self._slopes:
                    return n
        raise NoEpsForm(False)


def sections(matrix: Mapping[int, FunctionRow], line: PencilLine, exponents: ExponentReader) -> list[Section]:
    """One for each master of the block, by their parities. At the base point they are in echelon form."""
    lattice, halves = _Lattice(matrix, line), {}
    for k, factor in enumerate(line.factors):
        if found := lattice.normalise(factor, exponents):
            halves[k] = found
    found_sections: list[Section] = []
    for parity, twisted in _twists(lattice, halves):
        found_sections += _regular(twisted.basis, parity, line)
        if len(found_sections) >= len(matrix):
            break
    at_base = [_leading(each.row, matrix) for each in found_sections]
    if len(row_reduce(at_base)[1]) < len(found_sections):
        raise NoEpsForm(True)
    if len(found_sections) < len(matrix):
        raise NoEpsForm(False)
    return sorted(found_sections, key=lambda each: each.parity)


class _Lattice:
    """Sums of a block's masters, in `basis`, with their own equations in `matrix`."""

    def __init__(self, matrix: Mapping[int, FunctionRow], line: PencilLine) -> None:
        self.line, self._rng = line, Random(line.prime)
        self.matrix = {i: dict(row) for i, row in matrix.items()}
        self.basis = {i: {i: line.one} for i in matrix}

    def copy(self) -> "_Lattice":
        twin = copy(self)
        twin.basis, twin.matrix = dict(self.basis), {i: dict(row) for i, row in self.matrix.items()}
        return twin

    def normalise(self, factor: nmod_poly, exponents: ExponentReader) -> list[nmod]:
        """Make the pole simple and each exponent 0 or 1/2, but for multiples of eps. Returns the latter."""
        if not self._make_simple(factor):
            return []
        values = self._eigenvalues(factor)
        doubled = list(map(exponents.doubled, values))
        if power := -(min(doubled) // 2):
            self._multiply(Univariate(factor) ** power)
        halves = []
        for value, n in zip(values, doubled, strict=True):
            steps = n // 2 + power
            for step in range(steps):
                self.lower(factor, value + power - step)
            if n % 2:
                halves.append(value + power - steps)
        return halves

    def lower(self, factor: nmod_poly, exponent: nmod) -> None:
        """Lower one exponent by 1, by dividing the sum that has it."""
        residue, size = self._residue(factor), factor.degree()
        for k in range(residue.nrows()):
            residue[k, k] -= exponent
        vectors, count = residue.nullspace()
        # The factor may split modulo the prime. A random eigenvector vanishes at none of its roots.
        weights = [self._rng.randrange(self.line.prime) if k < count else 0 for k in range(vectors.ncols())]
        flat = (vectors * nmod_mat(len(weights), 1, weights, self.line.prime)).entries()
        parts = (nmod_poly(flat[k : k + size], self.line.prime) for k in range(0, len(flat), size))
        self._divide(dict(zip(self.matrix, parts, strict=True)), factor)

    def _make_simple(self, factor: nmod_poly) -> bool:
        """Add f times the derivatives to the lattice until they lie in it. Returns whether a pole is left."""
        for _ in range(_MOST_POWER * len(self.matrix)):
            orders = {
                (i, j): multiplicity(factor, x.below)
                for i, row in self.matrix.items()
                for j, x in row.items()
            }
            if (order := max(orders.values(), default=0)) < 2:
                return order == 1
            row = next(self.matrix[i] for (i, _), k in orders.items() if k == order)
            power = Univariate(factor**order)
            self._divide({j: (x * power).modulo(factor) for j, x in row.items()}, factor)
        raise NoEpsForm(False)

    def _residue(self, factor: nmod_poly) -> nmod_mat:
        """The residue, as it acts on the coefficients of rows of polynomials modulo the factor."""
        scale, size, t = Univariate.of(factor, factor.derivative()), factor.degree(), self.line.t.above
        columns = []
        for row in self.matrix.values():
            values = [(row[j] * scale).modulo(factor) if j in row else t * 0 for j in self.matrix]
            columns += [[c for x in values for c in padded(x * t**k % factor, size)] for k in range(size)]
        return nmod_mat(columns, self.line.prime).transpose()

    def _eigenvalues(self, factor: nmod_poly) -> list[nmod]:
        residue, size = self._residue(factor), factor.degree()
        values = [x for x, count in residue.charpoly().roots() for _ in range(count // size)]
        if len(values) < len(self.matrix):
            raise NoEpsForm(False)
        return values

    def _multiply(self, function: Univariate) -> None:
        slope = function.derivative() / function
        for i, row in self.matrix.items():
            self.basis[i] = {j: x * function for j, x in self.basis[i].items()}
            add_multiple(row, self.line.one, {i: slope})

    def _divide(self, weights: Mapping[int, nmod_poly], factor: nmod_poly) -> None:
        """Bring in this sum divided by the factor, for the last of its terms."""
        last = max(j for j, x in weights.items() if x)
        scale = Univariate.of(factor**0, weights[last]).modulo(factor)
        row = {j: Univariate(x * scale % factor) for j, x in weights.items() if x}
        new = {j: x / Univariate(factor) for j, x in row.items()}
        self.basis[last], self.matrix[last] = combined(new, self.basis), combined(new, self.matrix)
        add_multiple(self.matrix[last], self.line.one, {j: x.derivative() for j, x in new.items()})
        old = {j: -x for j, x in row.items()} | {last: Univariate(factor)}
        for each in self.matrix.values():
            if last in each:
                add_multiple(each, each.pop(last), old)


def _twists(lattice: _Lattice, halves: Mapping[int, Sequence[nmod]]) -> Iterator[tuple[int, _Lattice]]:
    """Each possible parity, with the lattice in which its factors have the exponent -1/2 in place of 1/2."""

    def twisted(start: _Lattice, factors: Sequence[int]) -> _Lattice:
        found = start.copy()
        for k in factors:
            for exponent in halves[k]:
                found.lower(lattice.line.factors[k], exponent)
        return found

    # A factor is in as many parities as it has such exponents.
    shared = [k for k, each in halves.items() if len(each) == len(lattice.basis)]
    optional = [k for k in halves if k not in shared]
    if len(optional) > _MOST_OPTIONAL:
        raise NoEpsForm(False)
    common = twisted(lattice, shared)
    for count in range(len(optional) + 1):
        for chosen in combinations(optional, count):
            yield sum(1 << k for k in (*shared, *chosen)), twisted(common, chosen)


def _regular(basis: Mapping[int, FunctionRow], parity: int, line: PencilLine) -> list[Section]:
    """The sums in the lattice that are finite at the base point, when multiplied by the parity's root."""
    rows, one = list(basis.values()), nmod(1, line.prime)
    while relations := null_vectors([_leading(row, basis) for row in rows], one):
        degrees = {k: _degree(rows[k]) for k, x in enumerate(relations[0]) if x}
        highest = max(degrees, key=degrees.__getitem__)
        steps = {
            k: line.t.constant(relations[0][k]) * line.t ** (degrees[highest] - n) for k, n in degrees.items()
        }
        rows[highest] = combined(steps, rows)
    allowed = Fraction(-line.root(parity).degree, 2)
    if any(_degree(row) < allowed for row in rows):
        raise NoEpsForm(True)
    rows = [row for row in rows if _degree(row) == allowed]
    # All lines have the base point in common, so this choice is the same on each.
    augmented = [[*_leading(row, basis), *(one * (row is other) for other in rows)] for row in rows]
    weights = (
        {k: line.t.constant(x) for k, x in enumerate(each[len(basis) :]) if x}
        for each in row_reduce(augmented)[0]
    )
    return [Section(parity, combined(each, rows)) for each in weights]


def _degree(row: FunctionRow) -> int:
    return max(x.degree for x in row.values())


def _leading(row: FunctionRow, places: Mapping[int, object]) -> list[nmod]:
    """The coefficients of its highest power of t."""
    degree, zero = _degree(row), 0 * next(iter(row.values())).above.leading_coefficient()
    return [
        row[j].above.leading_coefficient() if j in row and row[j].degree == degree else zero for j in places
    ]
