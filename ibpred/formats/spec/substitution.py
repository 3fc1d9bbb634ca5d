"""New variables in place of some of a spec's symbols."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from math import prod
from typing import Any

from flint import fmpz, fmpz_mpoly

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction, irreducible_factors
from ibpred.differential.roots import root_in
from ibpred.errors import InputError
from ibpred.family.build import with_dimensions
from ibpred.family.dimensions import mass_dimensions
from ibpred.family.model import Family
from ibpred.family.special_points import singularity
from ibpred.formats.crossings import with_names
from ibpred.formats.expressions.coefficients import Printer
from ibpred.formats.expressions.expression import Scope, limited
from ibpred.formats.expressions.numerator import dimension_names
from ibpred.formats.expressions.syntax import names_in
from ibpred.formats.points import Assignments
from ibpred.formats.source import quoted, suggestion
from ibpred.kinematics.model import Kinematics

Replacements = Mapping[str, RationalFunction]


def substituted(families: Sequence[Family], given: Assignments) -> tuple[Family, ...]:
    """The families in the new variables. The old names stay readable, as functions of those."""
    old = families[0].kinematics
    symbols = _new_symbols(families, dict(given))
    values = {name: Scope(symbols).scalar(text) for name, text in given}
    try:
        kinematics = _with_values(old, values, symbols)
        denominators = [_with_values(family.denominators, values, symbols) for family in families]
    except ZeroDivisionError:
        raise InputError("the spec divides by zero then; substitute something else") from None
    values |= _rational_roots(kinematics.roots, values)
    texts = {name: Printer()(values[name]) for name in (*old.symbols, *old.roots) if name in values}
    kinematics = replace(
        kinematics,
        symbols=dict.fromkeys(symbols),
        derived={**kinematics.derived, **values},
        roots={name: square for name, square in kinematics.roots.items() if name not in values},
        rational_roots={name: square for name, square in kinematics.roots.items() if name in values},
        substituted=texts,
    )
    squares = list(kinematics.roots.items())
    if any(root_in(square, dict(squares[:k])) is not None for k, (_, square) in enumerate(squares)):
        raise InputError(
            "a product of the remaining roots is rational then; take one of them out of the spec"
        )
    drafts = [
        replace(
            family,
            kinematics=kinematics,
            denominators=tuple(replace(each, text=with_names(each.text, texts)) for each in own),
        )
        for family, own in zip(families, denominators, strict=True)
    ]
    if reason := next(
        filter(None, (singularity(each, GenericPoint()) for each in drafts if each.denominators)), None
    ):
        raise InputError(f"{reason} then; write such kinematics into the spec")
    known = {name: x for name, x in old.symbols.items() if name in symbols and x is not None}
    kinematics = with_dimensions(kinematics, mass_dimensions(drafts, known) or mass_dimensions(drafts, {}))
    return tuple(replace(each, kinematics=kinematics) for each in drafts)


def _new_symbols(families: Sequence[Family], given: Mapping[str, str]) -> tuple[str, ...]:
    """Each new variable takes the place of the first symbol that is written in it."""
    old = families[0].kinematics
    if old.parametrisation:
        raise InputError("six or more legs have variables of their own, which cannot be replaced")
    replaceable = [*old.symbols, *old.roots]
    if unknown := [name for name in given if name not in replaceable]:
        raise InputError(
            f"the spec has no {quoted(unknown[0])}; {suggestion(unknown[0], replaceable, 'symbols')}"
        )
    if replaced := [name for text in given.values() for name in names_in(text) if name in given]:
        raise InputError(
            f"{replaced[0]} is replaced, so no right side can hold it; give the new variable a new name"
        )
    if taken := _taken(families, old).intersection(
        name for text in given.values() for name in names_in(text)
    ):
        raise InputError(f"{min(taken)} is no invariant, and cannot become one; choose another name")
    symbols = [x for name in old.symbols for x in (names_in(given[name]) if name in given else [name])]
    return tuple(limited(list(dict.fromkeys(symbols))))


def _taken(families: Sequence[Family], old: Kinematics) -> set[str]:
    own = (name for family in families for name in (family.name, *family.loop_momenta))
    return {*own, *old.momenta, *old.polarisations, *old.derived, *old.roots, *dimension_names(old), "I"}


def _with_values(item: Any, values: Replacements, symbols: tuple[str, ...]) -> Any:
    """A copy in which every function has the new symbols, however deep it lies."""
    if isinstance(item, RationalFunction):
        return item.substitute(values).over(symbols)
    if isinstance(item, Mapping):
        return {key: _with_values(each, values, symbols) for key, each in item.items()}
    if type(item) is tuple:
        return tuple(_with_values(each, values, symbols) for each in item)
    if is_dataclass(item) and not isinstance(item, type):
        return replace(
            item, **{x.name: _with_values(getattr(item, x.name), values, symbols) for x in fields(item)}
        )
    return item


def _rational_roots(squares: Replacements, given: Replacements) -> dict[str, RationalFunction]:
    """The values of the roots that have become rational. The user may have given some, for their signs."""
    for name in squares.keys() & given.keys():
        if given[name] ** 2 != squares[name]:
            raise InputError(
                f"the square of {name} is {Printer()(squares[name])}; correct its value, or give none"
            )
    found = {}
    for name, square in squares.items():
        above, below = _root(square.numerator), _root(square.denominator)
        if name not in given and above is not None and below is not None:
            found[name] = above / below
    return found


def _root(polynomial: fmpz_mpoly) -> RationalFunction | None:
    """The square root that is positive for small positive variables, if there is a rational one."""
    if polynomial.is_zero():
        return RationalFunction(polynomial)
    content, factors = irreducible_factors(polynomial)
    if content < 0 or not fmpz(content).is_square() or any(power % 2 for _, power in factors):
        return None
    root = prod(
        (x ** (power // 2) for x, power in factors),
        start=polynomial.context().constant(fmpz(content).isqrt()),
    )
    _, lowest = min(root.terms(), key=lambda term: (sum(term[0]), term[0]))
    return RationalFunction(root if lowest > 0 else -root)
