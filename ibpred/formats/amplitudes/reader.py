"""The sums in some files, each collected in its prefactors and integrals."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import PurePath
from typing import Any

from ibpred.algebra.collected import Prefactor
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import Coefficient
from ibpred.algebra.recorded import recorded
from ibpred.errors import InputError
from ibpred.family.model import ONE, Family, Integral
from ibpred.formats.amplitudes.declarations import Declarations
from ibpred.formats.amplitudes.factors import CONSTANTS, FactorKind, PassedFactor
from ibpred.formats.amplitudes.integrands import Integrands
from ibpred.formats.amplitudes.labels import (
    PassedPowers,
    PassedRows,
    TermLabel,
    TermLabels,
    added,
    collected,
    folded,
    in_order,
)
from ibpred.formats.amplitudes.layouts import Statements, prepared
from ibpred.formats.amplitudes.meanings import AtomMeanings
from ibpred.formats.amplitudes.model import Amplitudes
from ibpred.formats.expressions.languages import KIRA, language_of
from ibpred.formats.expressions.syntax import NAME
from ibpred.formats.integrals import Integrals
from ibpred.formats.source import (
    MAX_TABLE_BYTES,
    STANDARD_INPUT,
    Place,
    origin_of,
    quoted,
    read_text,
    suggestion,
)
from ibpred.formats.spec.project import Project
from ibpred.formats.vocabulary import Vocabulary
from ibpred.kernel import BadSyntax, Number, SumParser
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.amplitudes import Amplitude

_NUMBERED = re.compile(rf"({NAME})[\[(][-+0-9,]+[\])]")
_CONSTANT = re.compile(
    r"(?i:zeta|z|log|ln|gamma|sqrt|polylog|li[0-9]?|polygamma|exp|cl(?:ausen)?[0-9]?)_?[\[(]"
)

_PREFACTORS = 30_000  # that any file may have; a longer one may have one more for every two bytes

_ByFactors = dict[PassedPowers, dict[Integral, Coefficient]]


class AmplitudeText:
    """A file's text without remarks, and what its names mean."""

    def __init__(
        self, path: str, project: Project, families: Sequence[Family], extra: Collection[str] = ()
    ) -> None:
        self.place, self.integrals = Place(origin_of(path), 1), Integrals(families)
        text = read_text(path, MAX_TABLE_BYTES)
        language = language_of(text, self.integrals.families)
        text = prepared(text, language, self.place, self.integrals)
        self.vocabulary = Vocabulary(
            families[0].kinematics,
            language,
            project.spelling.symbols,
            self.integrals,
            extra,
            project.placements,
        )
        self.declared = Declarations("" if language.wolfram else text, self.vocabulary)
        self.data = text.encode()

    def parser(self, point: GenericPoint, meanings: Any) -> tuple[SumParser, Statements]:
        language = self.vocabulary.language
        parser = SumParser(
            self.data,
            point.symbol(DIMENSION),
            meanings,
            language.wolfram,
            language.from_form,
            language is KIRA,
            self.declared.wrappers,
            set(self.vocabulary.scalars),
        )
        return parser, Statements(self.data, language, self.place, lambda: parser.position)


def read_sum(statements: Statements, parser: SumParser) -> dict[int, Number]:
    """The coefficient of each label in the next sum."""
    try:
        return parser.read(statements.position)
    except BadSyntax as error:
        where = statements.excerpt(parser.position)
        message = str(error) if where == "''" else f"at {where}, {error}"
        raise statements.error(parser.position, message) from None
    except InputError as error:
        raise statements.error(max(parser.position, statements.position), str(error)) from None


