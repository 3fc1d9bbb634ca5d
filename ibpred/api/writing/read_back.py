"""`reduce --verify`: the text that is about to be written is read back and examined, like anyone's table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from random import Random

from ibpred import progress
from ibpred.algebra.rational import RationalFunction
from ibpred.algebra.reconstruction import Pole
from ibpred.api.plan import Plan
from ibpred.checking.steps import ProofError
from ibpred.errors import ComputationError, InputError
from ibpred.family.model import COMBINATION, Integral
from ibpred.formats.source import clean
from ibpred.formats.spec.products import with_products
from ibpred.formats.spec.second_reading import read_again
from ibpred.formats.tables.saved_names import dependent_factors
from ibpred.formats.tables.saved_table import SavedTable, Surroundings, parse_table, sums_as_targets
from ibpred.formats.tables.verdict import OUR_FAULT, TRUNCATED, conditions_text
from ibpred.formats.tables.writers import TableText
from ibpred.jobs.examination import Answer, examine, is_same_sum, question_of
from ibpred.phrases import counted, first_few
from ibpred.reduction.amplitudes import parts_of
from ibpred.reduction.conditions import Values, point_text
from ibpred.reduction.table import Table


class ReadBack:
    """Checks the tables of one reduction, from a set-up of its own at another random point."""

    def __init__(self, plan: Plan, announce: Callable[[str], None] = progress.detail) -> None:
        self._announce = announce  # is told what has been verified
        self._plan, self._problem, self._amplitudes = plan, plan.problem, plan.amplitudes
        parts = parts_of(plan.amplitudes.sums)
        self._targets = {key: x for key, x in plan.targets.items() if key not in parts}
        self._targets |= sums_as_targets(plan.amplitudes)
        self._numbers = {key: number for number, key in enumerate(self._targets)}
        self._masters: dict[Integral, None] = {}

    def checked(self, drafts: Iterable[TableText]) -> list[str]:
        """The texts of all the tables. Raises ComputationError unless each says what it should."""
        texts, answers, covered = [], [], set[str]()
        for draft in drafts:
            table = draft.table
            for each in table.intermediate:
                self._targets.setdefault(str(each), {each: RationalFunction.constant(1)})
                self._numbers.setdefault(str(each), len(self._numbers))
            keys = list(table.rules) if draft.is_export else self._numbers
            texts.append("".join(draft.pieces))
            answers.append(
                self._answer(replace(draft, table=replace(table, rules={}), pieces=texts[-1:]), keys)
            )
            self._masters |= dict.fromkeys((*table.integrals, *table.omitted))
            covered.update(keys)
        if answers:
            self._examine(table, covered, answers)
        return texts

    def _examine(self, table: Table, keys: set[str], answers: Sequence[Answer]) -> None:
        problem, named = self._problem, list(self._targets)
        targets = {
            n: self._targets[key]
            for key, n in self._numbers.items()
            if key in keys and key not in table.truncated
        }
        symbols = [x for each in self._amplitudes.factors.values() for x in each.symbols()]
        symbols += [*self._amplitudes.factors, *self._amplitudes.symbols, *problem.symbols]
        families = with_products(problem.families, self._masters)
        question = question_of(families, targets, self._masters, problem.preferred, table.conditions, symbols)
        try:
            read_again(families)
            # Nothing that the reduction has stored may stand in for the second set-up.
            found = examine(question, answers, replace(self._plan.resources, work_dir=None))
        except (ProofError, Pole) as error:
            raise failure(str(error)) from None
        for answer, reasons in zip(answers, found, strict=True):
            if reasons:
                wrong = first_few([f"{named[number]} ({reasons[number]})" for number in sorted(reasons)])
                where = f" at {point_text(answer.at)}" if answer.at else ""
                raise failure(f"{len(reasons)} of {counted(len(keys), 'rule')} failed{where}: {wrong}")
        if table.truncated:
            progress.note(f"--verify did not check {first_few(sorted(table.truncated))}: {TRUNCATED}")
        points = len({tuple(answer.at.items()) for answer in answers})
        shared = conditions_text(replace(table.conditions, at={} if points > 1 else answers[0].at))
        where = f" at {points} points" if points > 1 else ""
        self._announce(
            f"verified {counted(len(targets), 'rule')}{where}" + (f" ({shared})" if shared else "")
        )

    def _answer(self, draft: TableText, keys: Iterable[str]) -> Answer:
        """The text is parsed only when its terms are asked for, so that many tables take little memory."""
        stated = draft.table.conditions.at
        # What took the place of a symbol is checked at random values of the new names.
        rng = Random("replaced")
        new = {name: rng.getrandbits(60) for x in draft.replaced.values() for name in x.symbols}
        moved = {name: x.substitute(new).as_fraction() for name, x in draft.replaced.items()}
        at = {**new, **moved, **draft.implied, **stated}
        names = {name: RationalFunction.constant(value) for name, value in new.items()}
        surroundings = Surroundings(
            self._problem.families, lambda header: self._amplitudes, names=names, targets=self._targets
        )
        terms = partial(self._terms, draft, keys, surroundings, at)
        return Answer(at, terms, dependent_factors(self._amplitudes, stated))

    def _terms(
        self,
        draft: TableText,
        keys: Iterable[str],
        surroundings: Surroundings,
        at: Values,
        values: Mapping[str, int],
        prime: int,
    ) -> dict[int, list[tuple[Integral, int]] | None]:
        try:
            saved = parse_table(clean("".join(draft.pieces)), "the table", surroundings)
        except InputError as error:
            raise failure(f"what was to be written cannot be read back ({error})") from None
        if flaw := self._flaw(draft, saved, at, values):
            raise failure(f"what was to be written {flaw}")
        found = dict(zip((rule.key for rule in saved.rules), saved.terms_at(values, prime), strict=True))
        # Kira's layouts have no rule for a master, and FIRE's has one even if it is no target.
        own = {str(master): [(master, 1)] for master in draft.table.masters}
        if missing := [key for key in keys if key not in found and key not in own]:
            raise failure(f"what was to be written has no rule for {missing[0]}")
        terms = {self._numbers[key]: found.pop(key) if key in found else own[key] for key in keys}
        if surplus := [key for key, each in found.items() if each != own.get(key, ())]:
            raise failure(f"what was to be written has a rule for {surplus[0]}, which is no target")
        return terms

    def _flaw(self, draft: TableText, saved: SavedTable, at: Values, values: Mapping[str, int]) -> str | None:
        """What is wrong with the text, apart from its coefficients."""
        table, header, preferred = draft.table, saved.header, self._problem.preferred
        asked = replace(table.conditions, truncate_eps=False, eps=False, apart=False)
        if header.conditions != asked:
            return f"does not say just that it holds {conditions_text(asked) or 'in general'}"
        if len({rule.key for rule in saved.rules}) < len(saved.rules):
            return "has two rules for one target"
        if stray := [*(saved.symbols - values.keys()), *(x for x in saved.masters if x not in self._masters)]:
            return f"holds {stray[0]}, which the result does not"
        for rule in saved.rules:
            if rule.truncated != (rule.key in table.truncated):
                return f"is wrong on whether the rule for {rule.key} holds only up to O(eps)"
            if header.numerators.get(rule.key, "") not in ("", self._plan.context.numerators.get(rule.key)):
                return f"inserts {rule.key} into another family"
        for master in saved.masters:
            definition = header.definitions.get(master)
            due = master.family == COMBINATION and (definition or not draft.is_export)
            if due and not is_same_sum(definition or {}, preferred[master], at):
                return f"does not say what {master} stands for"
        return next(
            (f"has a rule for {saved.rules[n].key}, but {why}" for n, why in saved.misapplied(asked).items()),
            None,
        )


def failure(reason: str) -> ComputationError:
    return ComputationError(f"--verify: {reason}. {OUR_FAULT}")
