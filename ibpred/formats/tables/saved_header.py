"""What a saved table says about itself, in the keys of its JSON or in its comments."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ibpred.differential.shifts import check_shift
from ibpred.errors import InputError
from ibpred.family.model import Combination, Family, Integral
from ibpred.formats.basis_notes import remarked_roots
from ibpred.formats.context import FOUND, JSON_VERSION
from ibpred.formats.expressions.numerator import parse_coefficient
from ibpred.formats.expressions.syntax import NAME, NOWHERE, is_name
from ibpred.formats.integrals import Integrals
from ibpred.formats.points import parse_number, parse_prime
from ibpred.formats.source import Place, quoted
from ibpred.formats.tables.text import OMITTED
from ibpred.reduction.conditions import Conditions
from ibpred.reduction.expansion import MOST_ORDERS

T = TypeVar("T")

_KINDS = {dict: "an object", list: "a list", str: "a string", bool: "true or false"}
_ABBREVIATION = rf"({NAME}) stands for (.*)"
# Comments that state one key, with its value or with the value as their group.
_REMARKS = {
    r"On the maximal cut:.*": ("maximal_cut", True),
    r"In steps: .*": ("steps", True),
    r"Without symmetries\.": ("symmetries", False),
    r"Coefficients are expanded through eps\^(-?[0-9]+).*": ("series", None),
    r"The targets are in d\+?(-?[0-9]+) dimensions.*": ("shift", None),
    r"d = (-?[0-9]+) - 2\*eps\.": ("d0", None),
    r"Modulo ([0-9]+)\.": ("prime", None),
}


@dataclass(frozen=True)
class Header:
    conditions: Conditions  # those that bear on the meaning of a rule
    truncated: frozenset[str]  # the keys of rules that hold only up to O(eps)
    definitions: dict[Integral, Combination]  # of the masters BASISLC[n]
    numerators: dict[str, str]  # the family of each key that is a numerator
    renamed: dict[str, str]  # the table's text for each name that it changed; a family's name ends in "[]"
    masters: list[str]  # as far as they are listed
    omitted: list[str]  # the masters that only higher orders may hold
    amplitudes: list[str]  # the keys that are the names of sums
    abbreviations: dict[str, str]  # of those sums' factors
    problems: dict[int, str]  # the family that each of FIRE's problem numbers stands for


def comment_keys(text: str, start: Place) -> dict[str, Any]:
    """The keys of a JSON table, from the comments of a table for Mathematica or FIRE."""
    found = re.search(r"\(\* ibpred: ([^*]*)\*\)", text)
    keys = parse_json(found[1], start.after(text, found.start())) if found else {}
    return {"abbreviations": dict(re.findall(rf"\(\* {_ABBREVIATION} \*\)", text)), **keys}


def remarked_keys(text: str) -> dict[str, Any]:
    """The keys of a JSON table, from comments in words. `labels` explains FORM's `numerator(1)`."""
    keys: dict[str, Any] = {
        name: {} for name in ("renamed", "definitions", "numerators", "abbreviations", "labels")
    }
    keys["amplitudes"], keys["roots"] = [], remarked_roots(text)
    for line in map(str.strip, re.findall(r"\n[ \t]*[*#](.*)", f"\n{text}")):
        for pattern, (key, value) in _REMARKS.items():
            if found := re.fullmatch(pattern, line):
                keys[key] = found[1] if value is None else value
        if found := re.fullmatch(r"(amplitude\([0-9]+\)) is the sum (.*)", line):
            keys["labels"][found[1]] = found[2]
            keys["amplitudes"].append(found[2])
        elif found := re.fullmatch(
            rf"(numerator\([0-9]+\)) is the .*?(?: of ({NAME}))? with (.*) inserted", line
        ):
            keys["labels"][found[1]], keys["numerators"][found[3]] = found[3], found[2] or ""
        elif line.startswith(OMITTED):
            keys["omitted"] = line.removeprefix(OMITTED).split()
        elif re.fullmatch(rf"At(?: {NAME} = [-0-9/]+[,.])+", line):
            keys["at"] = dict(re.findall(rf"({NAME}) = ([-0-9/]+)", line))
        elif line.startswith("Substituted: "):
            keys["substituted"] = dict(re.findall(rf"({NAME}) = ([^;.]+)", line))
        elif line.startswith(FOUND):
            keys.setdefault("found_families", []).append(parse_json(line.removeprefix(FOUND), NOWHERE))
        elif line.startswith("Renamed: "):
            keys["renamed"] = dict(re.findall(rf"({NAME}(?:\[\])?) -> ({NAME})", line))
        elif found := re.fullmatch(r"BASISLC[\[(]([0-9]+)[\])]\s+= (.*)", line):
            keys["definitions"][f"BASISLC[{found[1]}]"] = _remarked_definition(found[2], keys["renamed"])
        elif found := re.fullmatch(_ABBREVIATION, line):
            keys["abbreviations"][found[1]] = found[2]
    return keys


