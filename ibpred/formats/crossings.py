"""The names of crossed families, as Reduze forms them: Fx13, Fx123 and Fx12x34 are F with legs permuted."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import cache
from itertools import combinations, permutations

from ibpred.errors import InputError
from ibpred.family.build import as_line, outermost
from ibpred.family.crossings import CrossedFamily, Crossing, crossed_denominator, crossing_of, incoming_legs
from ibpred.family.model import Denominator, Family, Integral, lines
from ibpred.formats.expressions.coefficients import Printer
from ibpred.formats.expressions.syntax import NAME, names_in
from ibpred.formats.spec.definition import drafted
from ibpred.formats.spec.legs import momentum_text

_CYCLES = re.compile(r"(?:x[1-9]{2,9}){1,4}")
_MOST_LEGS = 9  # each is named by one digit


def split_name(name: str, families: Iterable[str]) -> tuple[str, str] | None:
    """The family that a crossed name comes from, and its suffix. Of two that fit, the longer name."""
    fitting = [each for each in families if name.startswith(each) and _CYCLES.fullmatch(name, len(each))]
    return (origin := max(fitting, key=len), name[len(origin) :]) if fitting else None


def crossed_family(name: str, families: Iterable[Family]) -> CrossedFamily | None:
    """The crossed family of this name. None unless that is one of the families with a crossing after it."""
    crossings = _Crossings(families)
    if (parts := split_name(name, crossings.plain)) is None:
        return None
    try:
        return crossings.family(*parts)
    except InputError as error:
        raise InputError(f"{name} would be {parts[0]} with its legs crossed, but {error}") from None


def possible_crossings(families: Iterable[Family]) -> list[Crossing]:
    """The crossings that these families allow, in the order of the masters' names."""
    with suppress(InputError):  # these legs cannot be crossed
        return list(_Crossings(families).possible())
    return []


def with_crossed(
    families: Sequence[Family], integrals: Iterable[Integral], complete: bool = False
) -> tuple[Family, ...]:
    """The families, and after them the crossed ones that the integrals name.

    With `complete`, each crossing comes for every family, since a family's masters may lie in another.
    """
    crossings = _Crossings(families)
    named = crossings.named(integrals)
    return crossings.ordered(crossings.completed(named) if complete else named)


def with_hosts(
    families: Sequence[Family], integrals: Iterable[Integral], maximal_cut: bool = False, permute: bool = True
) -> tuple[Family, ...]:
    """The families, and the crossed ones that it takes to reduce the integrals to masters of fixed names.

    `permute` says that crossed families will need no equations of their own, where the invariants allow.
    """
    crossings = _Crossings(families)
    if not (named := crossings.named(integrals)):
        return tuple(crossings.plain.values())
    from ibpred.family.symmetries.hosts import host_families

    wanted: dict[Family, Sequence[int]] = {
        crossings.family(*key): outermost(sorted(sectors)) for key, sectors in named.items()
    }
    hosts = host_families(wanted, crossings.in_order(), maximal_cut)
    needed = {*named, *((x.origin, x.crossing.suffix) for x in hosts if isinstance(x, CrossedFamily))}
    if permute and all(crossings.crossing(suffix).invariants is not None for _, suffix in needed):
        needed = crossings.completed(needed)
    return crossings.ordered(needed)


def with_names(text: str, values: Mapping[str, str]) -> str:
    """The text with names replaced by expressions, all at once."""

    def replaced(match: re.Match[str]) -> str:
        value = values.get(match[0], match[0])
        return value if re.fullmatch(r"\w+", value) else f"({value})"

    return re.sub(rf"(?<!\w){NAME}", replaced, text) if values else text


