"""Files that other programs read to the letter: Kira's equations and sectors, and Reduze's tables."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby

from flint import fmpz_mpoly

from ibpred.algebra.rational import Powers, RationalFunction
from ibpred.family.model import Family, Integral
from ibpred.family.sectors import subsectors
from ibpred.formats.context import Context
from ibpred.formats.expressions.coefficients import Printer, integer, raised
from ibpred.formats.kira.equation_files import WEIGHTS
from ibpred.reduction.table import Table


def fermat_text(function: RationalFunction) -> str:
    """A coefficient multiplied out, and collected from the last symbol down: ((d-2)*x^2+d)/(2*x+6).

    LINE takes a coefficient apart by this shape.
    """
    above = _collected(function.numerator)
    if function.denominator.is_one():
        return above
    below = _collected(function.denominator)
    above = f"({above})" if len(function.numerator) > 1 else above
    return f"{above}/{below}" if below.isalnum() else f"{above}/({below})"


def _collected(polynomial: fmpz_mpoly) -> str:
    terms = sorted(((tuple(map(int, e[::-1])), int(c)) for e, c in polynomial.terms()), reverse=True)
    return _nested(terms, polynomial.context().names()[::-1], 0) if terms else "0"


def _nested(terms: list[tuple[tuple[int, ...], int]], names: Sequence[str], level: int) -> str:
    if level == len(names):
        return integer(terms[0][1])
    text: list[str] = []
    for power, group in groupby(terms, key=lambda term: term[0][level]):
        part = _nested(list(group), names, level + 1)
        if power:
            factor = raised(names[level], power)
            if part in ("1", "-1"):
                part = part[:-1] + factor
            else:
                part = f"{part}*{factor}" if part.lstrip("-").isdigit() else f"({part})*{factor}"
        text.append(part if not text or part[0] == "-" else f"+{part}")
    return "".join(text)


def fermat_equations(table: Table, keys: Iterable[str]) -> Iterator[str]:
    """kira2file as Kira writes it after Fermat: a rule for each line of the list that is no master."""
    masters = set(map(str, table.masters))
    for key in keys:
        if key not in masters:
            terms = [
                f"{bare(str(m))}*({fermat_text(x.expanded())})\n"
                for m, x in reversed(table.rules[key].items())
            ]
            yield f"{bare(key)}*(-1)\n{''.join(terms)}\n"


def bare(text: str) -> str:
    """The text with a leading Tuserweight[17] as the plain integer that it stands for."""
    return text.removeprefix(f"{WEIGHTS}[").replace("]", "", 1) if text.startswith(f"{WEIGHTS}[") else text


def sector_lists(family: Family, nonzero: Collection[int]) -> dict[str, str]:
    """The files in sectormappings/FAMILY/ that list the subsectors of the top sectors, with their text."""
    zero = sorted(set(subsectors(family.top_sectors)).difference(nonzero))
    return {
        "trivialsector": ",".join(map(str, zero)) + "\n",
        "nonTrivialSector": "".join(f"{sector} {sector.bit_count()}\n" for sector in sorted(nonzero)),
    }


class _ReduzeFormPrinter(Printer):
    """Den(x) stands for 1/x."""

    def _quotient(self, above: str, is_sum: bool, constant: int, factors: Powers) -> str:
        dens = "".join(raised(f"*Den({self.polynomial(factor)})", power) for factor, power in factors)
        below = dens if constant == 1 else f"/{integer(constant)}{dens}"
        return f"({above}){below}" if is_sum and below else above + below


def reduze_table(layout: str, table: Table, targets: Iterable[Integral], context: Context) -> Iterator[str]:
    """A table in Reduze's `layout`: mma, form, or reduze for its own files. A master has no rule."""
    printer, masters = _ReduzeFormPrinter() if layout == "form" else Printer(), set(table.masters)
    names = {master: _reduze_name(layout, master, context) for master in masters}
    rules = (
        (
            _reduze_name(layout, each, context),
            [(names[m], printer(x)) for m, x in reversed(table.rules[str(each)].items())],
        )
        for each in targets
        if each not in masters
    )
    if layout == "mma":
        yield "{"
        for number, (left, terms) in enumerate(rules):
            right = " +\n".join(f"  {name} *\n    ({x})" for name, x in terms) or "  0"
            yield f"{',' if number else ''}\n{left} ->\n{right}"
        yield "\n}\n"
    elif layout == "form":
        for left, terms in rules:
            right = "".join(f"\n  + {name}\n    * ({x})" for name, x in terms) or "0"
            yield f"id {left} = {right};\n\n"
    else:
        for left, terms in rules:
            yield "".join(f"  {name}\n   {x}\n" for name, x in [(left, "-1"), *terms]) + ";\n"


def _reduze_name(layout: str, integral: Integral, context: Context) -> str:
    """An integral with its number of lines, its sector, and the sums of its positive and negative indices."""
    leading = context.leading(integral)
    lines, name = leading.sector.bit_count(), integral.family
    numbers = ",".join(map(str, (lines, leading.sector, lines + leading.dots, leading.rank)))
    indices = ",".join(map(str, integral.indices))
    if layout == "mma":
        return f'INT["{name}",{numbers},{{{indices}}}]'
    if layout == "form":
        return f"INT({name},{numbers},[],{indices})"
    return f"{name} {numbers}  {indices}".replace(",", " ")
