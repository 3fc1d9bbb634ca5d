"""FIRE's input, with all that its Mathematica front end and LiteRed's symmetries would give it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.reconstruction import reconstruct
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.family.sectors import nonzero_sectors
from ibpred.family.symmetries.maps import SectorMap, Symmetries
from ibpred.formats.expressions.coefficients import Printer
from ibpred.formats.spec.project import load_project
from ibpred.kernel import Number, Polynomial
from ibpred.vectors.matrix import derivative_matrix

PRIME = 2**64 - 59  # FIRE's first
# Masters with dots, or with numerators. Which is faster depends on the family, so both are timed.
SETTINGS = [[], ["-pos", "-1"]]

# What each denominator becomes.
Images = list[Polynomial]
# Nested lists, as Mathematica writes them. Numbers are filled in last, all at once.
Data = int | str | Number | Iterable["Data"]


def write_input(spec: Path, integrals: Sequence[Integral], at: Mapping[str, int], folder: Path) -> list[str]:
    """Writes the job, and returns the arguments that run it: modulo PRIME if `at` holds d too."""
    family = load_project(spec).families[0]
    frame = FamilyAtPoint(family, GenericPoint())
    sectors = nonzero_sectors(frame)
    symmetries = Symmetries([frame], [(family.name, sector) for sector in sectors])
    maps = {sector: symmetries.to_representative(family.name, sector) for sector in sectors}
    mapped = {sector: _images(frame, found) for sector, found in maps.items() if found and found.numerators}
    unique = [sector for sector in sectors if sector not in mapped]
    external = [_rule(frame, sector, images) for sector, images in mapped.items()]
    internal = [
        _rule(frame, sector, images)
        for sector in unique
        for images in _group(frame, symmetries.internal(family.name, sector))
    ]
    (folder / "job.lbases").write_text(_write(frame, [[[], external, internal]])[0] + "\n")
    (folder / "job.start").write_text("".join(f"{line}\n\n" for line in _start(frame, sectors, unique)))
    targets = [[1, each.indices] for each in integrals]
    (folder / "job.m").write_text(_write(frame, [targets])[0] + "\n")
    variables = ",".join(f"{name}->{at[name]}" if name in at else name for name in frame.point.inputs)
    (folder / "job.config").write_text(
        f"#variables {variables}\n{'#prime 1' if 'd' in at else '##'}\n#start\n#problem 1 job.start\n"
        "#lbases job.lbases\n#integrals job.m\n#output job.tables\n"
    )
    return ["-c", "job", "-t", "1", "-lt", "1", "-tp", "1"]


def read_table(folder: Path, name: str) -> dict[str, dict[str, str]]:
    text = re.sub(r"\s", "", (folder / "job.tables").read_text())
    integrals = {
        number: str(Integral(name, tuple(map(int, indices.split(",")))))
        for number, indices in re.findall(r"\{(\d+),\{1,\{([-\d,]+)\}\}\}", text)
    }
    return {
        integrals[number]: {integrals[master]: x for master, x in re.findall(r'\{(\d+),"([^"]*)"\}', terms)}
        for number, terms in re.findall(r'\{(\d+),\{((?:\{\d+,"[^"]*"\},?)*)\}\}', text)
    }


def _start(frame: FamilyAtPoint, nonzero: list[int], unique: list[int]) -> Iterator[str]:
    size, identities = frame.size, list(_identities(frame))
    yield f"ExampleDimension[0] = {size}"
    yield f"SBasis0L[0] = {len(identities)}"
    terms = [(i, shift, parts) for i, each in enumerate(identities, 1) for shift, parts in each.items()]
    texts = _write(frame, [parts for _, _, parts in terms])
    for (i, shift, _), text in zip(terms, texts, strict=True):
        yield f"SBasis0C[0, {i}, {_list(shift)}] = {text.replace(chr(34), '')}"
    yield f"SBasisS[0] = {{{{{_list(range(1, size + 1))}, {_list([1] * size)}, {_list([0] * size)}}}}}"
    for sector in range(1 << size):
        yield f"SBasisR[0, {_list(_signs(frame, sector))}] = {sector not in nonzero}"
    for sector in unique:
        yield f"SBasisN[0, {_list(_signs(frame, sector))}] = {{}}"


def _identities(frame: FamilyAtPoint) -> Iterator[dict[tuple[int, ...], list[tuple[Number, int]]]]:
    """IBP and Lorentz identities. A shift has terms (c, j), for c times index j, and (c, 0) for c alone."""
    top, count = frame.family.propagators, len(frame.family.momenta)
    matrix, products = derivative_matrix(frame, top), frame.products(top)
    loops, zero = range(frame.loops), frame.constant(frame.point.zero)
    changes = [(row % count == row // count, each) for row, each in enumerate(matrix)]
    for p, q in combinations(range(frame.loops, count), 2):
        rotation = [
            sum(
                (
                    products[i][p] * matrix[i * count + q][j] - products[i][q] * matrix[i * count + p][j]
                    for i in loops
                ),
                zero,
            )
            for j in range(frame.size)
        ]
        changes.append((False, rotation))
    for diagonal, change in changes:
        identity = {(0,) * frame.size: [(frame.d, 0)]} if diagonal else {}
        for j, each in enumerate(change):
            for exponents, x in (each * frame.variable(j, -1)).terms().items():
                identity.setdefault(tuple(-e for e in exponents), []).append((-x, j + 1))
        yield identity


def _images(frame: FamilyAtPoint, found: SectorMap) -> Images:
    images = {j: frame.variable(k) * x for j, (k, x) in found.lines.items()} | (found.numerators or {})
    return [images[j] for j in range(frame.size)]


def _group(frame: FamilyAtPoint, generators: list[SectorMap]) -> list[Images]:
    """Every element but the identity: FIRE drops a relation unless its seed is its hardest integral."""
    steps = [_images(frame, found) for found in generators if found.numerators]
    group = [[frame.variable(j) for j in range(frame.size)]]
    for element in group:
        for step in steps:
            composed = [_substituted(frame, image, step) for image in element]
            if composed not in group:
                group.append(composed)
    return group[1:]


def _substituted(frame: FamilyAtPoint, linear: Polynomial, images: Images) -> Polynomial:
    terms = (images[e.index(1)] * x if any(e) else frame.constant(x) for e, x in linear.terms().items())
    return sum(terms, frame.constant(frame.point.zero))


def _rule(frame: FamilyAtPoint, sector: int, images: Images) -> Data:
    """Which index goes to each position, and the sum that each other numerator becomes."""
    variables = [frame.variable(j) for j in range(frame.size)]
    permutation = [images.index(each) + 1 if each in images else 0 for each in variables]
    sums = [
        [[[x, [-e for e in exponents]] for exponents, x in image.terms().items()], j + 1]
        for j, image in enumerate(images)
        if image not in variables
    ]
    return [[1, _signs(frame, sector)], permutation, sums]


def _signs(frame: FamilyAtPoint, sector: int) -> list[int]:
    return [1 if sector >> j & 1 else -1 for j in range(frame.size)]


def _list(items: Iterable[object]) -> str:
    return "{" + ", ".join(map(str, items)) + "}"


def _write(frame: FamilyAtPoint, items: Iterable[Data]) -> list[str]:
    numbers: dict[Number, int] = {}

    def text(data: Data) -> str:
        if isinstance(data, Number):
            return f'"@{numbers.setdefault(data, len(numbers))}"'
        return str(data) if isinstance(data, int | str) else _list(map(text, data))

    texts = list(map(text, items))
    printed = list(map(Printer(), reconstruct(frame.point, list(numbers)))) if numbers else []
    return [re.sub(r"@(\d+)", lambda found: f"({printed[int(found[1])]})", each) for each in texts]