class _Crossings:
    """The crossed versions of a project's families, each by its origin and its suffix."""

    def __init__(self, families: Iterable[Family]) -> None:
        self.plain = {family.name: family for family in families if not isinstance(family, CrossedFamily)}
        self.kinematics = next(iter(self.plain.values())).kinematics
        self.crossing, self.family = cache(self._crossing), cache(self._family)
        self.names = cache(self._names)

    def named(self, integrals: Iterable[Integral]) -> dict[tuple[str, str], set[int]]:
        """The crossed families of the integrals, with their sectors."""
        sectors: dict[str, set[int]] = {}
        for each in integrals:
            if each.family not in self.plain:
                sectors.setdefault(each.family, set()).add(each.sector)
        return {parts: x for name, x in sectors.items() if (parts := split_name(name, self.plain))}

    def completed(self, keys: Iterable[tuple[str, str]]) -> set[tuple[str, str]]:
        """These crossings of every family."""
        return {key for suffix in {suffix for _, suffix in keys} for key in self._keys(suffix)}

    def ordered(self, keys: Iterable[tuple[str, str]]) -> tuple[Family, ...]:
        """The plain families and then these, as `in_order` has them. Other spellings, as x21, come last."""
        labels = {name: label for label, name in enumerate(self.plain)}

        def place(key: tuple[str, str]) -> tuple[bool, bool, int, str, int]:
            origin, suffix = key
            images, own = _images(suffix), self.crossing(suffix).invariants is None
            return suffix != _suffix(images), own, len(images), suffix, labels[origin]

        return (*self.plain.values(), *(self.family(*key) for key in sorted(keys, key=place)))

    def in_order(self) -> Iterator[list[Family]]:
        """The families under every crossing that there is."""
        yield list(self.plain.values())
        for crossing in self.possible():
            with suppress(InputError):  # it would change a mass
                yield [self.family(*key) for key in self._keys(crossing.suffix)]

    def possible(self) -> Iterator[Crossing]:
        """Every crossing that there is. The names of masters rest on this order.

        Those that permute the invariants come first; then those that move fewer legs; then by the alphabet.
        """
        legs = range(min(len(incoming_legs(self.kinematics)), _MOST_LEGS))
        for permuting in (True, False):
            for suffix in (x for count in legs[1:] for x in _suffixes(legs, count + 1)):
                with suppress(InputError):  # no such crossing
                    if (self.crossing(suffix).invariants is not None) == permuting:
                        yield self.crossing(suffix)

    def _keys(self, suffix: str) -> list[tuple[str, str]]:
        """The crossing of each family, unless the project gives that name another meaning."""
        names = [name for name in self.plain if name + suffix not in self.plain]
        return [(name, suffix) for name in names if split_name(name + suffix, self.plain) == (name, suffix)]

    def _crossing(self, suffix: str) -> Crossing:
        count, images = len(incoming_legs(self.kinematics)), _images(suffix)
        if max(images) >= count or len(images) < len(suffix.replace("x", "")):
            raise InputError(f"its legs are 1 to {count}, and a crossing names each at most once; correct it")
        outer = {name for row in self.kinematics.gram for x in row for name in x.free_symbols()}
        named, masses = set[str](), set[str]()
        for family in self.plain.values():
            for j, each in enumerate(family.denominators):
                names = outer.intersection(names_in(each.text))
                named |= names
                if names and family.propagators >> j & 1 and (line := as_line(family, each)):
                    masses |= names.intersection(line.symbols())
        return crossing_of(self.kinematics, suffix, [images.get(i, i) for i in range(count)], named, masses)

    def _family(self, origin: str, suffix: str) -> CrossedFamily:
        family, crossing = self.plain[origin], self.crossing(suffix)
        images = self.names(suffix)
        texts = [with_names(each.text, images) for each in family.denominators]
        if crossing.invariants is None:
            denominators = _read_again(family, texts)
        else:
            pairs = zip(family.denominators, texts, strict=True)
            denominators = tuple(crossed_denominator(family, each, crossing, text) for each, text in pairs)
        same = {each.name: getattr(family, each.name) for each in fields(Family)}
        same.update(name=origin + suffix, denominators=denominators)
        return CrossedFamily(**same, origin=origin, crossing=crossing)

    def _names(self, suffix: str) -> dict[str, str]:
        """What the legs and the invariants become."""
        kinematics, crossing, printer = self.kinematics, self.crossing(suffix), Printer()
        invariants = crossing.invariants or {}
        changed = {name: x.substitute(invariants) for name, x in kinematics.derived.items()}
        changed = {name: x for name, x in changed.items() if x != kinematics.derived[name]} | {**invariants}
        return {
            name: momentum_text(crossing.image(parts), kinematics.basis, printer).replace(" ", "")
            for name, parts in kinematics.momenta.items()
        } | {name: printer(x) for name, x in changed.items()}


def _read_again(family: Family, texts: Sequence[str]) -> tuple[Denominator, ...]:
    """The crossed denominators where the invariants stay. Only the text tells which constants hold legs."""
    crossed = drafted(family.name, family.loop_momenta, texts, family.kinematics)
    for j in lines(family.propagators):
        old, new = family.denominators[j], crossed.denominators[j]
        if family.kinematics.symbols.keys() & names_in(old.text):
            before, after = as_line(family, old), as_line(crossed, new)
            if before and after and before.mass != after.mass:
                raise InputError(f"that would change the mass in {old.text}; write it as q^2 - m^2")
    return crossed.denominators


def _images(suffix: str) -> dict[int, int]:
    """The image of each leg that moves. Legs count from 0."""
    cycles = [[int(digit) - 1 for digit in cycle] for cycle in suffix.split("x")[1:]]
    return {leg: image for x in cycles for leg, image in zip(x, [*x[1:], x[0]], strict=True)}


def _suffix(images: Mapping[int, int]) -> str:
    """The usual spelling: each cycle starts with its lowest leg, and they come in the order of those."""
    text, left = "", dict(images)
    while left:
        text, leg = f"{text}x", min(left)
        while leg in left:
            text, leg = f"{text}{leg + 1}", left.pop(leg)
    return text


def _suffixes(legs: range, count: int) -> list[str]:
    """The crossings that move just so many legs, by the alphabet."""
    maps = (
        dict(zip(moved, x, strict=True)) for moved in combinations(legs, count) for x in permutations(moved)
    )
    return sorted(_suffix(images) for images in maps if all(leg != image for leg, image in images.items()))
