"""Relations among the masters that IBPs leave in each sector: from symmetries, and from higher sectors."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from ibpred import progress
from ibpred.algebra.linear import Echelon, add_multiple
from ibpred.family.model import Integral
from ibpred.identities.ibp import laporta_actions, laporta_generators
from ibpred.kernel import Detail, Number
from ibpred.reduction.masters.algebraic import (
    SymmetryRelation,
    denominator_relations,
    own_masters,
    symmetry_relations,
)
from ibpred.reduction.masters.basis import Basis, Relation
from ibpred.reduction.masters.eikonal import eikonal_relations
from ibpred.reduction.masters.invariance import doubtful, is_of_group
from ibpred.reduction.rows import Row, integrals_of
from ibpred.reduction.sector import Sector, sector_integrals
from ibpred.reduction.sweep import Sweep
from ibpred.reduction.system import System

_SeedsOf = Callable[[System, Sector], list[Integral]]


class IbpRelation(NamedTuple):
    """One of Laporta's IBPs, by its place in laporta_actions, with this integral as its seed."""

    integral: Integral
    generator: int

    def row(self, system: System) -> Row:
        frame = system.frames[self.integral.family]
        action = laporta_actions(frame, self.integral.sector)[self.generator]
        return integrals_of(frame, action.on(frame, self.integral.indices))


class IbpSum(NamedTuple):
    """A sum of IBPs. A single one may be among the equations that reduce it, and then shows nothing."""

    parts: Sequence[tuple[int, IbpRelation]]  # with their factors

    def row(self, system: System) -> Row:
        row: Row = {}
        for factor, relation in self.parts:
            add_multiple(row, system.point.tape.integer(factor), relation.row(system))
        return row


def algebraic_relations(basis: Basis, keys: Sequence[Sector]) -> list[Relation]:
    """Those from symmetries and among denominators, which `impose` has yet to look at.

    A symmetry that relates a sector's masters on its maximal cut is dealt with at once. It becomes one of the
    sector's equations, so nothing needs reducing in the sectors below.
    """
    system = basis.system
    independent, rest = set(system.independent), list[Relation]()
    for key in keys:
        found = list(symmetry_relations(basis, key)) if key in independent else []
        inner = [each for each in found if key in system.own and (each.map.family, each.map.sector) == key]
        taken = _take_on_cut(basis, key, inner) if inner else []
        rest += [each for each in found if each not in taken]
    if not system.method.maximal_cut:
        rest += [
            each
            for name, sector in keys
            if (name, sector) in system.fractions
            for each in denominator_relations(system.frames[name], sector)
        ]
    if eikonal := [key for key in keys if key[0] in system.eikonal and key in independent]:
        rest += eikonal_relations(
            system, [x for key in eikonal for x in own_masters(system, key) if not x.dots]
        )
    return rest


def _take_on_cut(basis: Basis, key: Sector, relations: Sequence[SymmetryRelation]) -> list[SymmetryRelation]:
    rows = basis.reduce([each.row(basis.system) for each in relations], only=key)
    span: Echelon[Integral, Number] = Echelon(basis.complexity)
    taken = [each for each, row in zip(relations, rows, strict=True) if span.add(row)]
    own = basis.system.own[key]
    own.symmetries += taken
    basis.replace_own(key, [master for master in own.masters if master not in span.solved])
    return taken


def impose(basis: Basis, relations: Sequence[Relation], sectors: Sequence[Sector]) -> None:
    """Make these relations hold, and the low IBPs of these sectors.

    A sum of IBPs that vanishes on its sector's maximal cut can still relate masters below it: Maierhoefer and
    Usovitsch's magic relations (arXiv:1812.01491).
    """
    of_groups, others = list[SymmetryRelation](), list[Relation]()
    for each in relations:
        if isinstance(each, SymmetryRelation) and is_of_group(basis.system, each):
            of_groups.append(each)
        else:
            others.append(each)
    _impose_unless_held(basis, others)
    _impose_ibps(basis, sectors)
    _impose_unless_held(basis, doubtful(basis, of_groups))


def _impose_unless_held(basis: Basis, relations: Sequence[Relation]) -> None:
    if relations and not holds(basis, relations, ()):
        basis.impose(relations)


def impose_higher_ibps(basis: Basis) -> bool:
    """Take seeds up to the rank of the masters below each sector. True if that has removed a master.

    The default basis must never change, so it goes without these. That leaves one too many in prop4m.
    """
    system, before = basis.system, len(basis.imposed)
    counted = [] if system.method.maximal_cut else sorted(system.own, key=system.order)
    seeds = partial(_higher_seeds, basis.masters)
    for _, group in groupby(filter(system.may_relate_masters, counted), lambda key: key[1].bit_count()):
        if not holds(basis, (), level := list(group), seeds=seeds):
            for key in level:
                known = -1
                while known < (known := len(basis.imposed)):
                    basis.impose([sum_of_ibps(system, key, seeds)])
    return len(basis.imposed) > before


def _low_seeds(system: System, key: Sector, ranks: Iterable[int] = (0, 1)) -> list[Integral]:
    return [each for rank in ranks for each in sector_integrals(system.frames[key[0]], key[1], 0, rank)]


def _higher_seeds(masters: Sequence[Integral], system: System, key: Sector) -> list[Integral]:
    below = (x.rank for x in masters if x.family == key[0] and not x.sector & ~key[1])
    return _low_seeds(system, key, range(2, max([2, *below]) + 1))


def _impose_ibps(basis: Basis, sectors: Sequence[Sector]) -> None:
    """Nearly always they hold already, and one random combination shows that."""
    if sectors and not holds(basis, (), sectors):
        basis.impose(_ibps(basis.system, sectors, _low_seeds))


def sum_of_ibps(system: System, key: Sector, seeds: _SeedsOf = _low_seeds) -> IbpSum:
    return IbpSum([(system.point.rng.getrandbits(50), each) for each in _ibps(system, [key], seeds)])


def _ibps(system: System, sectors: Sequence[Sector], seeds: _SeedsOf) -> list[IbpRelation]:
    return [
        IbpRelation(seed, generator)
        for name, sector in sectors
        for seed in seeds(system, (name, sector))
        for generator in range(len(laporta_actions(system.frames[name], sector)))
    ]


def holds(
    basis: Basis,
    relations: Iterable[Relation],
    sectors: Iterable[Sector],
    only: Sequence[Sector] | None = None,
    seeds: _SeedsOf = _low_seeds,
) -> bool:
    system = basis.system
    # With Laporta's IBPs alone, each sector of a large family hands down one dot more than it was handed.
    rows = (each.row(system) for each in relations)
    sweep = Sweep(system, rows, vectors=True, detail=Detail.weights, only=only)
    for name, sector in sectors:
        generators = laporta_generators(system.frames[name], sector)
        sweep.selection.add_equations(generators, seeds(system, (name, sector)))
    with progress.stage("Looking for relations among masters", len(only or system.sectors)) as advance:
        return not basis.occurring(sweep.run(lambda key: advance(1)).remainder())