def _remarked_definition(text: str, renamed: Mapping[str, str]) -> dict[str, str]:
    """The terms of `F(1,1)*(a) + F(2,1)*(b)`, with the spec's own names."""
    original = {new: old.removesuffix("[]") for old, new in renamed.items()}
    text = re.sub(NAME, lambda name: original.get(name[0], name[0]), text)
    terms = (term.partition("*") for term in text.split(" + "))
    return {integral.replace("(", "[").replace(")", "]"): x for integral, _, x in terms}


def parse_json(text: str, place: Place) -> dict[str, Any]:
    try:
        with place.blamed():
            return typed(json.loads(text, object_pairs_hook=_without_repeats), dict, "the table")
    except json.JSONDecodeError as error:
        several = error.msg == "Extra data"
        advice = "give one table at a time" if several else "is the file cut short?"
        raise place.after(text, error.pos).error(f"this is not valid JSON ({error.msg}); {advice}") from None
    except (RecursionError, ValueError):
        raise place.error(
            "this JSON is nested too deeply or has an overlong number; is it a table?"
        ) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {quoted(key)} is repeated; keep one of them")
        found[key] = value
    return found


def typed(value: object, kind: type[T], what: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{what} must be {_KINDS[kind]}, not {quoted(json.dumps(value))}; correct it")
    return value


def written(value: object, what: str) -> str:
    """The text of an expression, for which a plain integer will do."""
    return str(value) if type(value) is int else typed(value, str, what)


def stated_options(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The options that a table was made with, of those that restate the spec."""
    found: dict[str, Any] = {} if (d0 := _integer(keys, "d0")) is None else {"d0": d0}
    if entries := typed(keys.get("substituted", {}), dict, '"substituted"'):
        found["substitute"] = [f"{name}={written(x, quoted(name))}" for name, x in entries.items()]
    if families := typed(keys.get("found_families", []), list, '"found_families"'):
        found["found"] = tuple(families)
    return found


def read_header(keys: Mapping[str, Any], families: Sequence[Family], origin: str) -> Header:
    def entries(key: str) -> dict[str, str]:
        found = typed(keys.get(key, {}), dict, f'"{key}"').items()
        return {name: written(x, f'{quoted(name)} in "{key}"') for name, x in found}

    def items(key: str) -> list[str]:
        return [
            typed(each, str, f'an item of "{key}"') for each in typed(keys.get(key, []), list, f'"{key}"')
        ]

    _check_version(keys.get("format", JSON_VERSION))
    check_shift(shift := _integer(keys, "shift") or 0, '"shift"')
    if abs((series := _integer(keys, "series")) or 0) > MOST_ORDERS:
        raise InputError(f'"series" is {series}; give a power from -{MOST_ORDERS} to {MOST_ORDERS}')
    conditions = Conditions(
        maximal_cut=typed(keys.get("maximal_cut", False), bool, '"maximal_cut"'),
        steps=typed(keys.get("steps", False), bool, '"steps"'),
        symmetries=typed(keys.get("symmetries", True), bool, '"symmetries"'),
        shift=shift,
        series=series,
        at={name: parse_number(x) for name, x in entries("at").items()},
        prime=None if keys.get("prime") is None else parse_prime(written(keys["prime"], '"prime"'), origin),
        d0=stated_options(keys).get("d0", 4),
        substituted=entries("substituted"),
        found=stated_options(keys).get("found", ()),
    )
    return Header(
        conditions,
        frozenset(items("truncated")),
        _definitions(typed(keys.get("definitions", {}), dict, '"definitions"'), families, entries("roots")),
        entries("numerators"),
        entries("renamed"),
        items("masters"),
        items("omitted"),
        items("amplitudes"),
        entries("abbreviations"),
        {int(n): name for name, n in entries("problems").items() if re.fullmatch("[0-9]{1,9}", n)},
    )


def _integer(keys: Mapping[str, Any], key: str) -> int | None:
    if keys.get(key) is None:
        return None
    if not re.fullmatch("-?[0-9]{1,9}", text := written(keys[key], f'"{key}"')):
        raise InputError(f'"{key}" is {quoted(text)}; give an integer')
    return int(text)


def _check_version(value: object) -> None:
    """Check the format's version. Some tools write every number as a string, or as 1.0."""
    text = str(value).strip().removesuffix(".0")
    if text == str(JSON_VERSION):
        return
    if text.isascii() and text.isdigit() and int(text[:9]) > JSON_VERSION:
        raise InputError(f"this ibpred reads tables of format {JSON_VERSION}, not {quoted(text)}; upgrade it")
    raise InputError(f'"format" is {quoted(json.dumps(value))}, which is no version; write {JSON_VERSION}')


def _definitions(
    entries: Mapping[str, Any], families: Sequence[Family], found: Iterable[str]
) -> dict[Integral, Combination]:
    """A rule holds whatever the value of a root, so those of the spec and the `found` ones are symbols."""
    reader, kinematics = Integrals(families, combinations=True), families[0].kinematics
    roots = dict.fromkeys(filter(is_name, (*kinematics.roots, *found)))
    kinematics = replace(kinematics, symbols={**kinematics.symbols, **roots})
    plain = Integrals(families)
    return {
        reader.one(label): {
            plain.one(integral): parse_coefficient(written(x, "a coefficient"), kinematics)
            for integral, x in typed(terms, dict, f"the definition of {quoted(label)}").items()
        }
        for label, terms in entries.items()
    }
