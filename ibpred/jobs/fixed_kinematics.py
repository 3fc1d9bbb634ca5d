"""Checks of --at and --prime for the commands that compute directly at that point."""

from collections.abc import Iterable, Mapping, Sequence

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.primes import require_values
from ibpred.algebra.rational import Exact
from ibpred.errors import InputError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family
from ibpred.family.special_points import singularity
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.conditions import point_text


def kinematic_symbols(families: Sequence[Family]) -> list[str]:
    """The symbols that the families' denominators, products and relations depend on, in the spec's order."""
    point = GenericPoint()
    for family in families:
        FamilyAtPoint(family, point)
        for relation in family.relations:
            list(map(point.number, relation.terms.values()))
    return [name for name in families[0].kinematics.symbols if name in point.inputs]


def without_dimension(values: Mapping[str, Exact]) -> dict[str, Exact]:
    return {name: value for name, value in values.items() if name != DIMENSION}


def check_point(
    families: Sequence[Family], values: Mapping[str, Exact], prime: int | None, extra: Iterable[str] = ()
) -> None:
    """Refuse a point at which the families make no sense. With a prime, `extra` symbols need values too."""
    if prime:
        require_values([*kinematic_symbols(families), *extra], values)
    for family in families if values or prime else ():
        if reason := singularity(family, GenericPoint(fixed=values, prime=prime)):
            where = point_text(without_dimension(values))
            raise InputError(
                f"the kinematics are degenerate at {where}{f' modulo {prime}' if prime else ''}: {reason}; "
                "choose another point"
            )
