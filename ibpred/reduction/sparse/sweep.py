"""Takes targets through the sectors of the same families with other numerators, and back to their masters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ibpred import progress
from ibpred.algebra.linear import Echelon, add_multiple
from ibpred.errors import ComputationError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.build import MAX_DENOMINATORS
from ibpred.family.model import Integral
from ibpred.kernel import Number, SectorSet, Selection
from ibpred.reduction.masters.basis import Basis
from ibpred.reduction.masters.relations import algebraic_relations
from ibpred.reduction.rows import Row
from ibpred.reduction.sweep import Sweep
from ibpred.reduction.system import System

WORTH_A_SEARCH = 10_000  # integrals to reduce
_MAX_FAMILIES = 127  # each takes two of the kernel's labels


def sparse_system(system: System) -> System | None:
    """The same sectors, with as many masters of their own. None if no family has better numerators."""
    from ibpred.reduction.sparse.numerators import with_sparse_numerators  # NumPy is slow to import

    frames = system.frames.values()
    if len(frames) > _MAX_FAMILIES or system.eikonal or any(x.overcomplete or x.exponents for x in frames):
        return None
    better = [with_sparse_numerators(frame.family) for frame in frames]
    if not any(better):
        return None
    families = [
        replace(family or frame.family, name=f"{frame.family.name}'", relations=())
        for frame, family in zip(frames, better, strict=True)
    ]
    sparse = system.with_numerators([FamilyAtPoint(family, system.point) for family in families])
    keys = list(sparse.own)
    algebraic_relations(Basis(sparse, keys), keys)  # for those that become a sector's equations
    return sparse


class SparseSweep(Sweep):
    """Its targets are integrals of the `given` system, and its masters those of the `sparse` one."""

    def __init__(self, given: System, sparse: System, targets: Iterable[Mapping[Integral, Number]]) -> None:
        self._given, shift = given, len(sparse.frames) << 32
        self._numbers = {key: given.number(key) + shift for key in given.sectors}
        super().__init__(sparse, targets, vectors=True)
        images = {
            name: [new.linear_form(0, *each) for each in zip(old.coefficients, old.constants, strict=True)]
            for (name, old), new in zip(given.frames.items(), sparse.frames.values(), strict=True)
        }
        for (name, _), number in self._numbers.items():
            if self.selection.pending(number):
                self.selection.substitute(number, 2**32 - 1, images[name], given.labels[name], 1)

    def _new_selection(self, seed: int) -> Selection[Integral]:
        sparse = self.system
        sizes = {name: frame.size for name, frame in (sparse.frames | self._given.frames).items()}
        sectors = SectorSet([*map(sparse.number, sparse.sectors), *self._numbers.values()])
        return Selection(sparse.point.tape, Integral, sizes, sectors, seed)


def reduce_in(sparse: System, basis: Basis, targets: Sequence[Mapping[Integral, Number]]) -> list[Row]:
    """Each target in the masters of the basis."""
    one, masters = sparse.point.one, sorted(basis.meanings, key=basis.complexity)
    sweep = SparseSweep(basis.system, sparse, [*targets, *({each: one} for each in masters)])
    selection = sweep.run_with_progress("Selecting equations")
    with progress.stage("Solving the equations"):
        rows = selection.solve({own: {own: one} for own in selection.remainder()})
        meanings = _meanings(sparse, basis, dict(zip(masters, rows[len(targets) :], strict=True)))
        # With no sector to solve, a sweep only substitutes.
        return Sweep(sparse, rows[: len(targets)], fewest_lines=MAX_DENOMINATORS + 1).run().solve(meanings)


def _meanings(sparse: System, basis: Basis, rows: Mapping[Integral, Row]) -> dict[Integral, Row]:
    """The sparse system's own masters in the basis, from the `rows` of the given system's own ones."""
    one = sparse.point.one
    complexity = Basis(sparse, []).complexity
    echelon: Echelon[Integral, Number] = Echelon(lambda x: complexity(x) if x.family in sparse.frames else ())
    for master, row in rows.items():
        echelon.add({**row, master: -one})
    meanings: dict[Integral, Row] = {own: {} for each in sparse.own.values() for own in each.masters}
    if meanings.keys() != echelon.solved.keys():
        raise ComputationError("a change of numerators has changed the number of masters")
    for own, row in echelon.solved.items():
        for master, x in row.items():
            add_multiple(meanings[own], x, basis.meanings[master])
    return meanings
