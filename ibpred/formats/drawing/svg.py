"""The few shapes that diagrams need, in pixels, and their SVG."""

import re
from collections.abc import Iterable, Iterator
from html import escape
from typing import NamedTuple
from unicodedata import east_asian_width

from ibpred.formats.drawing.geometry import Arc, Box

INK, PAPER, FAINT, ACCENT = "#000", "#fff", "#555", "#c0271d"

# Width per character in units of the font size: upper bounds, since the reader's fonts are not known.
_FONTS = {
    "leg": (15, 0.68, f'font-family="Times New Roman,Times,serif" font-style="italic" fill="{INK}"'),
    "line": (11, 0.66, f'font-family="Helvetica,Arial,sans-serif" fill="{FAINT}"'),
    "caption": (12, 0.61, f'font-family="Menlo,Consolas,DejaVu Sans Mono,monospace" fill="{INK}"'),
}
_SUBSCRIPT = re.compile(r"(?<=[^\W\d_])([0-9]+)\b")


class Stroke(NamedTuple):
    arc: Arc
    kind: str  # "line", "leg" or "cut"
    doubled: bool = False

    def moved(self, shift: complex) -> "Stroke":
        return self._replace(arc=self.arc.moved(1, shift))

    def extent(self) -> list[complex]:
        return [point for segment in self.arc.segments() for point in segment]


class Disc(NamedTuple):
    centre: complex
    radius: float
    kind: str  # "vertex" or "dot"

    def moved(self, shift: complex) -> "Disc":
        return self._replace(centre=self.centre + shift)

    def box(self) -> Box:
        return Box(self.centre, 2 * self.radius, 2 * self.radius)

    def extent(self) -> list[complex]:
        return self.box().corners()


class Text(NamedTuple):
    centre: complex
    text: str
    kind: str  # a key of _FONTS
    flush_left: bool = False  # in its box

    def moved(self, shift: complex) -> "Text":
        return self._replace(centre=self.centre + shift)

    def box(self) -> Box:
        size, width, _ = _FONTS[self.kind]
        wide = "mwMW+\N{MINUS SIGN}" if self.kind == "leg" else ""
        count = sum(2 if east_asian_width(x) in "WF" else 1.4 if x in wide else 1 for x in self.text)
        if self.kind == "leg":
            count -= 0.3 * sum(map(len, _SUBSCRIPT.findall(self.text)))
        return Box(self.centre, size * width * count, size * (1.1 if self.kind == "leg" else 0.9))

    def extent(self) -> list[complex]:
        return self.box().corners()


Shape = Stroke | Disc | Text


def bounds(shapes: Iterable[Shape]) -> Box:
    return Box.around([point for shape in shapes for point in shape.extent()] or [0])


def document(title: str, groups: list[list[Shape]]) -> str:
    """On white, so that it also reads on a dark page."""
    box, margin = bounds(shape for group in groups for shape in group), 14
    width, height = round(box.width) + 2 * margin, round(box.height) + 2 * margin
    shift = complex(width, -height) / 2 - box.centre
    rows = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img">',
        f"<title>{_escaped(title)}</title>",
        f'<rect width="{width}" height="{height}" rx="6" fill="{PAPER}"/>',
    ]
    for group in groups:
        rows += ['<g fill="none">', *_elements([shape.moved(shift) for shape in group]), "</g>"]
    return "\n".join([*rows, "</svg>\n"])


def _elements(shapes: list[Shape]) -> Iterator[str]:
    strokes = [shape for shape in shapes if isinstance(shape, Stroke)]
    # A doubled line is a thin white one on a thick black one.
    for stroke in (each for each in strokes if each.doubled):
        pen = f'stroke="{INK}" stroke-width="4.8"'
        yield f'<path class="massive {stroke.kind}" d="{_path(stroke.arc)}" {pen}/>'
    for stroke in (each for each in strokes if each.doubled):
        yield f'<path d="{_path(stroke.arc)}" stroke="{PAPER}" stroke-width="2.2"/>'
    for stroke in (each for each in strokes if not each.doubled):
        pen = f'stroke="{ACCENT}" stroke-dasharray="4 2"' if stroke.kind == "cut" else f'stroke="{INK}"'
        yield f'<path class="{stroke.kind}" d="{_path(stroke.arc)}" {pen} stroke-width="1.5"/>'
    for shape in shapes:
        if isinstance(shape, Disc):
            x, y = _coordinates(shape.centre)
            yield f'<circle class="{shape.kind}" cx="{x}" cy="{y}" r="{shape.radius}" fill="{INK}"/>'
        elif isinstance(shape, Text):
            yield _text(shape)


def _coordinates(point: complex) -> tuple[str, str]:
    """Rounded twice, so that the last bits of a machine's sines and cosines do not show."""
    return f"{round(point.real, 5):.1f}", f"{-round(point.imag, 5):.1f}"


def _path(arc: Arc) -> str:
    def point(fraction: float) -> str:
        return " ".join(_coordinates(arc.at(fraction)))

    if not arc.bend:
        return f"M{point(0)}L{point(1)}"
    # In quarters, since rounding moves the centre of a half or whole circle a long way.
    radius = f"{round(arc.radius, 5):.1f}"
    return f"M{point(0)}" + "".join(
        f"A{radius} {radius} 0 0 {int(arc.bend > 0)} {point(n / 4)}" for n in range(1, 5)
    )


def _text(label: Text) -> str:
    size, _, style = _FONTS[label.kind]
    x, y = _coordinates(label.centre - label.flush_left * label.box().width / 2 - 0.33j * size)
    content = _escaped(label.text)
    if label.kind == "leg":
        first, *rest = map(_escaped, _SUBSCRIPT.split(label.text))
        content = first + "".join(
            f'<tspan dy="3" font-size="10.5" font-style="normal">{index}</tspan>'
            + (f'<tspan dy="-3">{after}</tspan>' if after else "")
            for index, after in zip(rest[::2], rest[1::2], strict=True)
        )
    place = f'x="{x}" y="{y}" text-anchor="{"start" if label.flush_left else "middle"}"'
    return f'<text class="{label.kind}" {place} font-size="{size}" {style}>{content}</text>'


def _escaped(text: str) -> str:
    """XML cannot hold control characters at all."""
    plain = escape("".join(x if x.isprintable() else " " for x in text), quote=False)
    return plain.encode("ascii", "xmlcharrefreplace").decode()
