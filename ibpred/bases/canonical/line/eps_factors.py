"""The factors that depend on eps alone.

Equations M with only logarithmic poles are brought to eps-form by the X(eps) that solves the linear system
X M(eps)/eps = M(eps0)/eps0 X, for a fixed eps0 (Lee, arXiv:1411.0911).
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import count, product
from random import Random

from flint import nmod

from ibpred.algebra.linear import Echelon, add_multiple, determinant
from ibpred.bases.canonical.line.constants import ConstantRows, Mixing, inverted, times
from ibpred.bases.canonical.line.fuchsian import FuchsianForm
from ibpred.bases.canonical.line.lines import GaveUp, sample_point

SampledMatrix = Callable[[int], ConstantRows]  # a matrix at each of a fixed series of points on the line
Coupling = tuple[Sequence[int], Sequence[int]]  # rows and columns of M, which are in eps-form together or not
_EntryOfX = tuple[int, int]
_ONE = -1, -1  # stands beside the unknowns for the number 1


def sampler(form: FuchsianForm, change: ConstantRows | None = None) -> SampledMatrix:
    """M/eps, after a change of basis."""
    functions, prime = form.over_eps(), form.line.prime
    back = change and inverted(change, prime)

    @cache
    def sample(number: int) -> ConstantRows:
        t = sample_point(number, prime)
        values = [{j: x(t) for j, x in row.items()} for row in functions]
        return times(times(change, values), back) if change and back else values

    return sample


class EpsFactors:
    """Finds X for one eps after another, from M/eps at eps0 and at any other value.

    `spoiled` has the couplings that cannot be brought to eps-form along with the others. The equations within
    an open block are left as they are, and each of its masters only gets a factor.
    """

    def __init__(self, mixing: Mixing, reference: SampledMatrix, other: SampledMatrix, prime: int) -> None:
        self._mixing, self._reference, self._one = mixing, reference, nmod(1, prime)
        self.spoiled: list[Coupling] = []
        # A master with a single scale may need simpler ones that its equation does not show.
        for simpler in (mixing.simpler, [range(block[0]) for block in mixing.blocks]):
            self._unknowns = [
                {j for j in (*below, *block) if mixing.kinds[j] == mixing.kinds[i]}
                for block, below in zip(mixing.blocks, simpler, strict=True)
                for i in block
            ]
            self._couplings = list(self._all_couplings(simpler))
            self._fix_freedom()
            with suppress(GaveUp):
                self.at_other = self(other)
                return
        self.spoiled = list(self._obstacles(other))
        self._couplings = [each for each in self._couplings if each not in self.spoiled]
        self._fix_freedom()
        self.at_other = self(other)

    def __call__(self, matrix: SampledMatrix) -> ConstantRows:
        system = self._system()
        for i, j in self._free:
            system.add({(i, j): self._one, _ONE: -self._one * (i == j)})
        for coupling in self._couplings:
            self._impose(system, coupling, matrix)
        if _ONE in system.solved or not self._is_invertible(
            rows := self._solution(system, lambda _: self._one)
        ):
            raise GaveUp("no factors bring the equations to eps-form")
        return rows

    def _all_couplings(self, simpler: Sequence[Sequence[int]]) -> Iterator[Coupling]:
        """Those that touch an open block come last, master by master, so that they give way to the others."""
        blocks, kinds, last = self._mixing.blocks, self._mixing.kinds, list[Coupling]()
        for block, below in zip(blocks, simpler, strict=True):
            for lower in reversed([each for each in blocks if each[0] in below or each is block]):
                if min(kinds[block[0]], kinds[lower[0]]) >= 0:
                    yield block, lower
                elif lower is not block:
                    rows, columns = ([[i] for i in x] if kinds[x[0]] < 0 else [x] for x in (block, lower))
                    last += product(rows, columns)
        # Couplings to an open block matter more, since those from it stay beside its own equations.
        yield from sorted(last, key=lambda each: kinds[each[0][0]] < 0)

    def _fix_freedom(self) -> None:
        """What the equations leave free keeps the value that it has at eps0, where X is the unit matrix."""
        system = self._system()
        for coupling in self._couplings:
            self._impose(system, coupling, self._reference)
        self._free = [
            (i, j) for i, row in enumerate(self._unknowns) for j in row if (i, j) not in system.solved
        ]

    def _obstacles(self, matrix: SampledMatrix) -> Iterator[Coupling]:
        system, rng = self._system(), Random(0)
        weight = cache(lambda _: self._one * rng.getrandbits(60))
        for coupling in self._couplings:
            before = {key: dict(row) for key, row in system.solved.items()}
            self._impose(system, coupling, matrix)
            if len(system.solved) > len(before) and not self._is_invertible(self._solution(system, weight)):
                system.solved = before
                yield coupling

    def _system(self) -> Echelon[_EntryOfX, nmod]:
        """The unknowns that stay free are, where possible, on the diagonal and of the simplest masters."""
        return Echelon(lambda key: (key[0] != key[1], key[0], -key[1]))

    def _impose(self, system: Echelon[_EntryOfX, nmod], coupling: Coupling, matrix: SampledMatrix) -> None:
        """Take one point after another. One that adds nothing shows that no other would."""
        for number in count():
            here, reference, known = matrix(number), self._reference(number), len(system.solved)
            for i, k in product(*coupling):
                terms = {(i, j): here[j][k] for j in self._unknowns[i] if k in here[j]}
                add_multiple(
                    terms, -self._one, {(j, k): x for j, x in reference[i].items() if k in self._unknowns[j]}
                )
                system.add(terms)
            if len(system.solved) == known:
                return

    def _solution(self, system: Echelon[_EntryOfX, nmod], free: Callable[[_EntryOfX], nmod]) -> ConstantRows:
        def value(key: _EntryOfX) -> nmod:
            terms = system.solved.get(key, {key: self._one})
            return sum((x * free(other) for other, x in terms.items()), 0 * self._one)

        return [{j: x for j in row if (x := value((i, j)))} for i, row in enumerate(self._unknowns)]

    def _is_invertible(self, rows: ConstantRows) -> bool:
        zero, blocks = 0 * self._one, self._mixing.blocks
        return all(
            determinant([[rows[i].get(j, zero) for j in block] for i in block], self._one) for block in blocks
        )
