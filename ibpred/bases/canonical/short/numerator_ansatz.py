"""The linear ansatz of `numerators.py`, modulo a prime."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import count, pairwise
from math import comb
from typing import NamedTuple

from flint import nmod, nmod_mat

from ibpred.algebra.linear import Echelon, combined
from ibpred.bases.canonical.alphabet.odd_letters import radicand
from ibpred.bases.canonical.line.constants import ConstantRows, inverted
from ibpred.bases.canonical.line.eps_factors import sampler
from ibpred.bases.canonical.line.fuchsian import FuchsianForm
from ibpred.bases.canonical.line.lines import FunctionRow, PencilLine, sample_point
from ibpred.bases.canonical.monomials import Monomial, values_at
from ibpred.bases.canonical.short.survey import Survey
from ibpred.family.model import Integral
from ibpred.kernel import Number, Program

NumeratorTerm = tuple[int, Monomial]  # an integral's place in the ansatz, and a monomial of its coefficient
_Solution = dict[NumeratorTerm, nmod]  # under (~j, ()) it has the weight of the j-th canonical master
_PointRelation = dict[int, nmod]  # by the integrals' places, and under ~j that master


class NumeratorAnsatz(NamedTuple):
    """For a block's canonical masters of one parity."""

    block: int
    parity: int
    integrals: Sequence[Integral]  # simplest first
    monomials: Sequence[Sequence[Monomial]]  # of each one's coefficient
    rows: Sequence[
        Mapping[int, Number]
    ]  # each in the masters; and last, a simple one with a dot for each loop
    loops: int


class _OldMasters(NamedTuple):
    """What is kept of a solved form."""

    line: PencilLine
    rows: Mapping[int, FunctionRow]  # in the new masters, without their roots


class AlongLines:
    """The canonical masters along any line of a survey's pencil, at one value of eps after another."""

    def __init__(self, survey: Survey, last: int, advance: Callable[[int], None]) -> None:
        """Blocks after the `last` are not needed."""
        self.survey, self.pencil, self._last = survey, survey.pencil, last
        self._advance = advance
        self._first = cache(self._on_first_line)
        self._old = cache(self._old_masters)
        self._back = cache(lambda k: inverted(survey.factors(sampler(self._first(k))), self.pencil.prime))

    def values(
        self, ansatz: NumeratorAnsatz, program: Program, number: int, t: nmod, k: int
    ) -> tuple[ConstantRows, nmod]:
        """The integrals in them at the k-th eps, and a multiple of the factor in eps of a dlog integrand."""
        back, (line, functions) = self._back(k), self._old(number, k)
        columns = {j for row in ansatz.rows for j in row}
        old = {i: combined({j: x(t) for j, x in functions[i].items()}, back) for i in columns}
        remaining = iter(line.values(program, [t])[0])
        *rows, simple = (combined(dict(zip(row, remaining, strict=False)), old) for row in ansatz.rows)
        return rows, simple[min(simple)] / line.eps**ansatz.loops

    def _on_first_line(self, k: int) -> FuchsianForm:
        if k < len(self.survey.forms):
            return self.survey.forms[k]
        return FuchsianForm(self.pencil.line(0, self.pencil.random()), self.survey.open).solved()

    def _old_masters(self, number: int, k: int) -> _OldMasters:
        form = self._first(k)
        if number:
            form = FuchsianForm(self.pencil.line(number, form.line.eps), self.survey.open)
            for block in range(self._last + 1):
                form.solve(block)
        self._advance(1)
        powers = {j: form.line.t ** -form.half_degree(j) for j in form.old}
        return _OldMasters(
            form.line, {i: {j: x * powers[j] for j, x in row.items()} for i, row in form.old.items()}
        )


def solutions(ansatz: NumeratorAnsatz, along: AlongLines) -> list[dict[NumeratorTerm, nmod]]:
    """In echelon form, those that hold an integral with all lines of the sector."""
    equations, one = _PointEquations(ansatz, along), nmod(1, along.pencil.prime)
    found: list[_Solution] = [{(~j, ()): one} for j in equations.masters]
    # The integrals fall into groups that no equation links, and most are alone.
    groups: list[tuple[set[int], list[int]]] = []
    for n, relation in enumerate(equations.at(0, 0)):
        held = {place for place in relation if place >= 0}
        linked = [each for each in groups if each[0] & held or each[0] == held]
        groups = [each for each in groups if each not in linked]
        groups.append((held.union(*(x for x, _ in linked)), [n, *(k for _, x in linked for k in x)]))
    block = along.pencil.system.blocks[ansatz.block]
    for places, numbers in sorted(groups, key=lambda each: sum(len(ansatz.monomials[k]) for k in each[0])):
        if not any((~j, ()) in each for each in found for j in block):
            return []
        unknowns = [(k, m) for k in sorted(places, reverse=True) for m in ansatz.monomials[k]]
        found = _extended(found, unknowns, numbers, equations)
    system: Echelon[NumeratorTerm, nmod] = Echelon(lambda term: term)
    for each in found:
        system.add({term: x for term, x in each.items() if term[0] >= 0})
    top = max(each.sector for each in ansatz.integrals)
    pivots = sorted(term for term in system.solved if ansatz.integrals[term[0]].sector == top)
    return [{pivot: one} | {term: -x for term, x in system.solved[pivot].items()} for pivot in pivots]


