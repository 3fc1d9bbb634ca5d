"""The values of integrals along a list of points, as SVG. Only this needs matplotlib."""

from collections.abc import Sequence
from fractions import Fraction
from importlib.util import find_spec
from io import StringIO

from ibpred.errors import InputError
from ibpred.formats.values import ValueList

_COLUMNS = 3
_PANEL = 4.5, 3  # inches


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib: install ibpred with its extra, as ibpred[plot]")


def draw_values(points: Sequence[ValueList]) -> str:
    """A panel for each target and power of eps."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    label, abscissae = _abscissae(points)
    panels = [
        (key, k) for key in points[0].series for k in sorted({k for x in points for k in x.series[key]})
    ]
    columns, rows = min(len(panels), _COLUMNS) or 1, -(-len(panels) // _COLUMNS) or 1
    # A target's name is no formula, and the same values give the same file.
    with rc_context({"text.parse_math": False, "svg.hashsalt": "ibpred", "svg.fonttype": "none"}):
        figure = Figure((_PANEL[0] * columns, _PANEL[1] * rows), layout="constrained")
        for number, (key, power) in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, number)
            for part, (name, style) in enumerate([("real", ".-"), ("imaginary", ".--")]):
                values = [float(x.series[key].get(power, "00")[part]) for x in points]
                axes.plot(*zip(*sorted(zip(abscissae, values, strict=True)), strict=True), style, label=name)
            axes.set(title=key if points[0].order is None else f"{key}, eps^{power}", xlabel=label)
            axes.legend()
        figure.savefig(text := StringIO(), format="svg", metadata={"Date": None})
    return text.getvalue()


def _abscissae(points: Sequence[ValueList]) -> tuple[str, list[float]]:
    """The first real symbol that tells all points apart, or else their numbers."""
    for name in points[0].at:
        texts = [x.at.get(name, "I") for x in points]
        if len(set(texts)) == len(texts) and not any("I" in text or "Sqrt" in text for text in texts):
            return name, [float(Fraction(text)) for text in texts]
    return "point", list(range(1, len(points) + 1))
