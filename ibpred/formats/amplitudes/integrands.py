"""From the terms of a sum as they were written to terms that each have one integral and no numerator."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from math import prod

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import add_multiple
from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError
from ibpred.family.model import ONE, Family
from ibpred.family.products import factor_names, product_of
from ibpred.formats.amplitudes.factors import FactorKind, PassedFactor
from ibpred.formats.amplitudes.labels import (
    LabelledTerms,
    Passed,
    PassedPowers,
    PassedRows,
    TermLabel,
    in_order,
    merged,
)
from ibpred.formats.amplitudes.numerators import NumeratorNotation, unreduced
from ibpred.formats.vocabulary import Vocabulary
from ibpred.integrands.expansion import IntegrandExpansion
from ibpred.integrands.model import (
    INDEX,
    Integrand,
    LoopFlows,
    NamedVector,
    Numerator,
    NumeratorFactor,
    ShiftedIntegral,
    Structure,
)
from ibpred.integrands.propagators.model import Product
from ibpred.kernel import Number
from ibpred.kinematics.model import DIMENSION
from ibpred.kinematics.polarisations import polarisation_symbols, without_polarisations
from ibpred.kinematics.products import coefficients, product_symbol
from ibpred.reduction.rows import sums_by_key

# The metric tensor and a vector's component, for FORM and for Mathematica.
_SPELLINGS = {False: ("d_({},{})", "{}({})"), True: ("MTD[{},{}]", "FVD[{},{}]")}

_Integrands = dict[Passed, list[tuple[Integrand, Number]]]


class Integrands:
    """Rewrites the sums of one file. With `prove`, the checker confirms each."""

    def __init__(
        self, point: GenericPoint, vocabulary: Vocabulary, notation: NumeratorNotation, prove: bool
    ) -> None:
        self._placements, self._placed = vocabulary.placements, cache(self._place)
        assert vocabulary.integrals
        self._point, self._notation, self._prove = point, notation, prove
        self._kinematics, self._wolfram = notation.kinematics, vocabulary.language.wolfram
        self._integrals, self._unreduced = vocabulary.integrals, cache(unreduced)
        self._loopless = Family(ONE.family, (), self._kinematics, (), (0,))
        self._expansion = IntegrandExpansion(point, self._family, self._unreduced)
        self._symbols = vocabulary.kinematics.symbols
        self._momenta = {*notation.loop_momenta, *self._kinematics.momenta}
        self._renamed = cache(self._in_product)
        self._read, self._spelt = cache(notation.read), cache(self._spelling)
        self._contracted, self._loop_momenta = cache(self._contract), cache(self._loop_momenta_in)

    def flaw(self, label: TermLabel) -> str | None:
        """Why a term's numerator does not fit its integral, if it does not."""
        if label.propagators:
            if label.integrals:
                return "has both an integral and propagators; write all of it in one of the two ways"
            if self._kinematics.redundant and not all(map(self._is_scalar, label.numerator)):
                return (
                    "has propagators and a tensor, where the Gram determinant vanishes; write its family out"
                )
            return None
        for _, shift in label.integrals if label.numerator else ():
            if shift < 0 or (shift and not all(map(self._is_scalar, label.numerator))):
                return "has a numerator beside dim(...); write it in that integral's indices"
        for name in self._loop_momenta(label.numerator):
            if not label.integrals:
                return f"has the loop momentum {name}, but no integral; check the brackets"
            families = [self._family(each.family) for each, _ in label.integrals]
            if (count := sum(name in each.loop_momenta for each in families)) > 1:
                return (
                    f"has {name}, a loop momentum of two of its integrals; give one a family with other names"
                )
            if not count:
                own = ", ".join(x for each in families for x in each.loop_momenta)
                names = " or ".join(each.name for each in families)
                return f"has {name}, which is no loop momentum of {names}; use {own}"
        return None

    def expanded(self, terms: LabelledTerms) -> PassedRows:
        has_tensors = any(x.names - self._momenta for x in set().union(*(label.numerator for label in terms)))
        written = self._integrands(terms.items(), has_tensors)
        rows = sums_by_key(
            ((merged([*commuting, *powers]), ordered), x, row)
            for (commuting, ordered), own in written.items()
            for structure, row in self._expansion.of(own).items()
            for powers, x in self._spelt(structure).items()
        )
        if self._prove:
            from ibpred.integrands.proof import prove_equal

            result = (
                (TermLabel((ShiftedIntegral(integral),), *passed), x)
                for passed, row in rows.items()
                for integral, x in row.items()
            )
            prove_equal(
                self._point, self._family, self._unreduced, written, self._integrands(result, has_tensors)
            )
        return (
            sums_by_key((*self._with_symbols(*key), row) for key, row in rows.items())
            if has_tensors
            else rows
        )

    def _with_symbols(self, commuting: PassedPowers, ordered: PassedPowers) -> tuple[Passed, Number]:
        """A product such as e1k1 does not pass through if it is a variable of the job."""
        own = (self._point.symbol(each.text) ** k for each, k in commuting if each.text in self._symbols)
        others = tuple(pair for pair in commuting if pair[0].text not in self._symbols)
        return (others, ordered), prod(own, start=self._point.one)

    def _integrands(self, terms: Iterable[tuple[TermLabel, Number]], has_tensors: bool) -> _Integrands:
        """The terms by their factors. Beside tensors, factors such as p(mu) join the numerator."""
        found: _Integrands = defaultdict(list)
        for label, x in terms:
            passed, numerator = (label.commuting, label.ordered), label.numerator
            if has_tensors:
                (commuting, first), (ordered, second) = map(self._without_tensors, passed)
                numerator, traces = self._contracted(numerator + first + second)
                passed, x = (commuting, ordered), x * traces
            if not label.propagators:
                found[passed].append((self._integrand(label.integrals, numerator), x))
                continue
            # A loop momentum that only the numerator holds has no scale.
            for integral, flows, factor in self._placed(label.propagators):
                if dict(flows).keys() >= set(self._loop_momenta(numerator)):
                    found[passed].append(
                        (Integrand(integral, numerator, flows if numerator else ()), x * factor)
                    )
        return found

    def _place(self, product: Product) -> list[tuple[tuple[ShiftedIntegral], LoopFlows, Number]]:
        assert self._placements
        return [
            ((ShiftedIntegral(integral),), each.routing, self._point.number(x))
            for each in self._placements.of(product)
            for integral, x in each.terms.items()
        ]

    def _family(self, name: str) -> Family:
        return self._loopless if name == ONE.family else self._integrals.family(name)

    def _integrand(self, integrals: tuple[ShiftedIntegral, ...], numerator: Numerator) -> Integrand:
        if len(integrals) > 1 and numerator:
            whole = product_of((each for each, _ in integrals), self._family)
            numerator = self._renamed(whole.family, numerator)
        return Integrand(integrals, numerator)

    def _in_product(self, family: str, numerator: Numerator) -> Numerator:
        """The numerator with the names that its loop momenta have in the family of a product."""
        old = (x for each in factor_names(family) for x in self._family(each).loop_momenta)
        names = dict(zip(old, self._family(family).loop_momenta, strict=True))

        def renamed(vector: NamedVector) -> NamedVector:
            return tuple((names.get(name, name), x) for name, x in vector)

        return tuple(
            self._notation.factor(renamed(x.left), renamed(x.right), x.beyond_four) for x in numerator
        )

    def _without_tensors(self, powers: PassedPowers) -> tuple[PassedPowers, Numerator]:
        kept, numerator = [], Numerator()
        for each, k in powers:
            if k > 0 and (factors := self._read(each.text)):
                numerator += factors * k
            else:
                kept.append((each, k))
        return tuple(kept), numerator

    def _contract(self, numerator: Numerator) -> tuple[Numerator, Number]:
        """The numerator summed over each index that it has twice, and the traces that this leaves."""
        pairs, traces = [(each.left, each.right, each.beyond_four) for each in numerator], self._point.one
        indices = Counter(x for left, right, _ in pairs for x in (left, right) if x and x[0][0][0] == INDEX)
        for index, count in indices.items():
            if count > 2:
                raise InputError(
                    f"a term has the index {index[0][0][1:]} {count} times; rename a pair of them"
                )
            if count == 2:
                ends = [x for pair in pairs if index in pair for x in pair[:2] if x != index]
                pairs = [pair for pair in pairs if index not in pair]
                if ends:
                    pairs.append((ends[0], ends[1], False))
                else:
                    traces *= self._point.symbol(DIMENSION)
        return in_order(self._notation.factor(*pair) for pair in pairs), traces

    def _is_scalar(self, factor: NumeratorFactor) -> bool:
        return not factor.beyond_four and factor.names <= self._momenta

    def _loop_momenta_in(self, numerator: Numerator) -> list[str]:
        return [name for name in self._notation.loop_momenta if any(name in x.names for x in numerator)]

    def _spelling(self, structure: Structure) -> dict[PassedPowers, Number]:
        """A tensor structure as a sum of factors that pass through."""
        total: dict[PassedPowers, Number] = {} if structure else {(): self._point.one}
        for powers, x in self._pair(*structure[0]) if structure else ():
            add_multiple(total, x, {merged(powers + key): y for key, y in self._spelt(structure[1:]).items()})
        return total

    def _pair(self, a: str, b: str) -> Iterator[tuple[PassedPowers, Number]]:
        kinematics, point = self._kinematics, self._point
        a, b = sorted((a, b), key=lambda name: name[0] == INDEX)
        if b[0] != INDEX:
            names = list(polarisation_symbols(kinematics))
            order = kinematics.basis + kinematics.polarisations
            value = RationalFunction.symbol(product_symbol(*sorted((a, b), key=order.index)))
            for powers, x in coefficients(without_polarisations(kinematics, (), value), names).items():
                symbols = (self._passed(name, FactorKind.SYMBOL) for name in names)
                yield merged(zip(symbols, powers, strict=True)), point.number(x)
            return
        metric, component = _SPELLINGS[self._wolfram]
        text = (metric if a[0] == INDEX else component).format(a.removeprefix(INDEX), b.removeprefix(INDEX))
        yield ((self._passed(text, FactorKind.OTHER), 1),), point.one
        if a in kinematics.redundant:  # its null part is what its expansion lacks
            for leg, x in zip(kinematics.basis, kinematics.momenta[a], strict=True):
                yield from ((powers, -point.number(x)) for powers, _ in self._pair(leg, b))

    def _passed(self, text: str, kind: FactorKind) -> PassedFactor:
        return PassedFactor(text, kind, "mathematica" if self._wolfram else "form")
