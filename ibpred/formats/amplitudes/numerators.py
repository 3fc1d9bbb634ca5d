"""The notations for the factors of numerators: scalar products, open indices and mu."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import inverse
from ibpred.differential.shifts import check_shift
from ibpred.errors import InputError
from ibpred.family.model import Family
from ibpred.family.ranges import MAX_INDEX
from ibpred.formats.expressions.expression import SCALAR_PRODUCTS, Momentum, Scope
from ibpred.formats.expressions.languages import FORM
from ibpred.formats.expressions.syntax import NAME, NUMBER, Expr, parse
from ibpred.formats.source import quoted
from ibpred.formats.spec.definition import drafted
from ibpred.formats.vocabulary import Vocabulary
from ibpred.integrands.model import INDEX, NamedVector, Numerator, NumeratorFactor, ShiftedIntegral
from ibpred.kinematics.legs import with_null_vectors
from ibpred.kinematics.polarisations import coordinates, named_products, polarisation_symbols

_BEYOND_FOUR = ("mu", r"\[Mu]", "SPE")
_DIM = re.compile(r"dim[\[(]([-+]?[0-9]{1,9}),(.*)[\])]")


class NumeratorNotation:
    """Reads the factors of one file's numerators."""

    def __init__(self, point: GenericPoint, vocabulary: Vocabulary) -> None:
        assert vocabulary.integrals
        families = list(vocabulary.integrals.families.values())
        self._point, self._vocabulary = point, vocabulary
        self.kinematics = families[0].kinematics  # the vocabulary's may have e1k1 among its symbols
        self.loop_momenta = tuple(dict.fromkeys(name for each in families for name in each.loop_momenta))
        legs = (*self.kinematics.basis, *self.kinematics.redundant)
        self._vectors = (*legs, *self.loop_momenta, *self.kinematics.polarisations)
        self._factor = cache(NumeratorFactor)  # equal factors are one object

    def shifted(self, text: str) -> ShiftedIntegral | None:
        """The integral in a text without spaces such as `dim(2,F(1,1))`."""
        if not (call := _DIM.fullmatch(text)) or not (integral := self._vocabulary.integral(call[2])):
            return None
        check_shift(int(call[1]), "dim")
        return ShiftedIntegral(integral, int(call[1]))

    def read(self, text: str) -> Numerator | None:
        """The factors that a text stands for. None if it is no scalar product, nor a power of one."""
        # FORM keeps the round brackets of l(mu) in what it writes for Mathematica.
        is_round = self._vocabulary.language.from_form and re.fullmatch(rf"{NAME}\([\w,]*\)", text)
        try:
            term = parse(text, FORM if is_round else self._vocabulary.language)
        except InputError:
            return None
        return self.factors(term)

    def factors(self, term: Expr) -> Numerator | None:
        match term.head, term.parts:
            case "Dot", [left, Expr("Power", [right, exponent])]:  # FORM writes p.q^2 for Mathematica too
                return self.factors(term.made("Power", (term.made("Dot", (left, right)), exponent)))
            case "Power" | "pow", [base, exponent] if exponent.head == NUMBER and exponent.text.isdigit():
                if (power := int(exponent.text[:9])) > 2 * MAX_INDEX:
                    raise InputError(f"a numerator's power is past the limit of {MAX_INDEX}; lower it")
                if (factors := self.factors(base)) is not None:
                    return factors * power
                return (
                    None if power % 2 else self._product(self._vector(base), self._vector(base), power // 2)
                )
            case "FVD", [vector, index]:
                return self._product(self._vector(vector), self._index(index))
            case "MTD" | "d_", [left, right]:
                return self._product(self._index(left), self._index(right))
            case head, [index] if head in self._scope.momenta:
                return self._product(self._named(self._scope.momenta[head]), self._index(index))
            case head, [_] | [_, _] if head in ("Dot", "CenterDot", "sp", *SCALAR_PRODUCTS, *_BEYOND_FOUR):
                return self._scalar_product(term)
        return self._polarisation_symbols.get(term.text)

    def factor(self, left: NamedVector, right: NamedVector, beyond_four: bool = False) -> NumeratorFactor:
        text = ".".join("+".join(name for name, _ in each) for each in (left, right))
        return self._factor(text, left, right, beyond_four)

    def _scalar_product(self, term: Expr) -> Numerator | None:
        parts = term.parts[0], term.parts[-1]
        left, right = (self._index(x) if x.head == "LorentzIndex" else self._vector(x) for x in parts)
        if left is None or right is None:
            return None
        # To FeynCalc these are in four dimensions. That makes no difference beside a leg.
        is_four = term.head in ("SP", "ScalarProduct") or (
            term.head == "Pair" and any(len(x.parts) < 2 for x in parts)
        )
        is_wide = (any(name in self.loop_momenta or name[0] == INDEX for name, _ in x) for x in (left, right))
        if is_four and all(is_wide):
            raise InputError(
                f"to FeynCalc, {quoted(term.spelling() or term.head)} is in four dimensions; write "
                "SPD[a,b], or SPD[a,b]-SPE[a,b] if that is meant"
            )
        if term.head in _BEYOND_FOUR and any(name[0] == INDEX for name, _ in left + right):
            return None
        return (self.factor(left, right, term.head in _BEYOND_FOUR),)

    def _product(
        self, left: NamedVector | None, right: NamedVector | None, power: int = 1
    ) -> Numerator | None:
        return None if left is None or right is None else (self.factor(left, right),) * power

    def _vector(self, term: Expr) -> NamedVector | None:
        try:
            value = self._scope.value_of(term)
        except (InputError, IndexError):  # the scope has no scalar products
            return None
        return self._named(value) if isinstance(value, dict) else None

    def _named(self, momentum: Momentum) -> NamedVector:
        return tuple((self._vectors[i], self._point.number(x)) for i, x in sorted(momentum.items()))

    def _index(self, term: Expr) -> NamedVector | None:
        if term.head == "LorentzIndex":
            is_in_d = len(term.parts) == 2 and term.parts[1].is_symbol("D", "d")
            return self._index(term.parts[0]) if is_in_d else None
        name = term.spelling()
        is_taken = name in self._vocabulary.scalars or term.names() & self._scope.momenta.keys()
        return (
            ((INDEX + name, self._point.one),)
            if name and term.head not in (NUMBER, "Minus") and not is_taken
            else None
        )

    @cached_property
    def _scope(self) -> Scope:
        legs = with_null_vectors(self.kinematics).momenta
        momenta: dict[str, Momentum] = {name: {i: 1} for i, name in enumerate(self._vectors)}
        momenta |= {name: {i: x for i, x in enumerate(leg) if x} for name, leg in legs.items()}
        return replace(self._vocabulary.scope(), momenta=momenta, products=())

    @cached_property
    def _polarisation_symbols(self) -> dict[str, Numerator]:
        """Such as e1k1, which results have for e1.k1."""
        polarisation_symbols(self.kinematics)  # refuses names that are taken
        return {name: (self.factor(left, right),) for name, left, right in self._polarisation_products()}

    def _polarisation_products(self) -> Iterator[tuple[str, NamedVector, NamedVector]]:
        kinematics, one = self.kinematics, self._point.one
        for a, b in named_products(kinematics):
            yield a + b, ((a, one),), ((b, one),)
        if kinematics.polarisations and kinematics.parametrisation:
            duals = inverse([list(map(self._point.number, row)) for row in kinematics.gram], one)
            for a in kinematics.polarisations:
                for name, dual in zip(coordinates(kinematics, a), duals, strict=True):
                    yield name, ((a, one),), tuple(zip(kinematics.basis, dual, strict=True))


def unreduced(family: Family) -> Family:
    """The family with the null parts of its redundant legs in the basis. Only the texts still have them."""
    texts = [each.text for each in family.denominators]
    return drafted(family.name, family.loop_momenta, texts, with_null_vectors(family.kinematics))
