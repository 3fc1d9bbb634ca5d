"""What it takes to read a result: its families, what its names stand for, and its conditions in words."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field
from typing import Any, TypeVar

from ibpred.errors import InputError
from ibpred.family.model import Combination, Family, Integral
from ibpred.formats.amplitudes.factors import PassedFactors
from ibpred.formats.basis_notes import basis_keys, basis_remarks
from ibpred.formats.expressions.coefficients import Printer, ReadingPrinter
from ibpred.formats.expressions.names import comment
from ibpred.formats.notations import Spelling
from ibpred.kinematics.model import METRICS
from ibpred.records import record
from ibpred.reduction.conditions import Conditions, exact

JSON_VERSION = 1
FOUND = "Found the family "
MEASURES = "d^d l/(i pi^(d/2)), in Minkowski space", "d^d l/pi^(d/2), in Euclidean space"

Writer = TypeVar("Writer")


@record
class Context:
    families: tuple[Family, ...]
    definitions: Mapping[Integral, Combination] = field(default_factory=dict)  # of the masters BASISLC[n]
    numerators: Mapping[str, str] = field(default_factory=dict)  # each rule key that is one, and its family
    spelling: Spelling = field(default_factory=Spelling)
    amplitudes: Sequence[str] = ()  # the rule keys that are the names of sums
    factors: PassedFactors = field(default_factory=dict)  # of those sums

    @property
    def symbols(self) -> list[str]:
        """The symbols that a definition may hold."""
        coefficients = [x for terms in self.definitions.values() for x in terms.values()]
        return sorted({name for x in coefficients for name in x.free_symbols()})

    def family(self, name: str) -> Family:
        return next(family for family in self.families if family.name == name)

    def leading(self, master: Integral) -> Integral:
        """The master itself, or the integral with the most lines in the combination that it stands for."""
        if master not in self.definitions:
            return master
        return max(self.definitions[master], key=lambda each: (each.sector.bit_count(), each.sector))

    def in_top_sector(self, master: Integral) -> bool:
        leading = self.leading(master)
        return leading.sector in self.family(leading.family).top_sectors

    def inserted(self, integral: Integral) -> str:
        """The integral's numerator in the spec's own words; empty if it has none."""
        if not integral.rank:
            return ""
        if integral.is_product:
            return " and ".join(filter(None, map(self.inserted, integral.factors)))
        denominators = self.family(integral.family).denominators
        factors = [(each.text, -n) for each, n in zip(denominators, integral.indices, strict=True) if n < 0]
        if len(factors) == 1 and factors[0][1] == 1:
            return factors[0][0]
        return "*".join(f"({text})^{power}" if power > 1 else f"({text})" for text, power in factors)

    def meaning(self, master: Integral, printer: Printer) -> str:
        """What a reader cannot tell from the master's label; empty if nothing."""
        if master in self.definitions:
            return f"= {self.written_out(master, printer)}"
        inserted = self.inserted(master)
        return inserted and f"with {inserted} inserted"

    def written_out(self, master: Integral, printer: Printer) -> str:
        """The sum that the master stands for, or else its label."""
        if master not in self.definitions:
            return printer.integral(master)
        return " + ".join(
            f"{printer.integral(x)}*({printer(c)})" for x, c in self.definitions[master].items()
        )

    def legend(self, masters: Sequence[Integral], printer: Printer) -> Iterator[str]:
        """Text comments that list the masters with their meanings, the most complicated first."""
        width = max((len(str(master)) for master in masters), default=0)
        for master in reversed(masters):
            yield comment("text", f"  {master!s:{width}}  {self.meaning(master, printer)}".rstrip())

    def json_keys(self, conditions: Conditions) -> dict[str, Any]:
        """The keys that apply, but for those of the point."""
        printer = ReadingPrinter() if conditions.basis else Printer()
        definitions = {
            str(master): {str(each): printer(x) for each, x in terms.items()}
            for master, terms in self.definitions.items()
        }
        keys = {
            "maximal_cut": conditions.maximal_cut,
            "truncate_eps": conditions.truncate_eps,
            "eps": conditions.eps,
            "steps": conditions.steps,
            "bundled": conditions.bundled,
            "substituted": dict(conditions.substituted),
            "exponents": {name: dict(each) for name, each in conditions.exponents.items()},
            "relations": list(conditions.relations),
            "found_families": list(conditions.found),
            "definitions": definitions,
            "numerators": dict(self.numerators),
            "amplitudes": list(self.amplitudes),
        }
        found: dict[str, Any] = {key: value for key, value in keys.items() if value}
        if not conditions.symmetries:
            found["symmetries"] = False
        if conditions.shift:
            found |= {"shift": conditions.shift, "metric": METRICS[conditions.euclidean]}
        if conditions.d0 != 4:
            found["d0"] = conditions.d0
        if conditions.series is not None:
            found["series"] = conditions.series
        return found | basis_keys(conditions.basis) if conditions.basis else found


def writer_for(format: str, writers: Mapping[str, Writer]) -> Writer:
    if format not in writers:
        raise InputError(f"there is no format {format!r}; use one of {', '.join(writers)}")
    return writers[format]


def condition_remarks(conditions: Conditions) -> list[str]:
    """What sets a result apart from the usual one, for its reader."""
    values = ", ".join(f"{name} = {exact(value)}" for name, value in conditions.at.items())
    remarks = {
        f"Of the bundled topology {conditions.bundled}.": conditions.bundled,
        f"Substituted: {'; '.join(map(' = '.join, conditions.substituted.items()))}.": conditions.substituted,
        **{
            f"{name} has {text} added to index {j}.": True
            for name, each in conditions.exponents.items()
            for j, text in each.items()
        },
        **{f"Taken as given: {text} = 0.": True for text in conditions.relations},
        **{f"{FOUND}{json.dumps(entry)}": True for entry in conditions.found},
        "On the maximal cut: simpler integrals are dropped.": conditions.maximal_cut,
        "In steps: apply the rules in order, each to the results of those before.": conditions.steps,
        "Without symmetries.": not conditions.symmetries,
        f"The targets are in d{conditions.shift:+} dimensions, the masters in d.": conditions.shift,
        f"Each loop has the measure {MEASURES[conditions.euclidean]}.": conditions.shift,
        f"d = {conditions.d0} - 2*eps.": conditions.eps or conditions.d0 != 4,
        f"Coefficients are expanded through eps^{conditions.series}.": conditions.series is not None,
        f"At {values}.": values,
        f"Modulo {conditions.prime}.": conditions.prime,
    }
    found = [remark for remark, applies in remarks.items() if applies]
    return [*found, *basis_remarks(conditions.basis)] if conditions.basis else found


def point_keys(conditions: Conditions) -> dict[str, Any]:
    """The JSON keys of the point and the prime, where they apply."""
    keys = {"at": {name: exact(value) for name, value in conditions.at.items()}, "prime": conditions.prime}
    return {key: value for key, value in keys.items() if value}
