"""What goes wrong, or becomes equal, when some symbols take special values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import determinant
from ibpred.algebra.rational import Exact
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.causality import arrows, refuse_opposite_velocities
from ibpred.family.model import Combination, Denominator, Family, Integral, lines
from ibpred.family.pinches import pinching_lines, refuse_pinched
from ibpred.family.symanzik import symanzik_of
from ibpred.family.symmetries.maps import Symmetries


def singularity(family: Family, point: GenericPoint) -> str | None:
    """Why the family makes no sense at a point with fixed symbols, if it does not."""
    try:
        frame = FamilyAtPoint(family, point)
    except ZeroDivisionError:
        return "a scalar product or a denominator has a pole"
    if not determinant(frame.gram, point.one):
        return f"G({','.join(family.kinematics.basis)}) vanishes"
    try:
        frame.products(family.top_sectors[0])
    except (ZeroDivisionError, ValueError):
        return "the denominators no longer span the loop scalar products"
    return None


def refuse_pinched_at(
    families: Sequence[Family],
    sums: Iterable[Combination],
    points: Iterable[Mapping[str, Exact]],
    prime: int | None,
) -> None:
    """Refuse the integrals that would be refused if the values of a point were written into the spec.

    With a prime, a whole number that is not negative is a residue, and has no sign.
    """
    points = list(filter(None, points))
    for family, point in product([each for each in families if each.cut and arrows(each)], points):
        with suppress(ZeroDivisionError):  # a pole, which is refused as such
            refuse_opposite_velocities(family, _signed(point, prime))
    symbols = {family: names for family in families if points and (names := _symbols_of_pinches(family))}
    if not symbols:
        return
    integrals = {(x.family, x.sector): x for each in sums for x in each}
    cleared = set()
    for point, (family, names) in product(points, symbols.items()):
        values = {name: value for name, value in _signed(point, prime).items() if name in names}
        if not values or (key := (family, *values.items())) in cleared:
            continue
        cleared.add(key)
        try:
            frame = FamilyAtPoint(_with_values(family, values), GenericPoint())
            for integral in (x for x in integrals.values() if x.family == family.name):
                refuse_pinched(frame, integral)
        except ZeroDivisionError:
            continue  # a pole, which is refused as such
        except InputError as error:
            raise InputError(f"at {','.join(f'{k}={x}' for k, x in values.items())}, {error}") from None


def _signed(point: Mapping[str, Exact], prime: int | None) -> dict[str, Exact]:
    return {name: x for name, x in point.items() if not prime or x < 0 or x.denominator > 1}


def _symbols_of_pinches(family: Family) -> set[str]:
    """The symbols whose values may decide whether lines pinch the contour."""
    pinching = lines(pinching_lines(family))
    if len(family.denominators) == len(family.scalar_products) or len(pinching) < 2:
        return set()
    return {name for j in pinching for x in family.denominators[j].form for name in x.free_symbols()}


def _with_values(family: Family, values: Mapping[str, Exact]) -> Family:
    forms = ((each.text, [x.substitute(values) for x in each.form]) for each in family.denominators)
    return replace(family, denominators=tuple(Denominator(text, (*x[:-1],), x[-1]) for text, x in forms))


def coincidences(
    families: Sequence[Family], masters: Sequence[Integral], point: GenericPoint
) -> Iterator[str]:
    """How symmetries that only hold at the point, such as that of equal masses, relate the masters."""
    frames = {family.name: FamilyAtPoint(family, point) for family in families}
    own: dict[tuple[str, int], list[Integral]] = {}
    for master in masters:
        if master.family in frames and frames[master.family].is_independent(master.sector):
            own.setdefault((master.family, master.sector), []).append(master)
    elsewhere = GenericPoint()
    generic_frames = {family.name: FamilyAtPoint(family, elsewhere) for family in families}
    if not _coefficients_coincide(own, frames, generic_frames):
        return
    special = Symmetries(list(frames.values()), list(own))
    generic = Symmetries(list(generic_frames.values()), list(own))
    for key, (first, *others) in own.items():
        found = special.to_representative(*key)
        if found and not generic.equal_sector(*key):
            theirs = own[found.family, found.sector][0]
            plain = not any(each.rank or each.dots for each in (first, theirs))
            if plain and found.image(first, frames[found.family]) == frames[found.family].integrand(
                theirs.indices
            ):
                yield f"{first} equals {theirs}"
            else:
                yield f"{first} is in a sector equal to that of {theirs}"
        elif others and special.group_order(*key) > max(1, generic.group_order(*key)):
            yield f"a new symmetry may relate {', '.join(map(str, (first, *others)))}"


def _coefficients_coincide(
    sectors: Iterable[tuple[str, int]],
    special: Mapping[str, FamilyAtPoint],
    generic: Mapping[str, FamilyAtPoint],
) -> bool:
    """Whether coefficients of U + F vanish, or become equal up to sign. Every new symmetry needs that."""
    origins: dict[tuple[int, int], int] = {}  # the generic value, by the degree and the value here
    for name, sector in sectors:
        here, there = symanzik_of(special[name]), symanzik_of(generic[name])
        values = {term.factors: term.value for term in here.terms(sector)}
        for term in there.terms(sector):
            degree, value = len(term.factors), values.get(term.factors, 0)
            if not value or origins.setdefault((degree, value), term.value) != term.value:
                return True
            origins[degree, here.prime - value] = there.prime - term.value
    return False
