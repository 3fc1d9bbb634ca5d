"""The one routing that all routings of a set of lines lead to.

Lines with the same loop momenta form a chain. A shift moves a chain as a whole, so its shape, which is the
differences of its momenta, is the same in every routing. Lines of the chains whose shapes sort first become
the loop momenta. Each way to do that gives a view of the lines, and the least view is the canonical form.
All views of a form are remembered, so that any other routing of it needs to take only one.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations, permutations, product
from operator import itemgetter, mul
from typing import Any, NamedTuple

from flint import fmpz_mat

from ibpred.errors import InputError
from ibpred.integrands.propagators.model import (
    BASE,
    REVERSED,
    Entries,
    EntryRows,
    LoopChange,
    PlainPropagator,
    line_order,
    plain,
    unimodular_inverse,
    weight,
)
from ibpred.kinematics.model import ExactMatrix

RoutedLines = tuple[PlainPropagator, ...]  # lines in the canonical routing, by `line_order`


class Routed(NamedTuple):
    form: RoutedLines
    sources: tuple[int, ...]  # for each line of the form, its position among those that were given
    change: LoopChange  # from the given momenta to those of the form


class _Chain(NamedTuple):
    shape: tuple[Any, ...]
    direction: tuple[int, ...]
    origins: list[tuple[int, Entries]]  # each sign that gives it that shape, with its first line's legs


class _View(NamedTuple):
    lines: tuple[Any, ...]  # in sorted order, each as something that tells it from any other
    sources: tuple[int, ...]
    inverse: EntryRows  # of the directions that become the loop momenta
    origins: tuple[tuple[int, Entries], ...]

    def change(self) -> LoopChange:
        return _change(self.inverse, self.origins)

    def to(self, other: "_View") -> LoopChange:
        """Fractions that cancel become integers again, which are far quicker."""
        return LoopChange(tuple(map(plain, self.change().inverse.then(other.change()).rows)))


@lru_cache(maxsize=1 << 16)
def outline(lines: RoutedLines) -> Hashable:
    """A key that is the same for all routings of the lines, and cheaper than the canonical one."""
    return len(lines), len(lines[0].loops), *[chain.shape for chain in _chains(lines)]


def form_order(form: RoutedLines) -> tuple[Any, ...]:
    """The key that puts forms with more loops, and then with more lines, first."""
    return -len(form[0].loops), -len(form), *map(line_order, form)


class Router:
    def __init__(self, gram: ExactMatrix) -> None:
        self._gram = gram
        self._known: dict[tuple[Any, ...], tuple[RoutedLines, _View, _View]] = {}  # a view, and the least
        # Each form's views that are least, and for each of its lines the place that it has in those.
        self._least: dict[RoutedLines, tuple[list[_View], list[int]]] = {}
        self._to_form, self.symmetries = cache(self._step), cache(self._symmetries)

    def form(self, lines: Sequence[PlainPropagator]) -> RoutedLines:
        """The lines in the canonical routing. Empty if there is a loop without a square."""
        view = self._first_view(lines)
        return self._known[view.lines][0] if view else ()

    def canonical(self, lines: Sequence[PlainPropagator]) -> Routed | None:
        if (view := self._first_view(lines)) is None:
            return None
        form, places, step = self._to_form(view.lines)
        return Routed(form, tuple([view.sources[k] for k in places]), view.change().then(step))

    def _first_view(self, lines: Sequence[PlainPropagator]) -> _View | None:
        views = self._views(lines)
        if (first := next(views, None)) and first.lines not in self._known:
            self._learn(lines, [first, *views])
        return first

    def _learn(self, lines: Sequence[PlainPropagator], views: Sequence[_View]) -> None:
        least = min(views, key=itemgetter(0))
        change = least.change()
        moved = [change.moved(lines[j], self._gram) for j in least.sources]
        places = sorted(range(len(lines)), key=lambda k: line_order(moved[k]))
        form = tuple(moved[k]._replace(legs=plain(moved[k].legs)) for k in places)
        self._known |= {view.lines: (form, view, least) for view in views}
        self._least[form] = [view for view in views if view.lines == least.lines], places

    def _step(self, seen: tuple[Any, ...]) -> Routed:
        """From a view to its form."""
        form, view, least = self._known[seen]
        places = self._least[form][1]
        return Routed(form, tuple(view.sources.index(least.sources[k]) for k in places), view.to(least))

    def _symmetries(self, form: RoutedLines) -> list[Routed]:
        """The form's routings onto itself, the identity first."""
        views, places = self._least[form]
        sources = [views[0].sources[k] for k in places]
        return [
            Routed(form, tuple(sources.index(x.sources[k]) for k in places), views[0].to(x)) for x in views
        ]

    def _views(self, lines: Sequence[PlainPropagator]) -> Iterator[_View]:
        has_linear = any(line.linear for line in lines)
        offsets = [weight(line.legs) for line in lines]
        for basis, inverse in _bases(_chains(lines)):
            units = [BASE ** (len(self._gram) + i) for i in range(len(basis))]
            for origins in product(*[chain.origins for chain in basis]):
                if has_linear:
                    change = _change(inverse, origins)
                    tags = [line_order(change.moved(line, self._gram)) for line in lines]
                else:
                    new = [
                        sign * unit - weight(legs) for (sign, legs), unit in zip(origins, units, strict=True)
                    ]
                    old = [sum(map(mul, row, new)) for row in inverse]
                    tags = [
                        (x, mass, kind)
                        if (x := sum(map(mul, loops, old), offset)) > 0
                        else (-x, mass, REVERSED[kind])
                        for (loops, _, mass, kind, _), offset in zip(lines, offsets, strict=True)
                    ]
                sources = tuple(sorted(range(len(lines)), key=tags.__getitem__))
                yield _View(tuple([tags[j] for j in sources]), sources, inverse, origins)


