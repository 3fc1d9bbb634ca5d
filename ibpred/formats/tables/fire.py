"""FIRE's `.tables`. `saved_layouts.py` reads them.

The file is a Mathematica list of two lists. The first has `{n, {{m, "coefficient"}, ...}}` for each rule, the
second `{n, {problem, {indices}}}` for each integral. A master has the rule `{n, {{n, "1"}}}`, by which FIRE
knows it. Some readers are not Mathematica, so a comment comes only where it is needed, and after the lists.
"""

from collections.abc import Iterator

from ibpred.errors import InputError
from ibpred.formats.context import Context
from ibpred.formats.expressions.coefficients import Printer
from ibpred.formats.expressions.names import renamed_openly
from ibpred.formats.notations import written_indices
from ibpred.formats.source import quoted
from ibpred.formats.tables.code import conditions_comment, table_symbols
from ibpred.reduction.table import Table


def fire_table(table: Table, context: Context) -> Iterator[str]:
    _check_plain(table, context)
    printer = Printer(renamed_openly("mathematica", table_symbols(table), []))
    rules = {str(master): [(master, "1")] for master in table.masters}
    numbers = {key: number for number, key in enumerate(dict.fromkeys([*rules, *table.rules]), 1)}
    separator = "{\n    {\n"
    for key, number in numbers.items():
        terms = rules.get(key) or [(master, printer(x)) for master, x in table.rules[key].items()]
        body = ",".join(f'\n                {{{numbers[str(master)]},"{x}"}}' for master, x in terms)
        yield f"{separator}        {{{number},\n            {{{body}\n            }}\n        }}"
        separator = ",\n"
    yield "\n    },\n    {" if numbers else "{\n    {\n    },\n    {"
    problems = dict(context.spelling.problems)
    for each in context.families:  # one that has no number, as a crossed one, gets the next that is free
        problems.setdefault(each.name, max(problems.values(), default=0) + 1)
    used = {}
    for key, number in numbers.items():
        family, indices = written_indices(key, context.families)
        used[family] = problems[family]
        yield f"{',' if number > 1 else ''}\n        {{{number},{{{used[family]},{{{indices}}}}}}}"
    yield "\n    }\n}\n"
    yield conditions_comment(table, context, problems=used if len(problems) > 1 else {})


def _check_plain(table: Table, context: Context) -> None:
    odd = [
        *context.numerators,
        *context.amplitudes,
        *(each for each in table.masters if each in context.definitions),
    ]
    if odd:
        raise InputError(
            f"FIRE's tables hold only plain integrals, and {quoted(str(odd[0]))} is none; "
            "use --format mathematica"
        )
    if table.conditions.shift:
        raise InputError("FIRE's tables have all integrals in one dimension; use --format mathematica")
    if table.conditions.steps:
        raise InputError("FIRE's tables hold only masters, and no steps; use --format mathematica")
    if table.truncated:
        raise InputError("FIRE's tables cannot mark rules that hold up to O(eps); use --format mathematica")
