"""A first look at the canonical masters: along one line, at two values of eps."""

from collections.abc import Mapping, Sequence

from ibpred.algebra.linear import combined
from ibpred.bases.canonical.line.constants import ConstantRows, Mixing, inverted
from ibpred.bases.canonical.line.eps_factors import EpsFactors, sampler
from ibpred.bases.canonical.line.fuchsian import FuchsianForm, Left
from ibpred.bases.canonical.line.lines import Pencil, sample_point
from ibpred.kernel import Number

_POINTS = 4


class Survey:
    """`open` has the blocks that get no eps-form."""

    def __init__(self, pencil: Pencil) -> None:
        self.system, self.pencil, self.open = pencil.system, pencil, dict[int, Left]()
        both = [self.pencil.line(0, self.pencil.random()) for _ in range(2)]
        while True:
            self.forms = [FuchsianForm(line, self.open).solved() for line in both]
            self.open, (reference, other) = self.forms[0].left, map(sampler, self.forms)
            self.factors = EpsFactors(Mixing.of(self.forms[0]), reference, other, self.pencil.prime)
            failed = {
                self.system.block_of[rows[0]] for rows, columns in self.factors.spoiled if rows == columns
            }
            if not failed:
                break
            # An eps-form would differ from these sections by constants, and there are none.
            self.open |= dict.fromkeys(failed, Left.IMPOSSIBLE)
        self._back = inverted(self.factors.at_other, self.pencil.prime)

    def in_canonical(self, rows: Sequence[Mapping[int, Number]]) -> list[ConstantRows]:
        """For each sum of old masters, its coefficients on the canonical ones at a few points."""
        prime, found = self.pencil.prime, [ConstantRows() for _ in rows]
        program = self.system.point.tape.compile([x for row in rows for x in row.values()])
        points = [sample_point(n, prime) for n in range(_POINTS)]
        for form, back in zip(self.forms, (None, self._back), strict=True):
            for t, values in zip(points, form.line.values(program, points), strict=True):
                old = {i: {j: x(t) for j, x in row.items()} for i, row in form.old.items()}
                old = {i: combined(row, back) for i, row in old.items()} if back else old
                remaining = iter(values)
                for row, samples in zip(rows, found, strict=True):
                    samples.append(combined(dict(zip(row, remaining, strict=False)), old))
        return found
