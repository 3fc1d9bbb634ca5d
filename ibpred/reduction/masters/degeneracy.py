"""Whether the masters of generic kinematics are still masters at a given point."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from random import Random

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import determinant
from ibpred.algebra.rational import Exact
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import ONE, Family, Integral
from ibpred.family.sectors import is_scaleless
from ibpred.family.special_points import coincidences
from ibpred.kernel import Program
from ibpred.kinematics.model import DIMENSION
from ibpred.phrases import counted
from ibpred.reduction.masters.search import default_basis
from ibpred.reduction.one_sector.counting import laporta_masters
from ibpred.reduction.one_sector.fewer_legs import with_fewer_legs
from ibpred.reduction.rows import Row
from ibpred.reduction.saved import Saved
from ibpred.reduction.sector import Sector, sector_integrals
from ibpred.reduction.sweep import reduce_on_cuts
from ibpred.reduction.system import Method, System
from ibpred.resources.settings import ONE_CORE, Resources

ADVICE = (
    "Take another point, or write these values into the spec in place of the symbols, "
    "which gives the masters of those kinematics"
)
_MOST_NAMED = 6


def note_equal_masters(
    families: Sequence[Family], masters: Sequence[Integral], values: Mapping[str, Exact], prime: int | None
) -> None:
    """Say which masters become equal at these values. The rules still hold there."""
    fixed = {name: value for name, value in values.items() if name != DIMENSION}
    if fixed and (found := list(coincidences(families, masters, GenericPoint(0, fixed, prime)))):
        more = f"; and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
        progress.note(
            f"at this point {'; '.join(found[:_MOST_NAMED])}{more}. "
            "For fewer masters, write these values into the spec in place of the symbols"
        )


def witnesses(system: System, sectors: Sequence[Sector]) -> list[Row]:
    """The integrals next to each sector's masters, reduced on its maximal cut."""
    # Only a family's own denominators show when the symbols in their factors make them dependent.
    plain = {
        name
        for name, frame in system.frames.items()
        if all(x.is_constant() for each in frame.family.denominators for x in each.coefficients)
    }
    whole: list[Sector] = []
    smaller: dict[FamilyAtPoint, dict[Sector, Sector]] = {}
    for key in sectors:
        frame, is_long = system.frames[key[0]], system.own[key].counted[-1].rank > 0
        if is_long and key[0] in plain and (found := with_fewer_legs(frame, key[1])):
            smaller.setdefault(found.frame, {})[key[0], found.sector] = key
        else:
            whole.append(key)
    rows = _neighbours(system, whole)
    for frame, keys in smaller.items():
        alone = _on_maximal_cuts(frame, [sector for _, sector in keys], False, system.resources)
        alone.count_as(system, keys)
        rows += [*_neighbours(alone, keys), {ONE: 1 / determinant(frame.gram, frame.point.one)}]
    return rows


def _on_maximal_cuts(
    frame: FamilyAtPoint, tops: Iterable[int], symmetries: bool, resources: Resources
) -> System:
    frames = [FamilyAtPoint(replace(frame.family, top_sectors=tuple(tops)), frame.point)]
    return System(
        frames, symmetries, Method(None, None, maximal_cut=True), resources, Saved(None, frames, ())
    )


def _neighbours(system: System, sectors: Iterable[Sector]) -> list[Row]:
    neighbours = []
    for name, sector in sectors:
        frame, rank = system.frames[name], system.own[name, sector].counted[-1].rank
        neighbours += sector_integrals(frame, sector, 1, 0) + sector_integrals(frame, sector, 0, rank + 1)
    return reduce_on_cuts(system, neighbours)


class DegeneracyTest:
    """A master can only become reducible where a pivot of its sector vanishes.

    So the short program of the witnesses clears nearly all points, and only the rest are counted anew.
    """

    def __init__(self, system: System, sectors: Iterable[Sector], witnesses: Iterable[Row]) -> None:
        self.system, self.sectors = system, list(sectors)
        point = system.point
        numbers = [1 / determinant(frame.gram, point.one) for frame in system.frames.values()]
        numbers += [x for row in witnesses for x in row.values()]
        self._inputs, self._numbers, self._is_first = list(point.inputs), numbers, True

    @cached_property
    def _program(self) -> Program:
        return self.system.point.tape.compile(self._numbers)

    def reason(self, values: Mapping[str, Exact], prime: int | None) -> str | None:
        fixed = {name: value for name, value in values.items() if name != DIMENSION}
        if not fixed or self._regular(fixed, prime or self.system.point.primes[0]):
            return None
        try:
            return self._recount(GenericPoint(0, fixed, prime))
        except ZeroDivisionError:
            return "the denominators are singular or no longer independent"

    def _regular(self, fixed: Mapping[str, Exact], prime: int) -> bool:
        if any(value.denominator % prime == 0 for value in fixed.values()):
            return False
        rng = Random("regular")
        values = [fixed.get(name, rng.randrange(prime)) for name in self._inputs]
        residues = array("Q", [x.numerator * pow(x.denominator, -1, prime) % prime for x in values])
        if self._is_first:  # often the only one, for which a program takes more time and memory
            self._is_first = False
            others = [0] * (len(self.system.point.inputs) - len(residues))
            return self.system.point.tape.evaluate(self._numbers, prime, [*residues, *others]) is not None
        return not self._program.run(prime, residues, True)[1]

    def _recount(self, point: GenericPoint) -> str | None:
        frames = {name: FamilyAtPoint(frame.family, point) for name, frame in self.system.frames.items()}
        if not all(determinant(frame.gram, point.one) for frame in frames.values()):
            return "the Gram determinant of the legs vanishes"
        self.system.count(self.sectors)
        for name, sector in self.sectors:
            frame, generic = frames[name], len(self.system.own[name, sector].counted)
            corner = frame.family.corner(sector)
            if frame.variables(sector) != self.system.frames[name].variables(
                sector
            ) and not frame.is_independent(sector):
                return f"the propagators of {corner} are linearly dependent"
            if is_scaleless(frame, sector):
                return f"{corner} is scaleless"
            if (special := len(laporta_masters(frame, sector))) != generic:
                here, elsewhere = (
                    self._with_symmetries(x, sector) for x in (frame, self.system.frames[name])
                )
                if here != elsewhere:
                    return f"the sector of {corner} has {counted(here, 'master')} instead of {elsewhere}"
                return (
                    f"IBPs leave {counted(special, 'master')} instead of {generic} in the sector of {corner}"
                )
        return None

    def _with_symmetries(self, frame: FamilyAtPoint, sector: int) -> int:
        """The sector's number of masters as a user would count it, on its maximal cut."""
        alone = _on_maximal_cuts(frame, [sector], bool(self.system.symmetries), ONE_CORE)
        return len(default_basis(alone, None).masters)
