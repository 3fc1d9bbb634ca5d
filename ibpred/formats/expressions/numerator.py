"""Expressions in a family's own names: numerators, and the coefficients of integrals."""

from dataclasses import replace
from functools import partial

from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.family.model import Combination, Family
from ibpred.family.numerators.insertion import check_polynomial, inserted
from ibpred.formats.expressions.expression import Scope, naming
from ibpred.formats.expressions.languages import ALIASES, EPSILON
from ibpred.formats.expressions.syntax import names_in
from ibpred.formats.source import Place, clean
from ibpred.formats.spec.definition import family_scope
from ibpred.kinematics.model import DIMENSION, Kinematics
from ibpred.kinematics.polarisations import without_polarisations


def parse_numerator(text: str, family: Family, place: Place | None = None) -> Combination:
    """The family's top-sector integral with this polynomial inserted."""
    text = clean(text)
    with (place or Place("--numerator")).blamed():
        if len(family.top_sectors) > 1:
            raise InputError(
                f"{family.name} has {len(family.top_sectors)} top sectors, so there is no one integral to "
                "insert a numerator into; name integrals by their indices, or keep one top sector"
            )
        if not family.kinematics.parametrisation:
            return _multiplied_out(text, family)
        from ibpred.family.numerators.long_insertion import LongInsertion, abbreviated

        short, meanings = abbreviated(family)
        value = _polynomial(text, short)
        with naming(text):
            insertion = LongInsertion(family, family.top_sectors[0], value, meanings)
            return insertion.combination(partial(_multiplied_out, text, family))


def _multiplied_out(text: str, family: Family) -> Combination:
    value = _polynomial(text, family)
    with naming(text):
        return inserted(family, family.top_sectors[0], value)


def _polynomial(text: str, family: Family) -> RationalFunction:
    value = _scope(family.loop_momenta, family.kinematics, names_in(text)).scalar(text)
    if not family.kinematics.polarisations:
        return value
    with naming(text):
        check_polynomial(family, value)
        return without_polarisations(family.kinematics, family.loop_momenta, value)


def parse_coefficient(text: str, kinematics: Kinematics) -> RationalFunction:
    """A function of the invariants and the dimension."""
    return _scope((), replace(kinematics, polarisations=()), names_in(text)).scalar(text)


def dimension_names(kinematics: Kinematics) -> dict[str, str]:
    """The names that stand for `d` or `eps`, where the spec does not take them for something else."""
    own = {*kinematics.symbols, *kinematics.derived, *kinematics.momenta, *kinematics.polarisations}
    names = {DIMENSION: DIMENSION, EPSILON: EPSILON, **ALIASES}
    return {
        name: meant for name, meant in names.items() if name not in own and meant not in own - {DIMENSION}
    }


def _scope(loop_momenta: tuple[str, ...], kinematics: Kinematics, names: list[str]) -> Scope:
    derived = [name for name in names if name in kinematics.derived]
    scope = family_scope(loop_momenta, kinematics, [DIMENSION, *derived], polarised=True)
    dimension = RationalFunction.symbol(DIMENSION, scope.symbols)
    values = {DIMENSION: dimension, EPSILON: (kinematics.d0 - dimension) / 2}
    meant = {
        name: values[each] for name, each in dimension_names(kinematics).items() if name in (EPSILON, *names)
    }
    return replace(scope, derived={**scope.derived, **meant})
