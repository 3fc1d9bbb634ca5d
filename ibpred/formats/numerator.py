"""Expressions in a family's own names: numerators, and the coefficients of integrals."""

from collections.abc import Collection
from dataclasses import replace

from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.family.insertion import inserted
from ibpred.family.model import DIMENSION, Combination, Family, Kinematics
from ibpred.family.polarisations import polarisation_symbols, without_polarisations
from ibpred.formats.definition import family_scope
from ibpred.formats.expression import Scope
from ibpred.formats.source import Place, clean, quoted
from ibpred.formats.syntax import names_in

EPSILON = "eps"


def parse_numerator(text: str, family: Family, place: Place | None = None) -> Combination:
    """The family's top-sector integral with this polynomial inserted."""
    text = clean(text)
    with (place or Place("--numerator")).blamed():
        if len(family.top_sectors) > 1:
            raise InputError(
                f"{family.name} has {len(family.top_sectors)} top sectors, so there is no one integral to "
                "insert a numerator into; name integrals by their indices, or keep one top sector"
            )
        value = _scope(family.loop_momenta, family.kinematics, names_in(text)).scalar(text)
        try:
            if family.kinematics.polarisations:
                _check_polynomial(value, family)
                value = without_polarisations(family, value)
            return inserted(family, family.top_sectors[0], value)
        except InputError as error:
            raise InputError(f"in {quoted(text)}, {error}") from None


def parse_coefficient(text: str, kinematics: Kinematics) -> RationalFunction:
    """A function of the invariants and the dimension."""
    scope = _scope(
        (), replace(kinematics, polarisations=()), names_in(text), polarisation_symbols(kinematics)
    )
    return scope.scalar(text)


def means_dimension(name: str, kinematics: Kinematics) -> bool:
    """Whether the name is `eps`, and not one of the spec's own."""
    own = (*kinematics.symbols, *kinematics.momenta, *kinematics.polarisations)
    return name == EPSILON and name not in own


def _scope(
    loop_momenta: tuple[str, ...], kinematics: Kinematics, names: list[str], extra: Collection[str] = ()
) -> Scope:
    known = [*kinematics.derived, *polarisation_symbols(kinematics), *extra]
    scope = family_scope(loop_momenta, kinematics, [DIMENSION, *(x for x in names if x in known)], True)
    if not means_dimension(EPSILON, kinematics):
        return scope
    epsilon = (4 - RationalFunction.symbol(DIMENSION, scope.symbols)) / 2
    return replace(scope, derived={**scope.derived, EPSILON: epsilon})


def _check_polynomial(value: RationalFunction, family: Family) -> None:
    below = RationalFunction(value.denominator).free_symbols()
    if any("." in name and name.split(".")[0] in family.loop_momenta for name in below):
        raise InputError("a numerator must be a polynomial in the loop momenta; put other factors in indices")