def _chains(lines: Sequence[PlainPropagator]) -> list[_Chain]:
    groups: dict[tuple[int, ...], list[PlainPropagator]] = {}
    for line in lines:
        if not line.linear:
            groups.setdefault(line.loops, []).append(line)
    return sorted([_chain(*group) for group in groups.values()], key=itemgetter(0))


@lru_cache(maxsize=1 << 16)
def _chain(*lines: PlainPropagator) -> _Chain:
    views = []
    for sign in 1, -1:
        seen = [((x.kind if sign > 0 else REVERSED[x.kind], sign * weight(x.legs), x.mass), x) for x in lines]
        seen.sort(key=itemgetter(0))
        (kind, start, _), first = seen[0]
        shape = kind, -len(lines), *[(kind, offset - start, mass) for (kind, offset, mass), _ in seen]
        views.append((shape, (sign, first.legs)))
    least = min(views[0][0], views[1][0])
    return _Chain(least, first.loops, [origin for shape, origin in views if shape == least])


def _bases(chains: Sequence[_Chain]) -> Iterator[tuple[Sequence[_Chain], EntryRows]]:
    """The choices of chains as loop momenta that have the first shapes, each with its inverse."""
    loops, least = len(chains[0].direction) if chains else 1, None
    for chosen in combinations(chains, loops):
        if least in (None, shapes := [chain.shape for chain in chosen]):
            for basis in (x for x in permutations(chosen) if [chain.shape for chain in x] == shapes):
                if not (inverse := unimodular_inverse(tuple([chain.direction for chain in basis]))):
                    break
                least = shapes
                yield basis, inverse
    if least is None and chains and fmpz_mat([chain.direction for chain in chains]).rank() == loops:
        raise InputError(
            "no change of momenta with Jacobian 1 makes its lines loop momenta; write its family out"
        )


def _change(inverse: EntryRows, origins: Sequence[tuple[int, Entries]]) -> LoopChange:
    signs, shifts = zip(*origins, strict=True)
    columns = list(zip(*shifts, strict=True))
    return LoopChange(
        tuple([(*map(mul, row, signs), *[-sum(map(mul, row, x)) for x in columns]) for row in inverse])
    )
