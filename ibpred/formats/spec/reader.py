"""ibpred's own description of a family, or of several with the same legs."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from ibpred.family.build import with_symbols
from ibpred.family.model import COMBINATION, Family
from ibpred.formats.expressions.expression import limited
from ibpred.formats.expressions.syntax import is_name, names_in
from ibpred.formats.source import Place, quoted, suggestion
from ibpred.formats.spec.definition import (
    Definition,
    define,
    family_name,
    sector_of,
    sector_sizes,
)
from ibpred.formats.spec.i0 import read_i0
from ibpred.formats.spec.legs import Equation, Legs, expression, new_name, new_names
from ibpred.formats.spec.roots import with_roots
from ibpred.formats.spec.slips import refuse_i0, refuse_misread_sectors
from ibpred.formats.yaml_tree import Fields, Node
from ibpred.kinematics.model import DIMENSION, METRICS

FORMAT = 1

_LEGS = ("external_momenta", "momentum_conservation", "kinematics")
_EXPLICIT = ("loop_momenta", *_LEGS, "propagators", "numerators", "invariants", "symbols")
_SHORTHAND = ("topology", "massive_legs")
_SECTORS = ("cut", "top_sectors", "zero_sectors", "home_sectors", "sector_relations", "sector_symmetries")
_OWN = ("name", "loop_momenta", "propagators", "numerators", "i0", "exponents", *_SECTORS)  # of one family
_FURTHER = ("polarisations", "polarizations", *_SHORTHAND, "families", "roots", "metric", "relations")
KEYS = ("format", "name", *_EXPLICIT, "i0", "exponents", *_SECTORS, *_FURTHER)


def read_families(root: Node, stem: str) -> tuple[tuple[Family, ...], list[str]]:
    """The families, and notes for the user. `stem` is the name if the spec gives none."""
    _check_format(root)
    keys = root.value if isinstance(root.value, dict) else {}
    form = next((key for key in ("families", "topology") if key in keys), None)
    # A spec for integrands has just one blank family, with no denominators.
    own = ("loop_momenta", "propagators") if any(key in keys for key in _OWN[2:]) else ("loop_momenta",)
    fields = root.fields(KEYS, required=(form,) if form else own)
    families, notes = _several(fields) if form == "families" else _single(fields, stem)
    families = with_roots(_with_metric(families, fields["metric"]), fields["roots"])
    return _with_relations(_with_exponents(families, fields), fields["relations"]), notes


def _with_exponents(families: tuple[Family, ...], fields: Fields) -> tuple[Family, ...]:
    entries = [x.lenient() for x in fields["families"].items("a list")] or [fields]
    written = [
        each["exponents"].entries("positions and exponents, such as {1: a, 5: eps}") for each in entries
    ]
    if not any(written):
        return families
    from ibpred.formats.spec.exponents import with_exponents

    return with_exponents(families, written)


def _with_relations(families: tuple[Family, ...], node: Node) -> tuple[Family, ...]:
    if node.is_empty:
        return families
    from ibpred.formats.spec.relations import parse_relation, with_relations

    relations = []
    for item in node.items('a list of sums, each in quotes, such as ["A[1,1] - 2*B[1,1]"]'):
        with item.place.blamed():
            relations.append(parse_relation(item.text("a sum of integrals in quotes"), families))
    return with_relations(families, relations)


def _with_metric(families: tuple[Family, ...], node: Node) -> tuple[Family, ...]:
    if node.is_empty:
        return families
    if (name := node.text(" or ".join(METRICS)).lower()) not in METRICS:
        raise node.error(f"there is no metric {quoted(name)}; write {' or '.join(METRICS)}")
    kinematics = replace(families[0].kinematics, euclidean=bool(METRICS.index(name)))
    return tuple(replace(family, kinematics=kinematics) for family in families)


def _single(fields: Fields, stem: str) -> tuple[tuple[Family, ...], list[str]]:
    name, notes = (family_name(fields["name"]), []) if "name" in fields else _name_from(stem)
    if "topology" in fields:
        return (_shorthand(name, fields),), notes
    if "massive_legs" in fields:
        raise fields["massive_legs"].error(
            "massive_legs goes with 'topology'; give masses under 'kinematics'"
        )
    families, more = _explicit({name: fields}, fields)
    return families, notes + more


def _several(fields: Fields) -> tuple[tuple[Family, ...], list[str]]:
    for key in (*_OWN, *_SHORTHAND):
        if key in fields:
            raise fields[key].error(
                f"'{key}' cannot stand beside 'families'; move it into an entry, or remove it"
            )
    entries: dict[str, Fields] = {}
    for node in fields["families"].items("a list of families, each starting with '- name:'"):
        entry = node.fields(_OWN, required=("name", "loop_momenta", "propagators"))
        entries[family_name(entry["name"], entries)] = entry
    return _explicit(entries, fields)


def further_families(node: Node, families: tuple[Family, ...]) -> tuple[Family, ...]:
    """The families without a blank one, and then those of a list of entries. Any of the same name stays."""
    kinematics, known = families[0].kinematics, {each.name: each for each in families if each.denominators}
    entries = [each.fields(_OWN, required=_OWN[:3]) for each in node.items("a list of families")]
    definitions = [_own_definition(family_name(own["name"]), own) for own in entries]
    loops = list(dict.fromkeys(name for each in definitions for name in each.loop_momenta))
    names = symbols_of((x for each in definitions for x in each.denominators), {*loops, *kinematics.momenta})
    kinematics = with_symbols(kinematics, loops, (name for name in names if name not in kinematics.derived))
    for own, family in zip(entries, define(definitions, kinematics, {})[0], strict=True):
        family = read_i0(family, own["i0"])
        if _identity(known.setdefault(family.name, family)) != _identity(family):
            raise own["name"].error(
                f"the spec's {family.name} is another family; give the spec it was made with"
            )
    return tuple(replace(each, kinematics=kinematics) for each in known.values())


def _identity(family: Family) -> object:
    return [each.form for each in family.denominators], family.cut, family.i0


def _own_definition(name: str, own: Fields) -> Definition:
    loops = new_names(own["loop_momenta"].words("a list of names"), "a loop momentum")
    return _definition(name, own["propagators"].place, loops, own)


def _check_format(root: Node) -> None:
    """Check the version before the keys, since a later format may have others."""
    if isinstance(root.value, dict) and "format" in root.value:
        node = root.value["format"][1]
        if (version := node.integer(f"the format's version, {FORMAT}")) != FORMAT:
            raise node.error(
                f"this ibpred reads format {FORMAT}, not {version}; correct it, or upgrade ibpred"
            )


def _name_from(stem: str) -> tuple[str, list[str]]:
    name = re.sub("[^A-Za-z0-9_]", "", stem)
    if not is_name(name) or name in (DIMENSION, COMBINATION):
        name = f"F{name}"
    note = f"{quoted(stem)} cannot be the head of an integral, so that is {name}; 'name:' sets another"
    return name, [] if name == stem else [note]


def _shorthand(name: str, fields: Fields) -> Family:
    from ibpred.family.classes import paper_family

    for key in _EXPLICIT:
        if key in fields:
            raise fields[key].error(f"'topology' already defines '{key}'; remove one of the two")
    topology = fields["topology"]
    legs = [node.integer("a leg's number") for node in fields["massive_legs"].words("a list of legs")]
    with topology.place.blamed():
        family = paper_family(name, topology.text("a class such as P(2,2)"), legs)
    definition = _definition(name, topology.place, family.loop_momenta, fields)
    family = _with_symmetries(definition.with_sectors(family), fields, fields)
    return _polarised((family,), fields)[0]


def _definition(name: str, place: Place, loop_momenta: tuple[str, ...], fields: Fields) -> Definition:
    return Definition(
        name,
        place,
        loop_momenta,
        propagators=_expressions(fields["propagators"]),
        numerators=_expressions(fields["numerators"]),
        top_sectors=fields["top_sectors"].words("a list of sectors"),
        zero_sectors=fields["zero_sectors"].words("a list of sectors"),
        cut=fields["cut"].words("a list of positions"),
    )


def _expressions(node: Node) -> list[Node]:
    items = node.items("a list, with '- ' before each entry")
    for item in items:
        if isinstance(item.value, list):
            raise item.error(
                "YAML reads this entry as a list; write a whole denominator such as (l+p)^2 - m^2, "
                "with no space after a leading minus"
            )
    return items


def _with_symmetries(family: Family, fields: Fields, shared: Fields) -> Family:
    """The family with the keys that decide which sectors are equal. `shared` has those of the spec."""
    for key in ("top_sectors", "zero_sectors", "home_sectors"):
        nodes = fields[key].words("a list of sectors")
        # The specs that ibpred writes state their format. They list any numbers, but no nested tops.
        if "format" not in shared or (key == "top_sectors" and len(nodes) > len(family.top_sectors)):
            refuse_misread_sectors(key, nodes, family)
    sizes = sector_sizes(family)
    return replace(
        read_i0(family, fields["i0"]),
        home_sectors=tuple(
            sector_of(node, sizes) for node in fields["home_sectors"].words("a list of sectors")
        ),
        relate_sectors="sector_relations" not in fields or fields["sector_relations"].flag(),
        self_symmetries="sector_symmetries" not in fields or fields["sector_symmetries"].flag(),
    )


def _explicit(entries: Mapping[str, Fields], fields: Fields) -> tuple[tuple[Family, ...], list[str]]:
    """The families that list their denominators. `entries` has their own keys, and `fields` the shared."""
    definitions = [_own_definition(name, own) for name, own in entries.items()]
    legs = _legs(fields, [name for each in definitions for name in each.loop_momenta])
    families, notes = families_of(definitions, legs, fields)
    if families[0].denominators:
        families = tuple(_with_symmetries(family, entries[family.name], fields) for family in families)
    return _polarised(families, fields), notes


def families_of(
    definitions: Sequence[Definition], legs: Legs, fields: Fields
) -> tuple[tuple[Family, ...], list[str]]:
    """The families on these legs, and notes for the user. `fields` may list symbols and invariants."""
    loops = tuple(dict.fromkeys(name for each in definitions for name in each.loop_momenta))
    equations = [node for pair in (*legs.conservation, *legs.rules) for node in pair]
    for node in equations:
        if held := [name for name in names_in(expression(node)) if name in loops]:
            raise node.error(f"{held[0]} is a loop momentum, which the kinematics cannot hold; use the legs")
    for each in definitions:
        each.check_size(min(len(legs.names) - len(legs.conservation), 4))
    denominators = [node for each in definitions for node in each.denominators]
    momenta = (*loops, *legs.names)
    outer = symbols_of(equations, momenta)
    inner = symbols_of(denominators, momenta)
    listed = [new_name(node, "a symbol", momenta) for node in fields["symbols"].words("a list of names")]
    with fields["symbols"].place.blamed():
        first = limited(list(dict.fromkeys([*listed, *outer])))
    declared = _declared(fields["invariants"], [*first, *inner], momenta)
    kinematics = legs.kinematics(first)
    for symbol, node in inner.items():
        if symbol in kinematics.symbols and symbol not in first and symbol[0] in "xy":
            raise node.error(f"{symbol} is a name that four-dimensional kinematics needs; rename that symbol")
    others = {name: None for name in (*inner, *declared) if name not in kinematics.derived}
    kinematics = replace(kinematics, symbols={**kinematics.symbols, **others})
    declared = {name: value for name, value in declared.items() if name in kinematics.symbols}
    for each in definitions:
        if foreign := [name for name in each.names() if name in loops and name not in each.loop_momenta]:
            raise each.place.error(f"{foreign[0]} is no loop momentum of {each.name}; list it, or rename it")
    if not definitions[0].propagators:
        kinematics = replace(kinematics, symbols={**kinematics.symbols, **declared})
        return (Family(definitions[0].name, loops, kinematics, (), ()),), []
    families, notes = define(definitions, kinematics, declared)
    for each, family in zip(definitions, families, strict=True):
        for node, denominator in zip(each.denominators, family.denominators, strict=False):
            refuse_i0(node, denominator, {*first, *declared})
    return families, notes


def _legs(fields: Fields, loops: Collection[str]) -> Legs:
    external = fields.get("external_momenta", Node(fields["loop_momenta"].place, ""))
    rules = fields.get("kinematics", Node(external.place, ""))
    return Legs(
        new_names(external.words("a list of names"), "an external momentum", loops),
        _conservation(fields["momentum_conservation"]),
        rules.entries("lines such as 'p^2: s'"),
        rules.place,
    )


def _conservation(node: Node) -> list[Equation]:
    example = "an equation such as k3 = -k1 - k2"
    equations = []
    for each in node.value if isinstance(node.value, list) else [] if node.is_empty else [node]:
        sides = re.split("==?", each.text(example))
        if len(sides) != 2:
            raise each.error(f"expected {example}, but found {quoted(each.text(example))}")
        equations.append((Node(each.place, sides[0].strip()), Node(each.place, sides[1].strip())))
    return equations


def symbols_of(nodes: Iterable[Node], momenta: Collection[str]) -> dict[str, Node]:
    """Every name that is no momentum, with the place of its first use."""
    symbols: dict[str, Node] = {}
    for node in nodes:
        for name in names_in(expression(node)):
            if name not in momenta:
                symbols.setdefault(name, node)
        with node.place.blamed():
            limited(list(symbols))
    return symbols


def _declared(node: Node, symbols: Collection[str], momenta: Collection[str]) -> dict[str, int]:
    declared = {}
    for key, value in node.entries("mass dimensions such as {s: 2, m: 1}"):
        name = new_name(key, "an invariant", momenta)
        if name not in symbols and name.lower() in map(str.lower, symbols):
            raise key.error(f"the invariant '{name}' occurs nowhere; {suggestion(name, symbols, 'symbols')}")
        declared[name] = value.integer("a mass dimension, as an integer")
        with key.place.blamed():
            limited(list({*symbols, *declared}))
    return declared


def _polarised(families: tuple[Family, ...], fields: Fields) -> tuple[Family, ...]:
    if "polarisations" in fields and "polarizations" in fields:
        raise fields["polarizations"].error("this key is repeated in its other spelling; keep one of them")
    node = fields.get("polarisations", fields["polarizations"])
    if node.is_empty:
        return families
    from ibpred.kinematics.polarisations import polarisation_symbols

    kinematics, loops = families[0].kinematics, (name for each in families for name in each.loop_momenta)
    taken = {*loops, *kinematics.momenta, *kinematics.symbols, *kinematics.derived}
    names = new_names(node.words("a list of names"), "a polarisation", taken)
    kinematics = replace(kinematics, polarisations=names)
    with node.place.blamed():
        clashes = sorted({*taken, *names} & set(polarisation_symbols(kinematics)))
    if clashes:
        raise node.error(f"{clashes[0]} is the name of a product with a polarisation; rename one of them")
    return tuple(replace(family, kinematics=kinematics) for family in families)
