"""One integral's diagram: its layout at a scale where every label finds a free place."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from ibpred.algebra.rational import RationalFunction
from ibpred.family.graph.inflows import Leg
from ibpred.formats.drawing.geometry import Arc, Box, dot
from ibpred.formats.drawing.layout import Layout
from ibpred.formats.drawing.svg import Disc, Shape, Stroke, Text, bounds

_CLEARANCE = 3.0  # between a label and the middle of a line, in pixels
_SPACE = 5.0  # between labels side by side, which would otherwise read as one
_MOST_DOTS = 4  # more are written as a number
_LONGEST_NAME = 24  # of a leg; longer ones are spelled out under the diagram
_MINUS = "\N{MINUS SIGN}"


def diagram(
    layouts: Sequence[Layout], indices: Sequence[int], cut: int, scale: float
) -> tuple[list[Shape], list[str]]:
    """The factors side by side, and notes to go with them. `scale` is the least length of a line."""
    names = {name: name for layout in layouts for name in (leg_name(leg) for leg, _ in layout.legs)}
    long = [name for name in names if len(name) > _LONGEST_NAME]
    names |= {name: f"[{n}]" for n, name in enumerate(long, 1)}
    shapes: list[Shape] = []
    right = 0.0
    for layout in layouts:
        if shapes:
            shapes.append(Text(right + 16, "\N{MULTIPLICATION SIGN}", "leg"))
            right += 32
        factor = _labelled(layout, indices, cut, names, scale)
        box, level = bounds(factor), bounds(x for x in factor if isinstance(x, Stroke) and x.kind == "line")
        shift = complex(right + box.width / 2 - box.centre.real, -level.centre.imag)
        shapes += [shape.moved(shift) for shape in factor]
        right += box.width
    return shapes, [f"{names[name]} = {name}" for name in long]


def leg_name(leg: Leg) -> str:
    """The leg's momentum. Legs have no arrows, so the sign with fewer minuses is chosen."""
    terms = [_term(name, coefficient) for name, coefficient in leg.momentum]
    negative = [term.startswith("-") for term in terms]
    if 2 * sum(negative) + negative[0] > len(terms):
        terms = [_term(name, -coefficient) for name, coefficient in leg.momentum]
    return "".join(sorted(terms, key=lambda term: term[0])).removeprefix("+").replace("-", _MINUS)


def _term(name: str, coefficient: RationalFunction) -> str:
    if not coefficient.is_constant():
        text = str(coefficient).replace(" ", "")
        sign, rest = ("-", text[1:]) if text[0] == "-" else ("+", text)
        return f"{sign}{rest} {name}" if rest.isidentifier() else f"+({text}){name}"
    value = coefficient.as_fraction()
    above = "" if abs(value.numerator) == 1 else abs(value.numerator)
    below = "" if value.denominator == 1 else f"/{value.denominator}"
    return f"{'-' if value < 0 else '+'}{above}{name}{below}"


def _labelled(
    layout: Layout, indices: Sequence[int], cut: int, names: Mapping[str, str], scale: float
) -> list[Shape]:
    """The diagram with its labels, enlarged until all of them fit."""
    for _ in range(20):
        canvas = _Canvas(layout, indices, cut, scale)
        for leg, arc in layout.legs:
            canvas.write(_at_the_end(Text(0, names[leg_name(leg)], "leg"), arc.moved(scale)))
        for edge, arc in layout.arcs.items():
            power = indices[edge.line]
            text = f"{edge.line + 1} ({power - 1} dots)" if power - 1 > _MOST_DOTS else str(edge.line + 1)
            canvas.write(_alongside(Text(0, text, "line"), arc.moved(scale), canvas.middle), arc.moved(scale))
        if not canvas.crowded:
            break
        scale *= 1.15
    return canvas.shapes


class _Canvas:
    def __init__(self, layout: Layout, indices: Sequence[int], cut: int, scale: float) -> None:
        strokes = [Stroke(arc.moved(scale), "leg", leg.massive) for leg, arc in layout.legs]
        discs = [
            Disc(place * scale, 2.6, "vertex") for place in layout.places.values() if len(layout.arcs) > 1
        ]
        for edge, unscaled in layout.arcs.items():
            arc = unscaled.moved(scale)
            dots = min(indices[edge.line] - 1, _MOST_DOTS)
            is_cut = cut >> edge.line & 1
            strokes.append(Stroke(arc, "line", edge.massive))
            marks = [(n + 1) / (dots + is_cut + 1) for n in range(dots + is_cut)]
            discs += [Disc(arc.at(mark), 4.5, "dot") for mark in marks[:dots]]
            if is_cut:
                centre, across = arc.at(marks[-1]), arc.tangent(marks[-1]) * 11j
                strokes.append(Stroke(Arc(centre - across, centre + across), "cut"))
        self.shapes: list[Shape] = [*strokes, *discs]
        self.middle = sum(arc.at(0.5) for arc in layout.arcs.values()) * scale / len(layout.arcs)
        self.crowded = False
        self._segments = [segment for stroke in strokes for segment in stroke.arc.segments()]
        self._lines = [stroke.arc for stroke in strokes if stroke.kind == "line"]
        self._boxes = [disc.box() for disc in discs]

    def write(self, choices: Sequence[Text], line: Arc | None = None) -> None:
        """Put a label at the first free choice. A line's label must also be nearest to that line."""
        free = (each for each in choices if self._is_free(each.box()))
        label = next((each for each in free if line is None or self._is_nearest(line, each.centre)), None)
        self.crowded |= label is None
        self.shapes.append(label or choices[0])
        box = (label or choices[0]).box()
        self._boxes.append(box._replace(width=box.width + _SPACE * 2))

    def _is_free(self, box: Box) -> bool:
        return not any(box.overlaps(other, 1.5) for other in self._boxes) and not any(
            box.touches(segment, _CLEARANCE) for segment in self._segments
        )

    def _is_nearest(self, line: Arc, point: complex) -> bool:
        limit = line.distance(point) + 2
        return all(other.distance(point) > limit for other in self._lines if other != line)


def _beyond(label: Text, point: complex, direction: complex, gap: float) -> Text:
    """Moved from the point along a unit vector, until its box is `gap` away."""
    box = label.box()
    reaches = ((box.width / 2 + gap, direction.real), (box.height / 2 + gap, direction.imag))
    exit_ = min(reach / abs(component) for reach, component in reaches if abs(component) > 1e-9)
    return label.moved(point + direction * min(exit_, box.reach(direction) + gap))


def _at_the_end(label: Text, leg: Arc) -> list[Text]:
    """Places for a leg's label, best first."""
    turns = (1, 0.8 + 0.6j, 0.8 - 0.6j, 0.28 + 0.96j, 0.28 - 0.96j)
    return [_beyond(label, leg.end, leg.tangent(1) * turn, _CLEARANCE + 0.5) for turn in turns]


def _alongside(label: Text, arc: Arc, middle: complex) -> list[Text]:
    """Near the middle of the line, on the side that it bulges to or else the one away from the centre."""

    def choices(side: complex) -> Iterator[Text]:
        for gap, fraction in product((2.0, 3.5), (0.5, 0.4, 0.6, 0.3, 0.7)):
            normal = arc.tangent(fraction) * side
            yield label.moved(arc.at(fraction) + normal * (label.box().reach(normal) + _CLEARANCE + gap))

    outward = arc.bend or dot(arc.at(0.5) - middle + 1e-3 + 2e-3j, arc.tangent(0.5) * 1j)
    side = 1j if outward > 0 else -1j
    return [*choices(side), *choices(-side)]
