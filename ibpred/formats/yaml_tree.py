"""YAML as a tree of strings that know their lines: `on` stays a word and `0.1` stays exact."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from pathlib import Path

import yaml

from ibpred.errors import InputError
from ibpred.formats.source import MAX_SPEC_BYTES, Place, closest, origin_of, quoted, read_text, suggestion
from ibpred.records import record

YAML_ENDINGS = (".yaml", ".yml")
MAX_DEPTH = 20
MAX_NODES = 100_000

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@record
class Node:
    """A string, a list of nodes, or a mapping from strings to (key, value) nodes."""

    place: Place
    value: str | list[Node] | dict[str, tuple[Node, Node]]

    def error(self, message: str) -> InputError:
        return self.place.error(message)

    @property
    def is_empty(self) -> bool:
        return not self.value or self.value in ("~", "null")

    def text(self, what: str) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            raise self._unexpected(what)
        return self.value.strip()

    def integer(self, what: str) -> int:
        text = self.text(what)
        if not re.fullmatch(r"[-+]?[0-9]{1,18}", text):
            raise self._unexpected(what)
        return int(text)

    @property
    def is_on(self) -> bool:
        """Whether it has any value but false."""
        return not self.is_empty and _FLAGS.get(str(self.value).lower(), True)

    def flag(self, default: bool | None = None) -> bool:
        if self.is_empty and default is not None:
            return default
        text = self.text("true or false").lower()
        if text not in _FLAGS:
            raise self._unexpected("true or false")
        return _FLAGS[text]

    def items(self, what: str) -> list[Node]:
        if self.is_empty:
            return []
        if not isinstance(self.value, list):
            raise self._unexpected(what)
        return self.value

    def one_or_more(self) -> list[Node]:
        return self.value if isinstance(self.value, list) else [self]

    def words(self, what: str) -> list[Node]:
        """A list of names or numbers, for which `a, b` without brackets will do."""
        if isinstance(self.value, str) and not self.is_empty:
            return [Node(self.place, word) for word in self.value.replace(",", " ").split()]
        return self.items(what)

    def pair(self, what: str) -> tuple[Node, Node]:
        if not isinstance(self.value, list) or len(self.value) != 2:
            raise self._unexpected(what)
        return self.value[0], self.value[1]

    def entries(self, what: str) -> list[tuple[Node, Node]]:
        if self.is_empty:
            return []
        if not isinstance(self.value, dict):
            raise self._unexpected(what)
        return list(self.value.values())

    def fields(
        self, known: Collection[str], required: Collection[str] = (), shown: Collection[str] = ()
    ) -> Fields:
        """A mapping with fixed keys. If only some are worth listing in a message, those are `shown`."""
        found = Fields(self.place)
        for key, value in self.entries(f"keys such as '{next(iter(required or known))}:'"):
            name = key.text("a key")
            if name not in known:
                choices = known if closest(name, known) else shown or known
                raise key.error(f"unknown key {quoted(name)}; {suggestion(name, choices, 'keys')}")
            found[name] = value
        for name in required:
            if found[name].is_empty:
                raise found[name].error(f"'{name}' is missing or empty; add it")
        return found

    def lenient(self) -> Fields:
        """A mapping with whatever keys it has. Anything else counts as an empty one."""
        found = Fields(self.place)
        if isinstance(self.value, dict):
            found.update({name: value for name, (_, value) in self.value.items()})
        return found

    def _unexpected(self, what: str) -> InputError:
        if not isinstance(self.value, str):
            found = f"a list of {len(self.value)}" if isinstance(self.value, list) else "'key: value' entries"
        else:
            found = quoted(self.value) if self.value.strip() else "nothing"
            if re.search(r":\S|^-[^\s\d]", self.value):
                found += "; YAML needs a space after ':' and after a list's '-'"
        return self.error(f"expected {what}, but found {found}")


class Fields(dict[str, Node]):
    """A mapping's values by key. An absent key reads as an empty node, at the place of the mapping."""

    def __init__(self, place: Place) -> None:
        self.place = place

    def __missing__(self, key: str) -> Node:
        return Node(self.place, "")


def read_yaml(path: str | Path) -> Node:
    return parse_yaml(read_text(path, MAX_SPEC_BYTES), origin_of(path))


def yaml_files_with(folder: Path, keys: Collection[str]) -> dict[Path, Node]:
    """A folder's YAML files that have one of these keys. A broken one is there too, as an empty tree."""
    found = {}
    for path in sorted(each for each in folder.glob("*") if each.suffix.lower() in YAML_ENDINGS):
        text = ""
        try:
            text = read_text(path, MAX_SPEC_BYTES) if path.is_file() else ""
            if (root := parse_yaml(text, str(path))).lenient().keys() & keys:
                found[path] = root
        except InputError:
            if any(line.partition(":")[0].rstrip() in keys for line in text.split("\n")):
                found[path] = Node(Place(str(path)), "")
    return found


