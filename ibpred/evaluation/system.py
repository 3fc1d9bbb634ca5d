"""A family with the auxiliary mass: its masters, their differential equation, and reductions to them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from flint import fmpq

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.errors import ComputationError
from ibpred.evaluation.diagrams import GramMatrix, IndexTuple, ScalarLine, as_fmpq
from ibpred.evaluation.quotients import ETA, Ratio, RowInD, SparseRow
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.build import Line, as_line, with_mass
from ibpred.family.model import Combination, Family, Integral, lines
from ibpred.family.symanzik import symanzik_of
from ibpred.jobs.masters import find_masters
from ibpred.jobs.problem import Problem
from ibpred.jobs.sums import reduce_sums
from ibpred.reduction.conditions import Conditions
from ibpred.resources.settings import Resources


class EtaSystem:
    """A family whose only symbol is eta, with the equation of its masters and the rules of some integrals."""

    def __init__(self, family: Family, masters: Sequence[Integral], resources: Resources) -> None:
        self.family, self.masters, self._resources = family, masters, resources
        self._places = {master: k for k, master in enumerate(masters)}
        self.rules: dict[IndexTuple, RowInD] = {}
        self._derivatives: list[RowInD] = []
        self.blocks: list[list[int]] = []

    def reduce(self, integrals: Iterable[IndexTuple], sums: Sequence[Combination] = ()) -> list[Combination]:
        """Add the rules of the integrals. Returns the sums in masters."""
        name, one = self.family.name, RationalFunction.constant(1)
        missing = [x for x in dict.fromkeys(integrals) if x not in self.rules]
        targets: list[Combination] = [*({Integral(name, x): one} for x in missing), *sums]
        keyed = {str(k): x for k, x in enumerate(targets)}
        table = reduce_sums(Problem((self.family,)), keyed, Conditions(), self._resources)
        if not self._places.keys() >= set(table.masters):
            raise ComputationError("two reductions with the auxiliary mass disagree on their masters")
        rules: list[Combination] = [table.rules[key] for key in keyed]
        self.rules |= {x: self._row(rule) for x, rule in zip(missing, rules, strict=False)}
        return rules[len(missing) :]

    def set_derivatives(self, derivatives: Sequence[Combination]) -> None:
        """That of each master, in masters."""
        self._derivatives = list(map(self._row, derivatives))
        self.blocks = diagonal_blocks([[self._places[x] for x in each] for each in derivatives])

    def matrix(self, d: fmpq) -> list[SparseRow]:
        """A in eta y' = A y."""
        eta = Ratio.power(1)
        return [{j: x * eta for j, x in row.at(d).items()} for row in self._derivatives]

    def _row(self, rule: Combination) -> RowInD:
        return RowInD({self._places[master]: x.expanded() for master, x in rule.items()})


class MassSystem(EtaSystem):
    """The family has one top sector, in which some squared masses hold multiples of eta.

    The denominator j is `scales[j]` times (`lines[j]` - `weights[j]` eta).
    """

    def __init__(self, family: Family, masters: Sequence[Integral], resources: Resources) -> None:
        super().__init__(family, masters, resources)
        self.gram, own = gram_of(family), lines(family.propagators)
        self.lines = {j: line_of(family, j) for j in own}
        self.scales = {j: as_fmpq(_as_line(family, j).scale) for j in own}
        self.weights = {j: weight_of(family, j) for j in own}

    def differentiate(self, integrals: Iterable[IndexTuple]) -> None:
        """Find the differential equation, and in the same reduction the rules of these integrals."""
        self.set_derivatives(self.reduce(integrals, list(map(self._derivative, self.masters))))

    def _derivative(self, master: Integral) -> dict[Integral, RationalFunction]:
        terms = {}
        for j, (index, factor) in enumerate(zip(master.indices, self.family.denominators, strict=True)):
            if index and (
                slope := factor.constant.substitute({ETA: 0}) - factor.constant.substitute({ETA: 1})
            ):
                raised = (*master.indices[:j], index + 1, *master.indices[j + 1 :])
                terms[master._replace(indices=raised)] = slope * index
        return terms


def gram_of(family: Family) -> GramMatrix:
    return tuple(tuple(map(as_fmpq, row)) for row in family.kinematics.gram)


def line_of(family: Family, position: int) -> ScalarLine:
    """The propagator without its factor, at eta = 0."""
    line, loops = _as_line(family, position), len(family.loop_momenta)
    momentum = tuple(as_fmpq(line.momentum.get(name, 0)) for name in family.momenta)
    cut, conjugate = bool(family.cut >> position & 1), family.i0_of(position) == "conjugate"
    return ScalarLine(momentum[:loops], momentum[loops:], _mass(line, 0), cut, conjugate)


def weight_of(family: Family, position: int) -> fmpq:
    """The coefficient of eta in the propagator's squared mass."""
    line = _as_line(family, position)
    return _mass(line, 1) - _mass(line, 0)


def _as_line(family: Family, position: int) -> Line:
    line = as_line(family, family.denominators[position])
    assert line, "point.py refuses other propagators"
    return line


def _mass(line: Line, eta: int) -> fmpq:
    return as_fmpq((RationalFunction.constant(0) + line.mass).substitute({ETA: eta}))


def has_complex_mass(family: Family) -> bool:
    """In a family at a point, eta stands for -i."""
    return any(ETA in family.denominators[j].constant.free_symbols() for j in lines(family.propagators))


def mass_system(family: Family, resources: Resources, line: int | None = None) -> MassSystem:
    """With eta in the complex masses; if there are none, on this line or the one with the fewest masters."""
    if has_complex_mass(family):
        candidates = [family]
    else:
        candidates = [
            with_mass(family, 1 << j, ETA) for j in (_unlike_lines(family) if line is None else [line])
        ]
    found = [(each, find_masters(Problem((each,)), Conditions(), resources).masters) for each in candidates]
    return MassSystem(*min(found, key=lambda pair: len(pair[1])), resources)


def feynman_lines(family: Family) -> int:
    """The propagators that are neither cut nor conjugate, as a sector."""
    return family.propagators & ~family.cut & ~family.lines_with("conjugate")


def within(family: Family, sector: int) -> Family:
    return replace(family, top_sectors=(sector,))


def _unlike_lines(family: Family) -> list[int]:
    """One Feynman line of each set that U + F does not plainly tell apart. At one loop any will do."""
    terms = symanzik_of(FamilyAtPoint(family, GenericPoint())).terms(family.propagators)
    kinds = {}
    for j in reversed(lines(feynman_lines(family))):
        own = Counter((len(x.factors), x.factors.count(j), x.value) for x in terms if j in x.factors)
        kinds[frozenset(own.items())] = j
    return sorted(kinds.values())[: 1 if len(family.loop_momenta) == 1 else None]


def diagonal_blocks(rows: Sequence[Sequence[int]]) -> list[list[int]]:
    """The sets of masters that need one another, each after all that it needs."""
    needs = [sum(1 << j for j in {i, *row}) for i, row in enumerate(rows)]
    for k in range(len(rows)):
        needs = [each | needs[k] if each >> k & 1 else each for each in needs]
    return [[i for i, each in enumerate(needs) if each == needed] for needed in sorted(set(needs))]
