"""What a file calls the spec's symbols and integrals. Amplitudes, bases and letters all ask here."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from ibpred.algebra.rational import RationalFunction
from ibpred.family.model import Integral
from ibpred.formats.crossings import split_name
from ibpred.formats.expressions.comments import with_plain_characters
from ibpred.formats.expressions.expression import Scope
from ibpred.formats.expressions.languages import Language
from ibpred.formats.expressions.names import renaming
from ibpred.formats.expressions.numerator import dimension_names, parse_coefficient
from ibpred.formats.expressions.syntax import NAME, NOWHERE, Expr
from ibpred.formats.integrals import Integrals
from ibpred.formats.spec.definition import family_scope
from ibpred.kinematics.model import DIMENSION, Kinematics

if TYPE_CHECKING:
    from ibpred.integrands.propagators.placing import Placements

_INTEGERS = r"[-+]?[0-9]+(?:,[-+]?[0-9]+)*"
_CALL = re.compile(rf"({NAME})[\[(]({_INTEGERS})[\])]")
_FAMILY_FIRST = re.compile(rf'{NAME}[\[(]"?({NAME})"?,\{{?({_INTEGERS})\}}?[\])]')


class Vocabulary:
    """The names of one file. `scalars` has the spec's name for each text that stands for a symbol."""

    def __init__(
        self,
        kinematics: Kinematics,
        language: Language,
        spelt: Mapping[str, str],
        integrals: Integrals | None = None,
        extra: Iterable[str] = (),
        placements: "Placements | None" = None,
    ) -> None:
        """`spelt` is as in Spelling.symbols. The `extra` names are symbols, like the invariants."""
        known = {*kinematics.derived, *kinematics.momenta, *dimension_names(kinematics)} - {*kinematics.roots}
        symbols = {**dict.fromkeys(name for name in extra if name not in known), **kinematics.symbols}
        order = [*kinematics.symbols, *symbols]
        self.kinematics = replace(kinematics, symbols={name: symbols[name] for name in order})
        self.language, self.integrals, self.placements = language, integrals, placements
        dimensions = dimension_names(self.kinematics)
        own = [*symbols, *kinematics.derived, *(name for name, meant in dimensions.items() if name == meant)]
        # Our own output has other names for some, and so has the spec if it is a file of Mathematica's.
        written = "mathematica" if language.wolfram else language.name
        others = {
            new: old for old, new in renaming(written, own, integrals.families if integrals else ()).items()
        }
        others |= {with_plain_characters(text): name for name, text in spelt.items()}
        self._heads = {new: old[:-2] for new, old in others.items() if old.endswith("[]")}
        self.scalars = (
            dimensions | {new: old for new, old in others.items() if old in own} | {x: x for x in own}
        )
        self._values: dict[str, RationalFunction] = {}
        self._scopes: dict[tuple[str, ...], Scope] = {}

    def scalar(self, text: str) -> RationalFunction:
        """The value of one of `scalars`."""
        if text not in self._values:
            self._values[text] = parse_coefficient(self.scalars[text], self.kinematics)
        return self._values[text]

    def scope(self, further: tuple[str, ...] = ()) -> Scope:
        """A scope for the file's formulas, which may hold these `further` symbols."""
        if further not in self._scopes:
            scope = family_scope((), self.kinematics, [DIMENSION, *further])

            def other(term: Expr) -> RationalFunction | None:
                return (
                    self.scalar(text).over(scope.symbols)
                    if (text := term.spelling()) in self.scalars
                    else None
                )

            self._scopes[further] = replace(scope, language=self.language, other=other)
        return self._scopes[further]

    def family(self, head: str) -> str | None:
        """The name of the family, or crossed family, that the file calls so."""
        head, families = self._heads.get(head, head), self.integrals.families if self.integrals else {}
        return head if head in families or split_name(head, families) else None

    def integral(self, text: str) -> Integral | None:
        """The integral that a text without spaces is, such as `F[1,2]`, `F(1,2)` or `GLI(F,1,2)`."""
        if not (reader := self.integrals) or not text.endswith((")", "]")):
            return None
        text = text.rpartition("`")[2] if re.match(r"[\w`]+`\w+\[", text) else text  # as in FeynCalc`GLI
        if (call := _CALL.fullmatch(text)) and (name := self.family(call[1])):
            return reader.integral(name, call[2])
        if (call := _FAMILY_FIRST.fullmatch(text)) and (name := self.family(call[1])):
            labelled = text.startswith("INT") and call[2].count(",") > len(reader.family(name).denominators)
            if not labelled:
                return reader.integral(name, call[2])
        if (plain := reader.notations.plain(text, NOWHERE, listed=False)) != text:
            call = _CALL.fullmatch(plain)
            # Of other programs' heads, j may well be a function of the user's.
            if call and (text[0] != "j" or self.family(call[1])):
                return reader.integral(self.family(call[1]) or call[1], call[2])
        return None
