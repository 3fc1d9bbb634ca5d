"""What the names in a saved table's coefficients mean: symbols, the dimension, and factors of amplitudes."""

import re
from collections.abc import Mapping

from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.formats.amplitudes.factors import FactorKind
from ibpred.formats.amplitudes.model import Amplitudes
from ibpred.formats.expressions.numerator import dimension_names, parse_coefficient
from ibpred.formats.expressions.syntax import is_name, names_in
from ibpred.formats.source import clean, quoted, suggestion
from ibpred.formats.tables.saved_header import Header
from ibpred.jobs.problem import symbols_in
from ibpred.kinematics.model import DIMENSION, Kinematics
from ibpred.kinematics.polarisations import polarisation_symbols
from ibpred.reduction.conditions import Values


class TableNames:
    """The names of one table. `renamed` has its text for each name of the spec's that it changed."""

    def __init__(
        self, kinematics: Kinematics, renamed: Mapping[str, str], header: Header, amplitudes: Amplitudes
    ) -> None:
        self._kinematics, factors, at = kinematics, amplitudes.factors, header.conditions.at
        functions = {name: each for name, each in factors.items() if each.kind is FactorKind.OTHER}
        passed = (x for name, each in factors.items() if name not in functions for x in names_in(each.text))
        self.symbols = [*kinematics.symbols, *polarisation_symbols(kinematics), *amplitudes.symbols, *passed]
        in_masters = (*kinematics.roots, *symbols_in(header.definitions.values()))
        self.symbols += dict.fromkeys(x for x in in_masters if x not in (DIMENSION, *self.symbols))
        self._own = dimension_names(kinematics) | {
            x: x for x in (*kinematics.derived, *self.symbols, *functions)
        }
        self._own |= {new: self._own[old] for old, new in renamed.items() if old in self._own}
        self._plain = {*self.symbols, *functions}
        self._spelt = [text for text in self._own if not is_name(text)]
        # Older tables have a function as it came, without the values of their point.
        self._functions = {each.text: name for name, each in functions.items()}
        bare = {without_layout(each.text): name for name, each in functions.items()}
        for name, each in functions.items():
            self._functions[each.written(header.renamed, at)] = bare[without_layout(each.written({}, at))] = (
                name
            )
        for name, text in header.abbreviations.items() if amplitudes.sums else ():
            if without_layout(text) not in bare:
                raise InputError(
                    f"its factor {quoted(text)} is in none of these sums; give the files it was made from"
                )
            self._own[name] = bare[without_layout(text)]
        longest_first = "|".join(map(re.escape, sorted(self._functions, key=len, reverse=True)))
        self._function = re.compile(rf"(?:(?<=[*/])|(?<=\*den))(?:{longest_first})(?![^-+*/^)])")

    def without_functions(self, text: str) -> str:
        """The text with names in place of the factors of amplitudes that are no rational functions."""
        return self._function.sub(lambda x: f"({self._functions[x[0]]})", text) if self._functions else text

    def with_plain_names(self, text: str) -> str:
        """The text with names in place of spellings such as `SPD[p,p]`."""
        for each in self._spelt:
            if each in text:
                text = re.sub(rf"(?<![A-Za-z]){re.escape(each)}", f"({self._own[each]})", text)
        return text

    def meaning(self, name: str) -> RationalFunction:
        if (own := self._own.get(name)) is None:
            advice = suggestion(
                name, [*self.symbols, *filter(is_name, dimension_names(self._kinematics))], "symbols"
            )
            raise InputError(
                f"the symbol {quoted(name)} is not one of the spec's "
                f"(if it is the dimension, name it with --dimension); {advice}"
            )
        return (
            RationalFunction.symbol(own) if own in self._plain else parse_coefficient(own, self._kinematics)
        )


def without_layout(text: str) -> str:
    """What is left of a text in a comment, whose spaces and backslashes may have been changed."""
    return "".join(clean(text).replace("\\", "/").split())


def dependent_factors(amplitudes: Amplitudes, at: Values) -> dict[str, RationalFunction]:
    """The factors that are not free in a table: polynomials, and functions that `at` makes equal."""
    found, first = {}, dict[str, str]()
    for name, each in amplitudes.factors.items():
        if each.kind is FactorKind.POLYNOMIAL:
            found[name] = each.polynomial()
        elif (same := first.setdefault(each.written({}, at), name)) != name:
            found[name] = RationalFunction.symbol(same)
    return found
