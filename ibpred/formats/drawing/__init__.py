"""Feynman diagrams as SVG: a family's graph, or a sheet of its masters.

The graph comes from `family/graph/`. `blocks.py` places the vertices of each biconnected part, `layout.py`
joins the parts and adds the legs, `diagram.py` adds dots and labels, and `svg.py` writes the file.

Of several possible graphs, one is drawn. Lines cross only if it is non-planar even without its legs. Legs
that would crowd a vertex become one, as do all that enter beside lines such as (l+p/2)^2.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from textwrap import wrap

from ibpred import progress
from ibpred.family.graph.recovery import Graphs, NoGraph
from ibpred.family.model import Family, Integral, lines
from ibpred.formats.drawing.diagram import diagram
from ibpred.formats.drawing.layout import Layout, lay_out
from ibpred.formats.drawing.svg import Shape, Text, bounds, document

_FAMILY_SCALE, _MASTER_SCALE = 84, 58  # pixels to a line
_SHEET_WIDTH, _GUTTER, _LEADING = 1400, 30, 16


def draw_family(family: Family) -> str:
    """Each top sector beside a list of its lines. Raises NoGraph if none of them has a graph."""
    graphs, groups, failures = Graphs(family), [], []
    top = 0.0
    for sector in family.top_sectors:
        corner = family.corner(sector)
        try:
            shapes, notes = diagram(_layouts(graphs, sector), corner.indices, family.cut, _FAMILY_SCALE)
        except NoGraph as reason:
            failures.append(f"{corner} has no graph: {reason}")
            continue
        legend = [family.name, *(f"{j + 1:>2}: {family.denominators[j].text}" for j in lines(sector)), *notes]
        group = _beside(shapes, _paragraph(legend, 64, flush_left=True))
        box = bounds(group)
        groups.append(_moved(group, complex(box.width / 2, top - box.height / 2) - box.centre))
        top -= box.height + _GUTTER
    if not groups:
        raise NoGraph(f"nothing to draw, since {failures[0]}; leave out --draw")
    for failure in failures:
        progress.note(f"{failure}; it is not drawn")
    return document(f"The graph of {family.name}", groups)


def draw_masters(
    families: Sequence[Family], masters: Sequence[Integral], labels: Mapping[Integral, str] | None = None
) -> str:
    """Each master above its name and its label, such as a numerator."""
    graphs = {family.name: Graphs(family) for family in families}
    layouts = cache(_layouts)
    cells, failures = [], []
    for master in masters:
        shapes: list[Shape] = []
        notes: list[str] = []
        if master.family in graphs:  # a combination of integrals has only its label
            own = graphs[master.family]
            try:
                shapes, notes = diagram(
                    layouts(own, master.sector), master.indices, own.frame.family.cut, _MASTER_SCALE
                )
            except NoGraph as reason:
                shapes = _paragraph([f"no graph: {reason}"], 30)
                failures.append(f"{master}: {reason}")
        name = str(master)
        cells.append((shapes, _paragraph([name, (labels or {}).get(master, ""), *notes], max(len(name), 32))))
    if failures:
        progress.note(f"no graph for {len(failures)} of the {len(masters)} masters; {failures[0]}")
    names = ", ".join(family.name for family in families)
    return document(f"The masters of {names}", _sheet(cells) or [_paragraph(["no masters"], 32)])


def _layouts(graphs: Graphs, sector: int) -> list[Layout]:
    names = list(graphs.frame.family.kinematics.momenta)
    return [lay_out(graph, names) for graph in graphs.factors(sector)]


def _moved(shapes: Sequence[Shape], shift: complex) -> list[Shape]:
    return [shape.moved(shift) for shape in shapes]


def _paragraph(texts: Sequence[str], width: int, flush_left: bool = False) -> list[Shape]:
    """Downwards from the origin."""
    rows = [
        row for text in texts for row in wrap(text, width, subsequent_indent="\xa0" * 4 if flush_left else "")
    ]
    labels = [Text(-1j * _LEADING * n, row, "caption", flush_left) for n, row in enumerate(rows)]
    return [label.moved(flush_left * label.box().width / 2) for label in labels]


def _beside(left: Sequence[Shape], right: Sequence[Shape]) -> list[Shape]:
    a, b = bounds(left), bounds(right)
    return [*left, *_moved(right, a.centre - b.centre + (a.width + b.width) / 2 + _GUTTER)]


def _sheet(cells: Sequence[tuple[list[Shape], list[Shape]]]) -> list[list[Shape]]:
    """A grid of pictures and captions. The captions of a row are level."""
    width = max((bounds(shapes).width for cell in cells for shapes in cell), default=0) + _GUTTER
    columns = max(int(_SHEET_WIDTH // width), 1)
    groups, top = [], 0.0
    for row in (cells[n : n + columns] for n in range(0, len(cells), columns)):
        height = max(bounds(picture).height for picture, _ in row)
        for column, (picture, caption) in enumerate(row):
            groups.append(
                _moved(picture, complex(column * width, top - height / 2) - bounds(picture).centre)
                + _moved(caption, complex(column * width, top - height - _LEADING))
            )
        top -= height + _LEADING + max(bounds(caption).height for _, caption in row) + _GUTTER
    return groups
