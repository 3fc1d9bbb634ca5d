"""Which integrals are the masters: those that keep denominators simple, and then the user's wishes."""

from collections.abc import Callable, Collection, Mapping, Sequence
from random import Random

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import add_multiple, combined
from ibpred.algebra.series import InOneSymbol
from ibpred.family.model import Integral
from ibpred.kernel import Number
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.masters.basis import Basis
from ibpred.reduction.rows import Row
from ibpred.reduction.sector import Sector, sector_integrals
from ibpred.reduction.sweep import Sweep, reduce_on_cuts

# From a basis, and the masters that must stay in it, to the integrals that are to come in.
BasisChoice = Callable[[Basis, Collection[Integral]], Sequence[Integral]]


def choose_among_equals(basis: Basis) -> None:
    """Within each rank: no poles at d = 4, and then no denominators that mix d with the kinematics.

    An exchange multiplies the basis's determinant by the new master's coefficient on the old one, so each
    lowers the number of that determinant's zeros of these two kinds. The outcome must never change.
    """
    system, one = basis.system, basis.system.point.one
    levels = dict.fromkeys((m.family, m.sector, m.rank) for m in basis.masters if m.rank)
    equals = {level: sector_integrals(system.frames[level[0]], level[1], 0, level[2]) for level in levels}
    candidates = [each for level in equals.values() for each in level]
    of_sector: dict[Sector, dict[Integral, Row]] = {}
    for each, rule in zip(candidates, reduce_on_cuts(system, candidates), strict=True):
        of_sector.setdefault((each.family, each.sector), {})[each] = rule
    for (name, sector, _), level in equals.items():
        key = name, sector
        rules = of_sector[key]
        while exchange := _best_exchange(basis, level, in_masters(basis, key, level, rules)):
            new, old = exchange
            if basis.stands_alone(key):
                basis.replace_own(key, [*(master for master in basis.masters_of(key) if master != old), new])
                _exchange_in(rules, old, new, one)
            else:
                basis.exchange(old, new, basis.reduce([{new: one}])[0])


def _exchange_in(rules: Mapping[Integral, Row], old: Integral, new: Integral, one: Number) -> None:
    relation = {**rules[new], new: -one}
    for row in rules.values():
        if old in row:
            add_multiple(row, -row[old] / relation[old], relation)


def in_masters(
    basis: Basis, key: Sector, integrals: Sequence[Integral], rules: Mapping[Integral, Row]
) -> list[Row]:
    """The terms with the sector's masters, simplest first."""
    masters, rows = basis.masters_of(key), []
    for each in integrals:
        row = combined(rules[each], basis.meanings)
        rows.append({master: row[master] for master in masters if master in row})
    return rows


def _best_exchange(
    basis: Basis, equals: Sequence[Integral], rows: Sequence[Row]
) -> tuple[Integral, Integral] | None:
    """Among those that gain the most: the simplest integral, for the most complex master."""
    point = basis.system.point
    factors = {
        (each, master): row[master]
        for each, row in zip(equals, rows, strict=True)
        for master in reversed(row)
        if master.rank == each.rank
    }
    functions = InOneSymbol(point, list(factors.values()), DIMENSION)
    costs = list(zip((order or 0 for order in functions.orders(4)), _mixing(point, functions), strict=True))
    return list(factors)[costs.index(min(costs))] if min(costs) < (0, 0) else None


def _mixing(point: GenericPoint, factors: InOneSymbol) -> list[int]:
    """How many more zeros than poles in d move with the kinematics."""
    rng = Random(point.primes[1])
    elsewhere = {name: rng.randrange(point.primes[0]) for name in point.inputs}
    counts = []
    for here, there in zip(factors.slices(), factors.slices(elsewhere), strict=True):
        zeros, poles = (a.degree() - a.gcd(b).degree() for a, b in zip(here, there, strict=True))
        counts.append(zeros - poles)
    return counts


def prefer(basis: Basis, preferred: Mapping[Integral, Row], kept: Collection[Integral] = ()) -> None:
    """Bring in each preferred master, in order, for the most complex one that is neither that nor `kept`."""
    if not preferred:
        return
    # A canonical basis has hundreds of integrals with dots, which Laporta's IBPs alone take minutes for.
    sweep = Sweep(basis.system, preferred.values(), vectors=True)
    rows = basis.solve(sweep.run_with_progress("Reducing the preferred masters"))
    taken, dropped = set(kept), []
    for i, (label, row) in enumerate(zip(preferred, rows, strict=True)):
        if free := [master for master in basis.masters if master in row and master not in taken]:
            basis.exchange(free[-1], label, row, rows[i + 1 :])
            taken.add(label)
        else:
            dropped.append(str(label))
    if dropped:
        shown = ", ".join(dropped[:5]) + (f" and {len(dropped) - 5} more" if len(dropped) > 5 else "")
        progress.note(f"Preferred masters left out, as they are zero or depend on earlier ones: {shown}")
