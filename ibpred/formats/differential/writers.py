"""Differential equations as text, as JSON and for Mathematica."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

from ibpred import progress
from ibpred.algebra.rational import RationalFunction
from ibpred.differential.roots import Roots, irreducible_roots
from ibpred.differential.structure import singularities
from ibpred.differential.system import DifferentialSystem, SparseMatrix
from ibpred.family.model import Integral
from ibpred.formats.context import JSON_VERSION, Context, condition_remarks, point_keys, writer_for
from ibpred.formats.expressions.coefficients import Printer, text_printer
from ibpred.formats.expressions.languages import EPSILON
from ibpred.formats.expressions.names import comment, mathematica_string, renamed_openly, renaming_comment
from ibpred.kinematics.model import DIMENSION
from ibpred.phrases import counted, first_few


def write_equations(system: DifferentialSystem, context: Context, format: str) -> Iterator[str]:
    writers: dict[str, Callable[[DifferentialSystem, Context], Iterator[str]]] = {
        "text": _text,
        "json": _json,
        "jsonl": partial(_json, space=" "),
        "mathematica": _mathematica,
    }
    return writer_for(format, writers)(system, context)


def singular_factors(system: DifferentialSystem) -> tuple[list[str], list[str]]:
    """The singularities in the kinematics, and those that mix it with d. A dlog form has its letters."""
    printer = Printer()
    if system.letters:
        return [printer(system.letters[name]) for name in system.matrices], []
    plain, mixed = singularities(system.functions(), EPSILON if system.conditions.eps else DIMENSION)
    return list(map(printer, plain)), list(map(printer, mixed))


def matrix_texts(matrix: SparseMatrix, printer: Printer) -> dict[str, dict[str, str]]:
    return {
        str(master): {str(x): printer(value) for x, value in row.items()} for master, row in matrix.items()
    }


def condition_keys(system: DifferentialSystem) -> dict[str, Any]:
    """The JSON keys of what limits the equations."""
    own = {"fixed": system.fixed, "left_out": list(map(str, system.left_out))}
    shared = point_keys(system.conditions) | Context(()).json_keys(system.conditions)
    return shared | {key: names for key, names in own.items() if names}


def limits(system: DifferentialSystem) -> list[str]:
    """What limits the equations, in sentences."""
    found = condition_remarks(system.conditions)
    if system.fixed:
        found.append(f"At fixed {', '.join(system.fixed)}.")
    if system.left_out:
        labels = ", ".join(map(str, system.left_out))
        found.append(f"Preferred masters left out, as they vanish or depend on earlier ones: {labels}.")
    return found


def _json(system: DifferentialSystem, context: Context, space: str = "\n ") -> Iterator[str]:
    """JSON with one row a line; or with another `space`, all on one."""
    printer = Printer()
    keys = {"format": JSON_VERSION, **condition_keys(system), **context.json_keys(system.conditions)}
    if system.roots:
        keys["roots"] = {name: printer(square) for name, square in system.roots.items()}
    keys["masters"] = list(map(str, system.masters))
    if system.letters:
        keys["letters"] = {name: printer(letter) for name, letter in system.letters.items()}
    elif system.spoilers is not None:
        keys["blocks"] = [list(map(str, block)) for block in system.blocks]
        keys |= {"eps_form": not system.spoilers, "spoiling_blocks": system.spoilers}
        keys["singularities"], keys["mixed_singularities"] = singular_factors(system)
    yield "{" + "".join(f'"{key}": {json.dumps(value)},{space}' for key, value in keys.items())
    yield '"dlog": {' if system.letters else '"derivatives": {'
    for number, (name, matrix) in enumerate(system.matrices.items()):
        yield f"{',' if number else ''}{space}{json.dumps(name)}: {{"
        for count, (master, row) in enumerate(matrix.items()):
            (terms,) = matrix_texts({master: row}, printer).values()
            yield f'{"," if count else ""}{space}"{master}": {json.dumps(terms)}'
        yield "}"
    yield "}}\n"


def _text(system: DifferentialSystem, context: Context) -> Iterator[str]:
    printer = text_printer(row for matrix in system.matrices.values() for row in matrix.values())
    found_roots = system.conditions.basis.roots if system.conditions.basis else {}
    declared = {name: square for name, square in system.roots.items() if name not in found_roots}
    if found := limits(system) + _squares(declared, printer):
        yield "".join(comment("text", remark) for remark in found) + "\n"
    width = max((len(str(master)) for master in system.masters), default=0)
    for left, terms in _equations(system, printer):
        lines = "".join(f"\n  + {column!s:{width}} * {x}" for column, x in reversed(terms.items()))
        yield f"{left} ={lines or ' 0'}\n\n"
    yield comment("text", f"{counted(len(system.masters), 'master')}:" if system.masters else "0 masters")
    yield from context.legend(system.masters, printer)
    if system.letters:
        yield from (comment("text", f"{name} = {printer(system.letters[name])}") for name in system.matrices)
        if unused := [name for name in system.letters if name not in system.matrices]:
            yield comment("text", f"Letters that do not occur: {', '.join(unused)}")
    else:
        yield from (comment("text", line) for line in _report(system))


def _equations(system: DifferentialSystem, printer: Printer) -> Iterator[tuple[str, dict[Integral, str]]]:
    """The left side of each equation, and the factor of each master on its right."""
    if system.letters:
        for master in system.masters:
            row = log_sums(system, master, printer, lambda name: f"dlog({name})")
            yield f"d {master}", {x: f"eps*({row[x]})" for x in system.masters if x in row}
    else:
        for (name, matrix), master in product(system.matrices.items(), system.masters):
            yield f"d/d{name} {master}", {x: f"({printer(c)})" for x, c in matrix.get(master, {}).items()}


def log_sums(
    system: DifferentialSystem, master: Integral, printer: Printer, log: Callable[[str], str]
) -> dict[Integral, str]:
    """One row of the sum of A_k log(W_k)."""
    row: dict[Integral, str] = {}
    for name, matrix in system.matrices.items():
        for column, x in matrix.get(master, {}).items():
            value = printer(x)
            term = log(name) if value.lstrip("-") == "1" else f"{value.lstrip('-')}*{log(name)}"
            signs = (" + ", " - ") if column in row else ("", "-")
            row[column] = row.get(column, "") + signs[value[0] == "-"] + term
    return row


def _squares(roots: Roots, printer: Printer) -> list[str]:
    return [f"{printer(RationalFunction.symbol(name))}^2 = {printer(x)}." for name, x in roots.items()]


def _report(system: DifferentialSystem) -> Iterator[str]:
    plain, mixed = singular_factors(system)
    if plain:
        yield f"Singularities: {', '.join(plain)}"
    if mixed:
        yield f"Singularities that move with the dimension, which other masters may avoid: {', '.join(mixed)}"
    if system.spoilers is None:
        return
    if not system.spoilers:
        yield "The equations are in eps-form."
        return
    yield "The equations are not in eps-form. These blocks, named by their first masters, spoil it:"
    for row in dict.fromkeys(row for row, _ in system.spoilers):
        lower = [str(system.blocks[x][0]) for each, x in system.spoilers if each == row != x]
        parts = ["on the diagonal"] if (row, row) in system.spoilers else []
        if lower:
            parts.append(f"in the columns of {first_few(lower)}")
        yield f"  {system.blocks[row][0]}: {', and '.join(parts)}"


class MathematicaText:
    """The pieces that all formats in Mathematica's syntax share. The masters come block by block.

    With `irreducible`, each root is a product of the roots of irreducible polynomials.
    """

    def __init__(self, system: DifferentialSystem, context: Context, irreducible: bool = False) -> None:
        self.system, self.context, at = system, context, system.conditions.at
        self.masters = [master for block in system.blocks for master in block]
        # Modulo a prime, a root's value may have no sign. Then the root keeps its name.
        self._named = {r: x for r, x in system.roots.items() if r in at and x.substitute(at) != at[r] ** 2}
        symbols = [*context.families[0].kinematics.symbols, *self._named]
        self.renamed = renamed_openly("mathematica", symbols, [family.name for family in context.families])
        self._plain = Printer(self.renamed)
        roots = {name: square for name, square in system.roots.items() if name not in self._named}
        # The matrices are taken at the fixed values, and the masters are defined for all.
        here = {name: self._root(name, x.substitute(at), irreducible) for name, x in roots.items()}
        # But how a root factors, and so its sign, depends on those values.
        general = here if irreducible else {name: self._root(name, x, False) for name, x in roots.items()}
        self.printer, self._general = Printer(self.renamed | here), Printer(self.renamed | general)

    def _root(self, name: str, square: RationalFunction, irreducible: bool) -> str:
        outside, radicands = RationalFunction.constant(1), [square]
        if irreducible and not square.is_constant():
            outside, radicands = irreducible_roots(square)
        factors = [f"Sqrt[{self._plain(x)}]" for x in radicands]
        if outside != 1:
            factors.insert(0, f"({self._plain(outside)})")
        text = f"-{factors[0]}" if self.system.conditions.at.get(name, 1) < 0 else "*".join(factors)
        return text if [text] == factors else f"({text})"

    def header(self, *remarks: str) -> Iterator[str]:
        found = [*limits(self.system), *_squares(self._named, self._plain), *remarks]
        if self.masters != list(self.system.masters):
            progress.note("the masters are reordered, to make the matrices block-triangular")
            found.append(f"The masters are reordered: {', '.join(map(str, self.masters))}.")
        yield from (comment("mathematica", remark) for remark in found)
        yield renaming_comment("mathematica", self.renamed)

    def variable(self, name: str) -> str:
        return self.renamed.get(name, name)

    def master(self, master: Integral) -> str:
        """The master's text. A preferred combination is written out, in eps."""
        if master not in self.context.definitions:
            return self.printer.integral(master)
        d0 = self.system.conditions.d0
        eps = {DIMENSION: d0 - 2 * RationalFunction.symbol(EPSILON)} if self.system.conditions.eps else {}
        terms = self.context.definitions[master].items()
        return " + ".join(
            f"{self.printer.integral(x)}*({self._general(c.expanded().substitute(eps))})" for x, c in terms
        )

    def letter(self, name: str) -> str:
        return self.printer(self.system.letters[name].substitute(self.system.conditions.at))

    def matrix(self, matrix: SparseMatrix) -> Iterator[str]:
        rows = ({x: self.printer(c) for x, c in matrix.get(master, {}).items()} for master in self.masters)
        return self._nested(rows)

    def log_matrix(self) -> Iterator[str]:
        """The sum of A_k Log[W_k]."""
        logs = {name: f"Log[{self.letter(name)}]" for name in self.system.matrices}
        return self._nested(log_sums(self.system, x, self.printer, logs.__getitem__) for x in self.masters)

    def _nested(self, rows: Iterable[Mapping[Integral, str]]) -> Iterator[str]:
        yield "{"
        for number, row in enumerate(rows):
            yield (",\n" if number else "") + braced([row.get(column, "0") for column in self.masters])
        yield "}"


def braced(items: Sequence[str], space: str = " ") -> str:
    return "{" + f",{space}".join(items) + "}"


def _mathematica(system: DifferentialSystem, context: Context) -> Iterator[str]:
    """A list of rules, whose "matrices" and "variables" are the arguments that CANONICA takes."""
    text = MathematicaText(system, context)
    yield from text.header()
    yield '{"masters" -> ' + braced(list(map(text.master, text.masters)), "\n") + ",\n"
    if system.letters:
        yield f'"names" -> {braced(list(map(mathematica_string, system.matrices)))},\n'
        yield f'"letters" -> {braced(list(map(text.letter, system.matrices)))},\n'
    else:
        yield f'"variables" -> {braced(list(map(text.variable, system.matrices)))},\n'
    yield '"matrices" -> {'
    for number, matrix in enumerate(system.matrices.values()):
        yield ",\n" if number else "\n"
        yield from text.matrix(matrix)
    yield "}}\n"
