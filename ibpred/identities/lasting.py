"""Lines with an exponent, as the kernel sees them.

The kernel tells a sector by the signs of the indices, but such a line never cancels. So it gets two
variables: z has its dots and stays in the denominator, and w, after the family's own, has its powers in the
numerator. To the kernel z is then a cut line and w a numerator. One more generator says that w/z = 1.
"""

from array import array
from collections.abc import Mapping, Sequence

from ibpred.algebra.linear import added_up
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.identities.partial_fractions import in_variables
from ibpred.kernel import Generators, Number, Pending, Polynomial, SectorSet, Selection

_ROW = 32  # bytes of an integrand in Pending.arrays

_Generator = tuple[Polynomial, Sequence[Polynomial]]  # a divergence, and slopes


def twins(frame: FamilyAtPoint) -> dict[int, int]:
    """The position of each z, with that of its w."""
    return {j: frame.size + k for k, j in enumerate(frame.exponents)}


def split(frame: FamilyAtPoint, indices: Sequence[int]) -> tuple[int, ...]:
    """An integral's indices in the kernel."""
    own = (max(index, 1) if j in frame.exponents else index for j, index in enumerate(indices))
    return (*own, *(min(indices[j] - 1, 0) for j in frame.exponents))


def merged(frame: FamilyAtPoint, indices: Sequence[int]) -> Integral:
    """The integral that has these indices in the kernel."""
    total = list(indices[: frame.size])
    for z, w in twins(frame).items():
        total[z] += indices[w]
    return frame.family.integral(total)


def merged_integrands(frame: FamilyAtPoint, rows: bytes) -> bytes:
    """Merge the exponents in Pending.arrays, as `merged` does with indices."""
    if not frame.exponents:
        return rows
    powers = array("b", rows)
    for z, w in twins(frame).items():
        powers[z::_ROW] = array("b", map(sum, zip(powers[z::_ROW], powers[w::_ROW], strict=True)))
        powers[w::_ROW] = array("b", bytes(len(rows) // _ROW))
    return powers.tobytes()


def generators(frame: FamilyAtPoint, actions: Sequence[_Generator]) -> Generators:
    """The actions for the kernel."""
    return Generators([_doubled_action(frame, *each) for each in actions] if frame.exponents else actions)


def sector_generators(frame: FamilyAtPoint, sector: int, actions: Sequence[_Generator]) -> Generators:
    """The actions; then the `dependences`; and then w/z - 1 for each line."""
    if not frame.exponents:
        return Generators(actions)
    found = [
        _doubled_action(frame, *each) for each in (*actions, *((x, ()) for x in dependences(frame, sector)))
    ]
    zero, one = (_doubled(frame, frame.constant(x)) for x in (frame.point.zero, frame.point.one))
    for j, exponent in frame.exponents.items():
        # As a slope of z, it lets a vector change the line by a multiple of w in place of z.
        slope = _doubled(frame, frame.variable(j)) * _doubled(frame, frame.variable(j, -1)) - one
        found.append((slope * -exponent, [slope if k == j else zero for k in range(frame.size)]))
    return Generators(found)


def dependences(frame: FamilyAtPoint, sector: int) -> list[Polynomial]:
    """Zero, as each such line minus the sum of other lines that it is. Partial fractions cannot remove it."""
    variables = frame.variables(sector)
    return [frame.variable(j) - in_variables(frame, sector, j) for j in frame.exponents if j not in variables]


def _doubled_action(frame: FamilyAtPoint, divergence: Polynomial, slopes: Sequence[Polynomial]) -> _Generator:
    of_w = [_doubled(frame, slopes[j], all_in_w=True) for j in frame.exponents if slopes]
    return _doubled(frame, divergence), [*(_doubled(frame, x) for x in slopes), *of_w]


def _doubled(frame: FamilyAtPoint, factor: Polynomial, all_in_w: bool = False) -> Polynomial:
    """A factor of integrands, with w for each such line in a numerator."""
    terms = {}
    for powers, x in factor.terms().items():
        moved = {j: powers[j] if all_in_w else max(powers[j], 0) for j in frame.exponents}
        terms[*(power - moved.get(j, 0) for j, power in enumerate(powers)), *moved.values()] = x
    return Polynomial(frame.tape, frame.size + len(frame.exponents), terms)


class LastingSelection(Selection):  # type: ignore[type-arg]  # only its stub is generic
    """A Selection that takes and returns the families' own integrals."""

    def __init__(self, frames: Mapping[str, FamilyAtPoint], sectors: SectorSet, seed: int) -> None:
        sizes = {name: frame.size + len(frame.exponents) for name, frame in frames.items()}
        self._frames, self._by_label = frames, list(frames.values())
        self._aliases: dict[Integral, list[Integral]] = {}  # the kernel's, of the last `keys`
        super().__init__(self._by_label[0].tape, Integral, sizes, sectors, seed)

    def add_target(self, combination: dict[Integral, Number], weight: int | None = None) -> None:
        super().add_target({self._split(each): x for each, x in combination.items()}, weight)

    def add_equations(self, generators: Generators, seeds: list[Integral]) -> None:
        super().add_equations(generators, list(map(self._split, seeds)))

    def keys(self, pending: Pending) -> list[Integral]:
        self._aliases = {}
        for each in super().keys(pending):
            self._aliases.setdefault(self._merged(each), []).append(each)
        return list(self._aliases)

    def define(self, key: Integral, rule: dict[Integral, Number]) -> None:
        for alias in self._aliases[key]:
            super().define(alias, {self._split(each): x for each, x in rule.items()})

    def substitute(
        self, sector: int, variables: int, images: Sequence[Polynomial], label: int, sign: int
    ) -> None:
        source, target = self._by_label[sector >> 32], self._by_label[label]
        doubled = [_doubled(target, each) for each in images]
        for j in source.exponents:
            doubled.append(doubled[j])
            terms = {(*powers, *[0] * len(target.exponents)): x for powers, x in images[j].terms().items()}
            doubled[j] = Polynomial(target.tape, target.size + len(target.exponents), terms)
        super().substitute(sector, variables, doubled, label, sign)

    def remainder(self) -> dict[Integral, int]:
        return added_up((self._merged(each), x) for each, x in super().remainder().items())

    def solve(self, meanings: dict[Integral, dict[Integral, Number]]) -> list[dict[Integral, Number]]:
        return super().solve({each: meanings[self._merged(each)] for each in super().remainder()})

    def equations(self) -> list[dict[Integral, Number]]:
        rows = (added_up((self._merged(each), x) for each, x in row.items()) for row in super().equations())
        return list(filter(None, ({each: x for each, x in row.items() if x} for row in rows)))

    def _split(self, integral: Integral) -> Integral:
        return Integral(integral.family, split(self._frames[integral.family], integral.indices))

    def _merged(self, integral: Integral) -> Integral:
        return merged(self._frames[integral.family], integral.indices)