class AmplitudeFiles:
    """Reads files one by one. `extra` names are symbols like the invariants, and do not pass through.

    With `prove`, the checker confirms the integrals that take the place of numerators.
    """

    def __init__(
        self, project: Project, families: Sequence[Family], extra: Collection[str], prove: bool = False
    ) -> None:
        self._project, self._families, self._extra, self._prove = project, families, extra, prove
        self._sums: dict[str, _ByFactors] = {}
        self._unfolded: dict[str, _ByFactors] = {}  # of the sums that have a power of I
        self._origins: dict[str, str] = {}
        self._symbols: dict[str, None] = {}
        self.read_as_eps: set[str] = set()  # other names than eps itself

    def reader(self, path: str) -> Callable[[GenericPoint], None]:
        """A function that adds the file's sums. If its point was unlucky, call it with another."""
        source = AmplitudeText(path, self._project, self._families, self._extra)
        place, vocabulary = source.place, source.vocabulary
        stem = "amplitude" if path == STANDARD_INPUT else PurePath(path).stem

        def read(point: GenericPoint) -> None:
            labels = TermLabels(_PREFACTORS + len(source.data) // 2)
            meanings = AtomMeanings(point, vocabulary, source.declared, labels)
            parser, statements = source.parser(point, meanings)
            integrands = Integrands(point, vocabulary, meanings.notation, self._prove)
            sums = list(_sums(statements, parser, meanings, source.integrals, integrands))
            with Place(place.origin).blamed():
                _check_names(sums, vocabulary)
                self._add(_named(sums, stem), point, meanings, place.origin)
            self.read_as_eps |= meanings.read_as_eps

        return read

    def _add(
        self,
        sums: Iterable[tuple[str, PassedRows]],
        point: GenericPoint,
        meanings: AtomMeanings,
        origin: str,
    ) -> None:
        found: list[tuple[dict[str, _ByFactors], str, PassedRows]] = []
        origins = dict(self._origins)  # an unlucky point must leave no trace
        for name, terms in sums:
            if name in origins:
                raise InputError(
                    f"{origins[name]} already has a sum called {quoted(name)}; give each its own name"
                )
            origins[name] = origin
            found.append((self._sums, name, short := folded(terms, point.one)))
            if short is not terms:
                found.append((self._unfolded, name, terms))
        distinct = {id(row): row for *_, terms in found for row in terms.values()}
        functions = iter(recorded(point, [x for row in distinct.values() for x in row.values()]))
        parts = {key: dict(zip(row, functions, strict=False)) for key, row in distinct.items()}
        for store, name, terms in found:
            store[name] = {
                _prefactor(*passed, meanings): parts[id(row)] for passed, row in terms.items()
            } or {(): {}}
        self._origins = origins
        self._symbols |= dict.fromkeys(point.inputs)

    def amplitudes(self) -> Amplitudes:
        """All the sums. Neither names nor the parts' order depend on the order of terms and files."""
        every = (*self._sums.values(), *self._unfolded.values())
        found = {each for parts in every for powers in parts for each, _ in powers}
        ordered = sorted(
            found, key=lambda each: (each.kind is not FactorKind.SYMBOL, each.text, each.language)
        )
        same = {each: _in_both_languages(each, found) for each in ordered}
        own = {each: each.text for each in same.values()}
        own |= {each: _internal_name(each) for each in own if each.kind is not FactorKind.SYMBOL}
        names = {each: own[same[each]] for each in ordered}
        places = {each: number for number, each in enumerate(ordered)}

        def amplitude(parts: _ByFactors) -> Amplitude:
            def prefactor(powers: PassedPowers) -> Prefactor:
                return tuple((names[each], k) for each, k in sorted(powers, key=lambda x: places[x[0]]))

            keys = sorted(parts, key=lambda powers: sorted((places[each], k) for each, k in powers))
            return {prefactor(powers): parts[powers] for powers in keys}

        sums = {name: amplitude(parts) for name, parts in self._sums.items()}
        unfolded = sums | {name: amplitude(parts) for name, parts in self._unfolded.items()}
        factors = {name: each for each, name in own.items()}
        return Amplitudes(sums, factors, list(self._symbols), unfolded if self._unfolded else sums)


def _internal_name(factor: PassedFactor) -> str:
    """A factor's name in prefactors. f[ep] and f[eps] are two factors until they are written."""
    return factor._replace(mentions=(), text=factor.text + factor.language).made_up_name({})


def _in_both_languages(factor: PassedFactor, found: Collection[PassedFactor]) -> PassedFactor:
    """Mathematica's spelling stands for FORM's too, where files of both have the factor."""
    text = next((ours for ours, theirs in CONSTANTS.items() if theirs == factor.text), factor.text)
    other = PassedFactor(text, factor.kind, "mathematica")
    return other if other in found and factor.kind is not FactorKind.OTHER else factor


_FoundSum = tuple[str | None, tuple[int, ...], PassedRows]


def _sums(
    statements: Statements,
    parser: SumParser,
    meanings: AtomMeanings,
    integrals: Integrals,
    integrands: Integrands,
) -> Iterator[_FoundSum]:
    labels = meanings.labels
    for name, places in statements:
        if name and meanings.vocabulary.integral(name):
            raise statements.error(
                statements.position,
                f"{name} is an integral, and cannot name a sum; give the sum another name",
            )
        terms = read_sum(statements, parser)
        stray = [label for label in terms if not (labels[label].integrals or labels[label].propagators)]
        is_equation = meanings.vocabulary.language is KIRA and len(stray) == 1
        if is_equation and (name := _defined(labels[stray[0]], integrals)):
            own = terms.pop(stray.pop())
            terms = {label: -x / own for label, x in terms.items()}
        own_terms = [(labels[label], x) for label, x in terms.items()]
        if all(label.is_plain and not label.momenta for label, _ in own_terms):
            yield name, places, collected(own_terms)
            continue
        own_terms = [_contracted(label, x, meanings) for label, x in own_terms]
        flaws = (_flaw(label, integrals, integrands) for label, _ in own_terms)
        if flawed := [(parser.origin(label), flaw) for label, flaw in zip(terms, flaws, strict=True) if flaw]:
            position, flaw = min(flawed)
            raise statements.error(position, f"a term in {statements.excerpt(position)} {flaw}")
        try:
            yield name, places, integrands.expanded(added(own_terms))
        except InputError as error:
            raise statements.error(statements.position, str(error)) from None


def _contracted(label: TermLabel, x: Number, meanings: AtomMeanings) -> tuple[TermLabel, Number]:
    """The term with a product of two momenta as their scalar product."""
    if len(label.momenta) != 2:
        return label, x
    value, product = meanings.atom(".".join(label.momenta))
    numerator = in_order(label.numerator + meanings.labels[product].numerator)
    return label._replace(momenta=(), numerator=numerator), x * value


def _flaw(label: TermLabel, integrals: Integrals, integrands: Integrands) -> str | None:
    if not (label.integrals or label.propagators) and (name := _missing_family(label)):
        advice = suggestion(name, integrals.families, "families")
        return f"has no integral; {quoted(name)} is no family: {advice}"
    if label.momenta:
        return f"has the momentum {label.momenta[0]} as a factor; write p.q or p^2"
    return integrands.flaw(label)


def _check_names(sums: Sequence[_FoundSum], vocabulary: Vocabulary) -> None:
    """Refuse a file without sums, or one in which a sum may use another's name."""
    if not sums:
        raise InputError("there is no sum in it; write one like a = s*F[1,1] + t*F[1,0];")
    texts = {
        each.text for *_, terms in sums for commuting, ordered in terms for each, _ in commuting + ordered
    }
    used = texts.union(*(re.findall(rf"\b{NAME}(?![\w\[(])", text) for text in texts if text[0] == "("))
    for name, _, terms in sums:
        is_number = all(row.keys() == {ONE} for row in terms.values())
        if name in used or (name in vocabulary.scalars and is_number and len(sums) > 1):
            raise InputError(
                f"the file sets {name} and may use it, but ibpred runs nothing; write its value out"
            )


def _defined(label: TermLabel, integrals: Integrals) -> str | None:
    """The name that a term such as amplitude[1]*(-1) gives to the others in Kira's equation."""
    if len(label.commuting) != 1 or label.commuting[0][1] != 1:
        return None
    text = label.commuting[0][0].text
    sizes = {len(each.denominators) - n for each in integrals.families.values() for n in (0, each.added)}
    # With as many indices as an integral, it is more likely one of a family that is missing.
    return text if _NUMBERED.fullmatch(text) and text.count(",") + 1 not in sizes else None


def _missing_family(label: TermLabel) -> str | None:
    """The head of a factor that looks like an integral, as G[1,0] does and Zeta[3] does not."""
    for each, _ in (*label.commuting, *label.ordered):
        call = _NUMBERED.fullmatch(each.text) or re.match(rf'{NAME}[\[(]"?({NAME})"?,[-{{0-9]', each.text)
        if call and not _CONSTANT.match(each.text):
            return call[1]
    return None


def _named(sums: Sequence[_FoundSum], stem: str) -> Iterator[tuple[str, PassedRows]]:
    """Name the sums. Those without a name take the file's, and are numbered if there are several."""
    several, number = sum(name is None and set(places) <= {1} for name, places, _ in sums) > 1, 0
    for name, places, terms in sums:
        if name is None and several:
            number += set(places) <= {1}
            places = (number, *places)
        yield (name or stem) + (f"[{','.join(map(str, places))}]" if places else ""), terms


def _prefactor(commuting: PassedPowers, ordered: PassedPowers, meanings: AtomMeanings) -> PassedPowers:
    """A term's factors. Those that may not commute become one, so that nothing can reorder them."""

    def as_base(factor: PassedFactor) -> PassedFactor:
        """To Mathematica, a.b^2 is a.(b^2)."""
        is_chain = factor.language == "mathematica" and "." in factor.text
        return meanings.factor(f"({factor.text})", factor.kind) if is_chain else factor

    commuting = tuple((as_base(each) if abs(k) > 1 else each, k) for each, k in commuting)
    if not ordered or (len(ordered) == 1 and ordered[0][1] == 1):
        return commuting + ordered
    text = "*".join(each.text + {1: ""}.get(k, f"^{k}" if k > 0 else f"^({k})") for each, k in ordered)
    return (*commuting, (meanings.factor(text, FactorKind.OTHER), 1))
