"""The constant matrices of dI = eps sum A_k dlog(W_k) I, fitted at numerical points.

Each point gives, for each variable, one linear equation for an entry's constants. All entries share these
equations' left sides, so about as many points as letters per variable serve the whole matrix. The method is
that of Abreu, Page and Zeng, arXiv:1807.11522.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import chain, islice
from math import prod
from random import Random

from flint import nmod_mat

from ibpred import progress
from ibpred.algebra.linear import pivot_columns
from ibpred.algebra.primes import lifted_fractions
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.algebra.reconstruction import evaluate, evaluations
from ibpred.algebra.reconstruction.blackbox import PRIME_BITS, residue
from ibpred.differential.connection import Connection, entries, positions
from ibpred.differential.roots import separated
from ibpred.differential.sampling import ModularPoint, random_points
from ibpred.differential.structure import MatrixEntry
from ibpred.errors import ComputationError
from ibpred.kinematics.model import DIMENSION
from ibpred.phrases import first_few
from ibpred.resources.settings import Resources

_MOST_PRIMES = 20
_MOST_NAMED = 12

Constants = dict[str, dict[MatrixEntry, RationalFunction]]  # for each letter, without zeros


def dlog_form(
    connection: Connection,
    letters: Mapping[str, RationalFunction],
    variables: Sequence[str],
    at: Mapping[str, Exact],
    resources: Resources,
) -> Constants:
    """The constants of equations in eps-form. Raises ComputationError if the letters do not suffice."""
    fit = _DlogFit(connection, letters, variables, at, resources)
    with progress.stage("Fitting the letters"):
        residues: dict[int, list[int]] = {}
        for _ in range(_MOST_PRIMES):
            residues.update([fit.modulo_a_prime()])
            constants = lifted_fractions(residues)
            if fit.confirms(constants):
                return fit.named(constants)
    raise ComputationError(
        "the constants of the dlog form are no rational numbers; check the masters' factors"
    )


def entry_list(found: Sequence[MatrixEntry]) -> str:
    return first_few([f"({row}, {column})" for row, column in found], _MOST_NAMED)


class _DlogFit:
    """Fits the constants modulo primes. Their lists go letter by letter, and then entry by entry."""

    def __init__(
        self,
        connection: Connection,
        letters: Mapping[str, RationalFunction],
        variables: Sequence[str],
        at: Mapping[str, Exact],
        resources: Resources,
    ) -> None:
        self.point, self.field, self.at, self.resources = connection.point, connection.field, at, resources
        self.rng = Random(self.point.rng.getrandbits(64))
        self.variables = variables
        self.matrices = [connection.matrices[name] for name in variables]
        self.entries = list(dict.fromkeys(entry for matrix in self.matrices for entry in positions(matrix)))
        d0 = connection.reducer.families[0].kinematics.d0
        field, eps = self.field, (d0 - self.point.symbol(DIMENSION)) / 2
        split = {name: separated(letter, field.roots) for name, letter in letters.items()}
        # The root of a number that no master holds must cancel: i dlog((x+i)/(x-i)) is rational.
        held = {mask for master in connection.masters for mask in connection.preferred.masks(master)}
        spare = [
            (1 << k, name)
            for k, (name, square) in enumerate(field.roots.items())
            if square.is_constant() and not any(mask >> k & 1 for mask in held)
        ]
        self.dlogs, self.factors = {}, {}
        for name, letter in split.items():
            slopes = [field.derivative(letter, x) / field.value(letter) for x in variables]
            odd = {bit: root for bit, root in spare if all(mask & bit for x in slopes for mask in x.parts)}
            self.factors[name] = prod(
                map(RationalFunction.symbol, odd.values()), start=RationalFunction.constant(1)
            )
            self.dlogs[name] = [field.number(x * field.surd({sum(odd): eps})) for x in slopes]
        _, _, left, rows = self._points(len(letters) // len(variables) + 2)
        self.enough = max(rows, default=0) // len(variables) + 2
        names = list(letters)
        self.dlogs = {names[k]: self.dlogs[names[k]] for k in pivot_columns(left)}
        if left_out := [name for name in names if name not in self.dlogs]:
            progress.note(
                f"letters left out, as their derivatives by {', '.join(variables)} vanish or follow from "
                f"those of earlier ones: {first_few(left_out, _MOST_NAMED)}"
            )

    def modulo_a_prime(self) -> tuple[int, list[int]]:
        prime, points, left, rows = self._points(self.enough)
        right, all_left = self._right_sides(prime, points), left.tolist()
        square = nmod_mat(len(rows), len(rows), [x for k in rows for x in all_left[k]], prime)
        chosen = nmod_mat(len(rows), len(self.entries), [x for k in rows for x in right[k]], prime)
        solution = square.solve(chosen)
        if failed := self._misfits(left, solution, right):
            raise ComputationError(
                f"the letters do not suffice for these entries (row, column): {entry_list(failed)}. "
                "The singularities of the equations suggest further letters"
            )
        return prime, list(map(int, solution.entries()))

    def confirms(self, constants: Sequence[Fraction]) -> bool:
        """Test the constants at a fresh point, modulo a fresh prime."""
        prime, source = random_points(self.rng, PRIME_BITS, self.point.inputs, self.field.roots, self.at)
        values = next(source)
        modular = cache(lambda above, below: residue(Fraction(above, below), prime))
        flat = [modular(x.numerator, x.denominator) for x in constants]
        solution = nmod_mat(len(self.dlogs), len(self.entries), flat, prime)
        left = nmod_mat(len(self.variables), len(self.dlogs), self._left_sides(prime, values), prime)
        return not self._misfits(left, solution, self._right_sides(prime, [values]))

    def named(self, constants: Sequence[Fraction]) -> Constants:
        remaining = iter(constants)
        return {
            name: {
                entry: self.factors[name] * x for entry, x in zip(self.entries, remaining, strict=False) if x
            }
            for name in self.dlogs
        }

    def _points(self, count: int) -> tuple[int, list[ModularPoint], nmod_mat, list[int]]:
        """A prime, `count` points or more, their equations' left sides, and the independent rows of those.

        The last point adds no rank, and so tests the fit.
        """
        prime, source = random_points(self.rng, PRIME_BITS, self.point.inputs, self.field.roots, self.at)
        points: list[ModularPoint] = []
        flat: list[int] = []
        while True:
            for values in islice(source, count):
                points.append(values)
                flat += self._left_sides(prime, values)
            left = nmod_mat(len(points) * len(self.variables), len(self.dlogs), flat, prime)
            rows = pivot_columns(left.transpose())
            if max(rows, default=-1) < left.nrows() - len(self.variables):
                return prime, points, left, rows
            count = (len(self.dlogs) - len(rows)) * len(points) // len(rows) + 4

    def _left_sides(self, prime: int, values: ModularPoint) -> list[int]:
        """The values of eps dlog(W_k), variable by variable. Each point has its own eps."""
        return evaluate(self.point, list(chain(*zip(*self.dlogs.values(), strict=True))), values, prime)

    def _right_sides(self, prime: int, points: Sequence[ModularPoint]) -> list[list[int]]:
        places = {entry: k for k, entry in enumerate(self.entries)}
        columns = [[places[entry] for entry in positions(matrix)] for matrix in self.matrices]
        rows = []
        for values in evaluations(self.point, entries(self.matrices), points, prime, self.resources):
            remaining = iter(values)
            for present in columns:
                rows.append([0] * len(places))
                for k, x in zip(present, remaining, strict=False):
                    rows[-1][k] = x
        return rows

    def _misfits(self, left: nmod_mat, solution: nmod_mat, right: list[list[int]]) -> list[MatrixEntry]:
        flat = [x for row in right for x in row]
        rest = left * solution - nmod_mat(len(right), len(self.entries), flat, left.modulus())
        columns = rest.transpose().tolist() if rest else ()
        return [entry for entry, column in zip(self.entries, columns, strict=False) if any(column)]