class _PointEquations:
    """At each point, the relations between the integrals' coefficients and the weights of the `masters`."""

    def __init__(self, ansatz: NumeratorAnsatz, along: AlongLines) -> None:
        self._ansatz, self._along, self.pencil = ansatz, along, along.pencil
        system, parities = self.pencil.system, along.survey.forms[0].parities
        self._program = system.point.tape.compile([x for row in ansatz.rows for x in row.values()])
        self._size = system.blocks[ansatz.block][-1] + 1
        self.masters = [j for j in range(self._size) if parities[j] == ansatz.parity]
        self._radicand = radicand(system, ansatz.parity).over(system.variables).numerator
        self.degree = max(sum(m) for each in ansatz.monomials for m in each)
        self._lines: dict[int, list[list[_PointRelation]]] = {}
        # Values of eps are added until one adds nothing.
        ranks = ((k, len(self._relations(0, 0, k))) for k in count(1))
        self._count = next(k for (k, rank), (_, more) in pairwise(ranks) if rank == more)

    def at(self, number: int, n: int) -> list[_PointRelation]:
        if number not in self._lines:
            self._lines[number] = [self._relations(number, n, self._count) for n in range(self.degree + 3)]
        return self._lines[number][n]

    def _relations(self, number: int, n: int, count: int) -> list[_PointRelation]:
        t, prime = sample_point(n, self.pencil.prime), self.pencil.prime
        square = nmod(self._radicand(*map(int, self.pencil.point(number, t))), prime)
        rows, keys = (
            list[list[nmod | int]](),
            [*range(len(self._ansatz.integrals)), *(~j for j in self.masters)],
        )
        samples = [self._along.values(self._ansatz, self._program, number, t, k) for k in range(count)]
        for values, factor in samples:
            weight = -square * factor / samples[0][1]
            for j in range(self._size):
                rows.append(
                    [*(each.get(j, 0) for each in values), *(weight * (i == j) for i in self.masters)]
                )
        echelon, rank = nmod_mat(rows, prime).rref()
        return [{key: x for key, x in zip(keys, row, strict=True) if x} for row in echelon.tolist()[:rank]]


def _extended(
    found: Sequence[_Solution],
    unknowns: Sequence[NumeratorTerm],
    numbers: Sequence[int],
    equations: _PointEquations,
) -> list[_Solution]:
    """The sums of the solutions so far that meet these relations too, with values for further unknowns."""
    pencil, terms = equations.pencil, sorted({m for _, m in unknowns})
    weights = [{j: x for (j, _), x in each.items() if j < 0} for each in found]

    columns = {term: k for k, term in enumerate(unknowns, len(found))}

    def matrix(points: Sequence[tuple[int, int]]) -> nmod_mat:
        """The equations at these points of these lines. As lists, they would take far more memory."""
        rows = nmod_mat(len(points) * len(numbers), len(found) + len(unknowns), pencil.prime)
        for done, (number, n) in enumerate(points):
            values = dict(
                zip(terms, values_at(pencil.point(number, sample_point(n, pencil.prime)), terms), strict=True)
            )
            for i, relation in enumerate(
                map(equations.at(number, n).__getitem__, numbers), done * len(numbers)
            ):
                for k, each in enumerate(weights):
                    rows[i, k] = sum(x * relation[j] for j, x in each.items() if j in relation)
                for (place, monomial), k in columns.items():
                    if place in relation:
                        rows[i, k] = relation[place] * values[monomial]
        return rows

    # The terms of degree k in the distance from the base point need so many lines.
    others, degree = max(0, len(pencil.base) - 2), max(map(sum, terms), default=0)
    needed = [comb(k + others, others) for k in range(degree + 1)]
    start = [(number, n) for number in range(needed[-1]) for n in range(1 + sum(x > number for x in needed))]
    space = _kernel(matrix(start))
    for number in count(needed[-1]):
        if not space.nrows():
            return []
        smaller = _kernel(matrix([(number, n) for n in range(equations.degree + 3)]) * space.transpose())
        if smaller.nrows() == space.nrows():
            break
        space = smaller * space
    # What the relations leave free is zero, and that is as complicated as can be.
    solved = (row for row in space.rref()[0].tolist() if any(row[: len(found)]))
    return [
        combined({k: x for k, x in enumerate(row[: len(found)]) if x}, found)
        | {term: x for term, x in zip(unknowns, row[len(found) :], strict=True) if x}
        for row in solved
    ]


def _kernel(matrix: nmod_mat) -> nmod_mat:
    """Its rows span the vectors that the matrix annihilates."""
    vectors, size = matrix.nullspace()
    entries = [vectors[i, k] for k in range(size) for i in range(matrix.ncols())]
    return nmod_mat(size, matrix.ncols(), entries, matrix.modulus())