def parse_yaml(text: str, origin: str) -> Node:
    """The tree of a YAML text. YAML forbids tabs, so they are expanded as a terminal shows them."""
    try:
        return _Builder(text.expandtabs(), origin).document()
    except yaml.YAMLError as error:
        raise _syntax_error(error, text, origin) from None


def _syntax_error(error: yaml.YAMLError, text: str, origin: str) -> InputError:
    problem = getattr(error, "problem", None) or "a character that it does not allow"
    context = getattr(error, "context", None) or ""
    # An unclosed bracket or quote, or a key without its colon, is noticed only lines later.
    began_earlier = any(word in context for word in ("flow", "quoted", "simple key"))
    mark = getattr(error, "context_mark" if began_earlier else "problem_mark", None)
    line = min(mark.line, text.rstrip("\n").count("\n")) + 1 if mark else None
    advice = (
        "check the indentation, brackets and quotes, and that a space follows each ':' and each list's '-'"
    )
    if tab := re.search(r"^ *\t", text, re.MULTILINE):
        advice = (
            f"indent with spaces, since {Place(origin, 1).after(text, tab.start())} has a tab; or {advice}"
        )
    return Place(origin, line).error(f"this is not valid YAML ({problem}); {advice}")


class _Builder:
    """Builds the tree. It counts what aliases stand for, which could unfold into billions of nodes."""

    def __init__(self, text: str, origin: str) -> None:
        self.events: Iterator[yaml.Event] = yaml.parse(text, Loader=_LOADER)
        self.lines = text.split("\n")
        self.origin = origin
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.size = 0

    def document(self) -> Node:
        documents = [self._node(event, 0) for event in self.events if isinstance(event, yaml.NodeEvent)]
        documents = [each for each in documents if not each.is_empty]
        if len(documents) > 1:
            raise documents[1].error("a second YAML document starts here; remove the '---' above")
        return documents[0] if documents else Node(Place(self.origin, 1), "")

    def _node(self, event: yaml.Event, depth: int) -> Node:
        assert isinstance(event, yaml.NodeEvent) and event.start_mark is not None
        place, before = Place(self.origin, event.start_mark.line + 1), self.size
        if depth > MAX_DEPTH:
            raise place.error(f"nested deeper than the limit of {MAX_DEPTH} levels; check the brackets")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise place.error(
                    "YAML reads a leading '*' as an alias, and there is none such; quote the text"
                )
            node, size = self.anchors[event.anchor]
            self._count(size, place)
            return node
        self._count(1, place)
        if isinstance(event, yaml.ScalarEvent):
            self._check_continuation(event)
            node = Node(place, event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(place, list(self._children(depth)))
        else:
            node = Node(place, _mapping(self._children(depth)))
        if event.anchor:
            self.anchors[event.anchor] = node, self.size - before
        return node

    def _check_continuation(self, event: yaml.ScalarEvent) -> None:
        """Refuse an over-indented `- b`: YAML joins it to the entry `a`, and `a - b` is a propagator."""
        assert event.start_mark is not None and event.end_mark is not None
        for line in range(event.start_mark.line + 1, event.end_mark.line + 1) if not event.style else ():
            if self.lines[line].lstrip().startswith("-"):
                raise Place(self.origin, line + 1).error(
                    "YAML would join this line to the one above; indent a new entry like the others, "
                    "with spaces and no tab, or put an expression of several lines in quotes"
                )

    def _children(self, depth: int) -> Iterator[Node]:
        for event in self.events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            yield self._node(event, depth + 1)

    def _count(self, nodes: int, place: Place) -> None:
        self.size += nodes
        if self.size > MAX_NODES:
            raise place.error(f"more than the limit of {MAX_NODES} entries, aliases included; remove some")


def _mapping(children: Iterator[Node]) -> dict[str, tuple[Node, Node]]:
    entries: dict[str, tuple[Node, Node]] = {}
    for key, value in zip(children, children, strict=True):
        name = key.text("a plain key")
        if name in entries:
            first = entries[name][0].place.line
            raise key.error(f"the key {quoted(name)} is repeated from line {first}; keep one of them")
        # What is wrong with a whole list or mapping is reported at its key.
        entries[name] = (
            key,
            value if isinstance(value.value, str) and value.value else Node(key.place, value.value),
        )
    return entries
