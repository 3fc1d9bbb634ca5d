"""Which integrals are the masters: no poles at eps = 0 if it can be helped, then the user's wishes."""

from collections.abc import Mapping

from ibpred import progress
from ibpred.algebra.series import orders
from ibpred.family.model import DIMENSION, Integral
from ibpred.reduction.basis import Basis
from ibpred.reduction.counting import sector_integrals
from ibpred.reduction.rows import Row

# Integrals of one sector and rank, in terms of the masters of that sector.
Equals = dict[Integral, Row]


def avoid_poles(basis: Basis) -> None:
    """Exchange masters for integrals of the same rank that have a pole at d = 4 on them.

    Each exchange lowers the order in eps of the basis's determinant, so this ends, and at the least order.
    """
    system, one = basis.system, basis.system.point.one
    ranks = dict.fromkeys((m.family, m.sector, m.rank) for m in basis.masters if m.rank)
    for name, sector, rank in ranks:
        equals = sector_integrals(system.frames[name], sector, 0, rank)
        while True:
            rows = basis.reduce([{each: one} for each in equals], only=(name, sector))
            if not (worst := _worst_pole(basis, dict(zip(equals, rows, strict=True)))):
                break
            integral, master = worst
            basis.exchange(master, integral, basis.reduce([{integral: one}])[0])


def _worst_pole(basis: Basis, equals: Equals) -> tuple[Integral, Integral] | None:
    """Among the deepest poles, that of the simplest integral on the most complex master."""
    pairs = [
        (each, master) for each, row in equals.items() for master in reversed(row) if master.rank == each.rank
    ]
    found = orders(basis.system.point, [equals[each][master] for each, master in pairs], DIMENSION, 4)
    depths = [order or 0 for order in found]
    return pairs[depths.index(min(depths))] if depths and min(depths) < 0 else None


def prefer(basis: Basis, preferred: Mapping[Integral, Row]) -> None:
    """Bring in each preferred master, in order, for the most complex master that is not preferred."""
    rows, taken, dropped = basis.reduce(preferred.values()), set(), []
    for i, (label, row) in enumerate(zip(preferred, rows, strict=True)):
        if free := [master for master in basis.masters if master in row and master not in taken]:
            basis.exchange(free[-1], label, row, rows[i + 1 :])
            taken.add(label)
        else:
            dropped.append(str(label))
    if dropped:
        shown = ", ".join(dropped[:5]) + (f" and {len(dropped) - 5} more" if len(dropped) > 5 else "")
        progress.note(f"Preferred masters left out, as they are zero or depend on earlier ones: {shown}")
