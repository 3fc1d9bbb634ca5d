"""The key `exponents`: symbols, fractions and multiples of eps that are added to some indices."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ibpred.errors import InputError
from ibpred.family.build import MAX_DENOMINATORS
from ibpred.family.model import Exponent, Family
from ibpred.formats.expressions.expression import limited
from ibpred.formats.expressions.numerator import dimension_names, parse_coefficient
from ibpred.formats.expressions.syntax import names_in
from ibpred.formats.source import quoted
from ibpred.formats.spec.legs import new_name
from ibpred.formats.yaml_tree import Node
from ibpred.kinematics.model import Kinematics

_EXPECTED = "an exponent such as a, 1/2 or a + 2*eps"

WrittenExponents = Sequence[tuple[Node, Node]]  # each position, and what is added to its index


def with_exponents(families: Sequence[Family], written: Sequence[WrittenExponents]) -> tuple[Family, ...]:
    """The families with their exponents. New symbols join the kinematics, without a mass dimension."""
    old = families[0].kinematics
    own = {name for family in families for name in (family.name, *family.loop_momenta)}
    taken = {*own, *old.momenta, *old.polarisations, *old.roots, "I"}
    known = {*dimension_names(old), *old.derived}
    symbols = dict(old.symbols)
    for node in (value for entries in written for _, value in entries):
        with node.place.blamed():
            for name in (name for name in names_in(node.text(_EXPECTED)) if name not in known):
                new_name(Node(node.place, name), "a symbol in an exponent", taken)
                symbols[name] = None if None in old.symbols.values() else 0
            limited(list(symbols))
    kinematics = replace(old, symbols=symbols)
    found = []
    for family, entries in zip(families, written, strict=True):
        exponents: dict[int, Exponent] = {}
        for key, value in entries:
            position = _position(key, family, exponents)
            with value.place.blamed():
                exponents[position] = parse_exponent(value.text(_EXPECTED), kinematics, families)
        found.append(replace(family, kinematics=kinematics, exponents=dict(sorted(exponents.items()))))
    return tuple(found)


def parse_exponent(text: str, kinematics: Kinematics, families: Sequence[Family]) -> Exponent:
    value = parse_coefficient(text, kinematics)
    if not value.denominator.is_constant() or value.numerator.total_degree() > 1:
        raise InputError(f"the exponent {quoted(text)} is not linear; write one like a, 1/2 or a + 2*eps")
    if value.is_constant() and value.as_fraction().denominator == 1:
        raise InputError(f"the exponent {quoted(text)} is an integer; drop it, and add it to the indices")
    functions = [x for row in kinematics.gram for x in row]
    functions += [x for family in families for each in family.denominators for x in each.form]
    if shared := {name for x in functions for name in x.free_symbols()}.intersection(value.free_symbols()):
        raise InputError(
            f"{min(shared)} is in the kinematics, so an exponent cannot hold it; rename one of them"
        )
    return Exponent(" ".join(text.split()), value)


def _position(key: Node, family: Family, earlier: Mapping[int, Exponent]) -> int:
    position = key.integer("the position of a denominator, counted from 1") - 1
    size = len(family.denominators)
    if not 0 <= position < size - family.added:
        raise key.error(
            f"there is no denominator {position + 1}; positions run from 1 to {size - family.added}"
        )
    if position in earlier:
        raise key.error(f"denominator {position + 1} is listed twice; remove one")
    if family.cut >> position & 1:
        raise key.error(
            f"propagator {position + 1} is cut, and a delta function has no such power; remove one"
        )
    if size + len(earlier) >= MAX_DENOMINATORS:
        raise key.error(
            f"denominators and exponents together are more than the limit of {MAX_DENOMINATORS}; use fewer"
        )
    return position
