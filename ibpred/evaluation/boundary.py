"""The masters at large eta, as series in x = 1/eta.

In a region, k loop momenta are hard, of order sqrt(eta), and it gives x^(-k d/2) times a Laurent series. The
equation leaves a few constants in that series. No integrand is expanded to fix them. Instead, the first term
of a scalar integral with dots, a probe, is a hard vacuum integral times a soft scalar one, and earlier terms
vanish. Each such term is a linear condition on the constants. Those that are not needed check the others.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement
from typing import Any, NamedTuple

from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq, fmpq_mat, nmod

from ibpred.errors import ComputationError
from ibpred.evaluation.diagrams import IndexTuple, Known, ScalarIntegral, ScalarLine, Subgraph, independent
from ibpred.evaluation.frobenius import SeriesSolutions, fuchsian, inverted
from ibpred.evaluation.numerics.matrices import MODULAR, ROUNDED, independent_modular
from ibpred.evaluation.path import Accuracy
from ibpred.evaluation.quotients import SparseRow, SpecialDimension, matrix_at, times
from ibpred.evaluation.system import MassSystem
from ibpred.family.model import lines

GENERIC_D = 4 - fmpq(202, 7919)  # where the conditions are chosen

_MOST_DOTS = 5
_MOST_SPARE = 40  # conditions of one kind that are checked
_VANISHING_TERMS = 4  # that are taken of a probe which has no region


class FailedCheck(ComputationError):
    """A spare boundary condition does not hold. Too low a precision may be the cause."""


class _MassRegion(NamedTuple):
    loops: int  # that are hard
    hard: Subgraph  # at eta = 1, with the soft lines that hold eta as constants
    soft: Subgraph
    jacobian: fmpq

    def first_power(self, probe: IndexTuple) -> int | None:
        if self.hard.vanishes(probe) or self.soft.vanishes(probe):
            return None
        return sum(probe[j] for j in self.hard.lines)


class _Condition(NamedTuple):
    """The term x^(power - k d/2) of the probe is the sum of the first terms of these regions."""

    probe: IndexTuple
    power: int
    regions: tuple[int, ...]


class _AtInfinity:
    """The solutions at infinity for one d, by their number of hard loops."""

    def __init__(self, system: MassSystem, matrix: Sequence[SparseRow], d: fmpq) -> None:
        self._system, self._d = system, d
        equation, self.masters = fuchsian(inverted(matrix), system.blocks)
        exponents = [-k * d / 2 for k in range(len(system.family.loop_momenta) + 1)]
        self.solutions = [SeriesSolutions(equation, x) for x in exponents]
        self.shape = [(len(equation.resonances(x.exponent)), x.count) for x in self.solutions]
        self._rows: dict[IndexTuple, SparseRow] = {}

    def row(self, probe: IndexTuple) -> SparseRow:
        if probe not in self._rows:
            rule = self._system.rules[probe].at(self._d)
            self._rows[probe] = times({j: x.inverted() for j, x in rule.items()}, self.masters)
        return self._rows[probe]

    def left_side(self, solutions: SeriesSolutions, condition: _Condition) -> list[Any]:
        return solutions.coefficient(self.row(condition.probe), condition.power)


class Boundary:
    """Chooses the conditions once, for all d. The `targets` are reduced together with the first probes."""

    def __init__(self, system: MassSystem, targets: Sequence[IndexTuple]) -> None:
        self._system, self._regions = system, list(_regions(system))
        every = {x.sector for x in system.masters}
        probes = [*self._probes(0, every), *self._probes(1, every)]
        system.differentiate([*targets, *probes])
        expansion = _AtInfinity(system, system.matrix(GENERIC_D), GENERIC_D)
        self._shape = expansion.shape
        found: list[list[tuple[_Condition, list[nmod]]]] = [[] for _ in self._shape]
        # Further probes are first sought only in the sectors that lack conditions.
        for dots in range(2, _MOST_DOTS + 2):
            for k, each in enumerate(found):
                new = (x for probe in probes for x in self._conditions(expansion, k, probe))
                each += [(x, expansion.left_side(expansion.solutions[k], x)) for x in new]
            places = [independent_modular([left for _, left in each]) for each in found]
            fixed = ([each[i][1] for i in own] for each, own in zip(found, places, strict=True))
            if not (sectors := set().union(*map(self._open_sectors, expansion.solutions, fixed))):
                break
            if dots > _MOST_DOTS:
                raise ComputationError("the boundary conditions at infinite mass do not fix the integrals")
            system.reduce(probes := list(self._probes(dots, sectors if dots < 4 else every)))
        self._needed = [[each[i][0] for i in own] for each, own in zip(found, places, strict=True)]
        self._narrow_regions()
        self._spare = []
        for each, needed in zip(found, self._needed, strict=True):
            usable = [
                x for x, left in each if x not in needed and (x.regions or any(left)) and self._is_at_hand(x)
            ]
            kinds = [x for x in usable if x.regions], [x for x in usable if not x.regions]
            self._spare.append([x for own in kinds for x in own[:: len(own) // _MOST_SPARE + 1]])

    def requests(self, checking: bool) -> Iterator[ScalarIntegral]:
        """The simpler integrals that the conditions hold."""
        for conditions in (*self._needed, *(self._spare if checking else ())):
            for probe, region in ((x.probe, self._regions[i]) for x in conditions for i in x.regions):
                yield from (*region.hard.requests(probe), *region.soft.requests(probe))

    def masters(
        self, matrix: Sequence[SparseRow], d: fmpq, log_eta: acb, known: Known, accuracy: Accuracy
    ) -> list[acb]:
        """The values of the masters at a large eta."""
        expansion, size = _AtInfinity(self._system, matrix, d), len(matrix)
        if expansion.shape != self._shape:
            raise SpecialDimension
        total = acb_mat(size, 1)
        for k, shadow in enumerate(expansion.solutions):
            spare = self._spare[k] if accuracy.checking else []
            right = [self._right_side(x, d, known) for x in (*self._needed[k], *spare)]
            with ctx.workprec(2 * ctx.prec):  # powers of 1/eps cancel
                solutions = SeriesSolutions(shadow.system, shadow.exponent, shadow)
                constants = _constants(
                    expansion, (shadow, solutions), [*self._needed[k], *spare], right, accuracy
                )
            if any(right[: shadow.count]):
                units = [1] if all(x.imag == 0 for x in constants.entries()) else [1, 1j]
                parts = arb_mat([[x.real, x.imag][: len(units)] for x in constants.entries()])
                total += solutions.at(parts, -log_eta, accuracy.terms) * acb_mat(len(units), 1, units)
        return (matrix_at(expansion.masters, size, (-log_eta).exp()) * total).mid().entries()

    def _probes(self, dots: int, sectors: set[int]) -> Iterator[IndexTuple]:
        for sector in sorted(sectors, key=lambda x: (x.bit_count(), x)):
            corner = self._system.family.corner(sector).indices
            for dotted in combinations_with_replacement(lines(sector), dots):
                yield tuple(x + dotted.count(j) for j, x in enumerate(corner))

    def _open_sectors(self, solutions: SeriesSolutions, fixed: Sequence[list[nmod]]) -> set[int]:
        """The lowest ones of the solutions that these conditions leave free."""
        if len(fixed) == solutions.count:
            return set()
        free, rank = MODULAR.of(fixed, solutions.count).nullspace()
        terms, masters = (
            [(x * free).tolist() for x in solutions.terms.values()],
            self._system.masters,
        )
        order = sorted(range(len(masters)), key=lambda i: masters[i].sector.bit_count())
        places = independent_modular([each[i][:rank] for i in order for each in terms])
        return {masters[order[k // len(terms)]].sector for k in places}

    def _conditions(self, expansion: _AtInfinity, loops: int, probe: IndexTuple) -> Iterator[_Condition]:
        own = {i: x.first_power(probe) for i, x in enumerate(self._regions) if x.loops == loops}
        powers = {i: power for i, power in own.items() if power is not None}
        first = (
            min((x.order for x in expansion.row(probe).values()), default=0)
            + expansion.solutions[loops].first
        )
        last = min(powers.values(), default=first + _VANISHING_TERMS - 1)
        for power in range(min(first, last), last + 1):
            yield _Condition(probe, power, tuple(i for i in powers if powers[i] == power))

    def _narrow_regions(self) -> None:
        """Keep only the lines that the needed conditions have, since each further one costs a flow."""
        for i, region in enumerate(self._regions):
            probes = [x.probe for x in self._needed[region.loops] if i in x.regions]
            narrow = region._replace(hard=region.hard.used_by(probes), soft=region.soft.used_by(probes))
            self._regions[i] = narrow

    def _is_at_hand(self, condition: _Condition) -> bool:
        """Whether the narrowed regions have all the lines of this condition."""
        own = {j for j, index in enumerate(condition.probe) if index}
        return all(
            own <= {*self._regions[i].hard.lines, *self._regions[i].soft.lines} for i in condition.regions
        )

    def _right_side(self, condition: _Condition, d: fmpq, known: Known) -> list[acb]:
        probe, factor = condition.probe, fmpq(1)
        for j, scale in self._system.scales.items():
            factor /= scale ** probe[j]
        return [
            x.hard.value(probe, d, known)
            * x.soft.value(probe, d, known)
            * arb(x.jacobian) ** arb(-d)
            * factor
            for x in map(self._regions.__getitem__, condition.regions)
        ]


def _constants(
    expansion: _AtInfinity,
    both: tuple[SeriesSolutions, SeriesSolutions],
    conditions: Sequence[_Condition],
    right: Sequence[Sequence[acb]],
    accuracy: Accuracy,
) -> acb_mat:
    """Those of the solutions, which are given modulo the prime and rounded. The last conditions are spare."""
    count = both[0].count
    modular, rounded = ([expansion.left_side(x, each) for each in conditions] for x in both)
    if len(independent_modular(modular[:count])) < count:
        raise SpecialDimension
    inverse = (
        ROUNDED.solve(ROUNDED.of(rounded[:count], count), arb_mat(count, count, 1))
        if count
        else arb_mat(0, 0)
    )
    exactly = MODULAR.of(modular[count:], count) * MODULAR.of(modular[:count], count).inv()
    weights = ROUNDED.of(rounded[count:], count) * inverse
    for i, own in enumerate(right[count:]):
        terms = [-x * weights[i, j] for j in range(count) if exactly[i, j] for x in right[j]]
        _check_vanishes([*terms, *own], accuracy)
    return acb_mat(inverse) * acb_mat(count, 1, [sum(each) for each in right[:count]])


def _regions(system: MassSystem) -> Iterator[_MassRegion]:
    """One for each space of soft loop momenta that lines without eta span. Cut lines stay soft."""
    every, loops = system.lines, len(system.family.loop_momenta)
    light, seen = [j for j in every if not system.weights[j]], set()
    for rank in range(loops + 1):
        for chosen in combinations(light, rank):
            vectors = [every[j].loops for j in (*chosen, *every)]
            if (basis := independent(vectors))[:rank] != list(range(rank)):
                continue
            change = fmpq_mat([list(vectors[k]) for k in basis])
            flows = (fmpq_mat([list(x.loops) for x in every.values()]) * change.inv()).tolist()
            soft, hard = {}, {}
            for (j, line), flow in zip(every.items(), flows, strict=True):
                if j in light and not any(flow[rank:]):
                    soft[j] = line._replace(loops=tuple(flow[:rank]))
                else:
                    hard[j] = ScalarLine(tuple(flow[rank:]), (), system.weights[j])
            if (key := frozenset(soft)) not in seen and not any(every[j].cut for j in hard):
                seen.add(key)
                parts = Subgraph(hard, (), loops - rank), Subgraph(soft, system.gram, rank)
                yield _MassRegion(loops - rank, *parts, abs(change.det()))


def _check_vanishes(terms: Sequence[acb], accuracy: Accuracy) -> None:
    size = sum((abs(x) for x in terms), arb(0)).mid()
    if not abs(sum(terms, acb(0))).mid() <= (size / 10 ** (accuracy.digits // 2)).mid():
        raise FailedCheck("a spare boundary condition does not hold, so no value can be trusted")
