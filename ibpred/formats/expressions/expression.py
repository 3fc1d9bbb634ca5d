"""The exact value of an expression in symbols and momenta. Nothing here runs a user's text as code."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import field
from fractions import Fraction
from functools import cached_property

from ibpred.algebra.linear import Minors
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.errors import InputError
from ibpred.formats.expressions.budget import Budget, ScalarValue
from ibpred.formats.expressions.languages import OURS, WRAPPERS, Language
from ibpred.formats.expressions.syntax import (
    NUMBER,
    OVER,
    ROW,
    SYMBOL,
    Expr,
    is_name,
    names_in,
    number,
    parse,
)
from ibpred.formats.source import quoted, suggestion
from ibpred.records import record

MAX_SYMBOLS = 100
MAX_GRAM = 12
SCALAR_PRODUCTS = ("SPD", "SP", "ScalarProduct", "Pair")  # FeynCalc's
_ROOT_ADVICE = "declare it in the spec, as in roots: {r: s*(s-4*m2)}, with just this under the root"

Momentum = dict[int, ScalarValue]  # non-zero components, by position in a basis
Value = ScalarValue | Momentum  # a sum of integrals is a vector too, at negative positions


@record
class Scope:
    """What names mean. All functions here are in the ring of `symbols`."""

    symbols: tuple[str, ...]
    momenta: Mapping[str, Momentum] = field(default_factory=dict)
    products: Sequence[Sequence[RationalFunction]] = ()  # of the basis
    derived: Mapping[str, RationalFunction] = field(default_factory=dict)  # other names, such as eps
    legs: Mapping[int, str] = field(default_factory=dict)  # what a bare number means inside G(...)
    roots: Mapping[str, RationalFunction] = field(default_factory=dict)  # the square of each such symbol
    language: Language = OURS
    other: Callable[[Expr], Value | None] = lambda _: None  # further names, such as ep, y[1] or F[1,1]

    @cached_property
    def scalars(self) -> dict[str, RationalFunction]:
        plain = [name for name in self.symbols if is_name(name)]
        return {**{name: RationalFunction.symbol(name, self.symbols) for name in plain}, **self.derived}

    def value(self, text: str, term: Expr | None = None) -> RationalFunction | Momentum:
        """The value of a text; or of a `term`, which the text then only names in messages."""
        term = term or parse(text, self.language)
        with naming(text):
            value = _Evaluation(self).value(term)
        return value if isinstance(value, dict) else self.function(value)

    def scalar(self, text: str, term: Expr | None = None) -> RationalFunction:
        value = self.value(text, term)
        if isinstance(value, dict):
            advice = self.declare_advice(names_in(text))
            raise InputError(f"{quoted(text)} is a momentum, not a scalar; {advice}square it, or write p.q")
        return value

    def value_of(self, term: Expr) -> Value:
        return _Evaluation(self).value(term)

    def scalar_of(self, term: Expr) -> RationalFunction:
        return self.function(_Evaluation(self).scalar(term))

    def momentum_of(self, term: Expr) -> Momentum:
        return _Evaluation(self).momentum(term)

    def momentum(self, text: str) -> Momentum:
        tree = parse(text, self.language)
        with naming(text):
            return _Evaluation(self).momentum(tree)

    def dot(self, left: Momentum, right: Momentum) -> RationalFunction:
        return self.function(_Evaluation(self).dot(left, right))

    def function(self, value: ScalarValue) -> RationalFunction:
        return (
            value if isinstance(value, RationalFunction) else RationalFunction.constant(value, self.symbols)
        )

    def stray(self, names: Sequence[str]) -> str | None:
        """Among names where a momentum was due, the one most likely to be a mistyped momentum."""
        stems = {name.rstrip("0123456789") for name in self.momenta}
        others = [name for name in names if name not in self.momenta]
        return min(others, key=lambda name: name.rstrip("0123456789") not in stems, default=None)

    def declare_advice(self, names: Sequence[str]) -> str:
        stray = self.stray(names)
        return f"if {stray} is meant as a momentum, declare it; or else " if stray else ""

    def unknown_momentum(self, name: str) -> str:
        known = ", ".join(self.momenta) or "none"
        return f"unknown momentum {quoted(name)}; declare it, or use one of the momenta here: {known}"


def limited(symbols: Sequence[str]) -> tuple[str, ...]:
    if len(symbols) > MAX_SYMBOLS:
        raise InputError(f"{len(symbols)} symbols are more than the limit of {MAX_SYMBOLS}; use fewer")
    return tuple(symbols)


@contextmanager
def naming(text: str) -> Iterator[None]:
    """Says in which expression a mistake lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"in {quoted(text)}, {error}") from None


def has_integrals(value: Value) -> bool:
    return isinstance(value, dict) and min(value, default=0) < 0


def _names(tree: Expr) -> list[str]:
    return [each.text for each in tree.walk() if each.head == SYMBOL]


class _Evaluation:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.budget = Budget()

    def value(self, tree: Expr) -> Value:
        try:
            if tree.head == NUMBER:
                return number(tree.text)
            if tree.head == SYMBOL:
                return self._named(tree)
            match tree.head, tree.parts:
                case "Plus", _:
                    return self._sum(tree)
                case "Minus", [inner]:
                    value = self.value(inner)
                    return self._multiply(-1, value) if isinstance(value, dict) else -value
                case "Times", [first, *others]:
                    result = self.value(first)
                    for factor in others:
                        result = self._multiply(result, self.value(factor))
                    return result
                case head, [divisor] if head == OVER:
                    return self._power(self.value(divisor), -1)
                case "Power" | "pow", [base, exponent]:
                    return self._power(self.value(base), self._exponent(exponent))
            return self._call(tree)
        except InputError:
            with tree.place.blamed():
                raise

    def scalar(self, tree: Expr) -> ScalarValue:
        if isinstance(value := self.value(tree), dict):
            raise tree.error("a momentum or an integral stands where a scalar should; check the brackets")
        return value

    def momentum(self, tree: Expr) -> Momentum:
        if tree.head == SYMBOL and tree.text not in self.scope.momenta:
            raise InputError(self.scope.unknown_momentum(tree.text))
        return self._as_momentum(tree, self.value(tree), tree)

    def dot(self, left: Momentum, right: Momentum) -> ScalarValue:
        if has_integrals(left) or has_integrals(right):
            raise InputError("this multiplies two integrals; is a comma or a sign missing?")
        multiply, products = self.budget.multiply, self.scope.products
        terms = [(multiply(a, b), products[i][j]) for i, a in left.items() for j, b in right.items()]
        if any(isinstance(factor, RationalFunction) for factor, _ in terms):
            return self._total([multiply(*term) for term in terms])
        # A plain sum of the spec's own products is no larger than its kinematics, whatever the bounds fear.
        return sum((x if factor == 1 else x * factor for factor, x in terms), Fraction(0))

    def _named(self, tree: Expr) -> Value:
        name = tree.text
        if name in self.scope.momenta:
            return self.scope.momenta[name]
        if name in self.scope.scalars:
            return self.scope.scalars[name]
        if (value := self.scope.other(tree)) is not None:
            return value
        known = [*self.scope.scalars, *self.scope.momenta]
        kind = "symbol or momentum" if self.scope.momenta and self.scope.language is OURS else "symbol"
        raise InputError(f"unknown {kind} {quoted(name)}; {suggestion(name, known, 'names')}")

    def _call(self, tree: Expr) -> Value:
        if (value := self.scope.other(tree)) is not None:
            return value
        match tree.head, tree.parts:
            case "Dot", [left, Expr("Power", [right, exponent])]:  # FORM writes p.q^2 for Mathematica too
                return self._power(self.value(tree.made("Dot", (left, right))), self._exponent(exponent))
            case head, [_] | [_, _] if head in ("Dot", "CenterDot", *SCALAR_PRODUCTS):
                return self.dot(self.momentum(tree.parts[0]), self.momentum(tree.parts[-1]))
            case "Momentum", [inner] | [inner, Expr(text="D" | "d")]:
                return self.momentum(inner)
            case "Sqrt" | "sqrt" | "sqrt_", [inner] if self.scope.roots:
                return self._power(self.value(inner), Fraction(1, 2))
            case "G", [_, *_] if self.scope.language is OURS:
                return self._gram(tree.parts)
            case head, parts if (
                0 < len(parts) <= len(WRAPPERS.get(head, ())) and head not in self.scope.scalars
            ):
                result: Value = 1
                for part, power in zip(parts, WRAPPERS[head], strict=False):
                    result = self._multiply(result, self._power(self.scalar(part), power))
                return result
        if not is_name(tree.head) or tree.head in ("List", "Set", "Rule"):
            raise tree.unexpected("a formula of + - * / ^")
        if self.scope.language is OURS:
            raise InputError(
                f"{tree.head}(...: the only function is G(...); write a product as {tree.head}*(...) and a "
                "scalar product as p.q"
            )
        advice = _ROOT_ADVICE if tree.head.lower().startswith("sqrt") else "leave it out, or correct it"
        raise InputError(f"{tree.head}[...] is no rational function; {advice}")

    def _as_momentum(self, tree: Expr, value: Value, whole: Expr) -> Momentum:
        if isinstance(value, dict) or not value:
            return value if isinstance(value, dict) else {}
        names = _names(tree)
        if names and not any(name in self.scope.momenta for name in names):
            raise InputError(self.scope.unknown_momentum(self.scope.stray(names) or names[0]))
        advice = self.scope.declare_advice(_names(whole))
        raise InputError(f"a scalar stands where a momentum should; {advice}check the brackets and squares")

    def _sum(self, tree: Expr) -> Value:
        values = [self.value(part) for part in tree.parts]
        scalars = [value for value in values if not isinstance(value, dict)]
        if len(scalars) == len(values):
            return self._total(scalars)
        if any(map(has_integrals, values)) and any(x and not has_integrals(x) for x in values):
            raise InputError("this sum has a term without an integral; correct it")
        columns: dict[int, list[ScalarValue]] = {}
        for part, value in zip(tree.parts, values, strict=True):
            for i, component in self._as_momentum(part, value, tree).items():
                columns.setdefault(i, []).append(component)
        order = sorted(columns, key=lambda i: max(i, -1))  # integrals stay as they were written
        return {i: total for i in order if (total := self._total(columns[i]))}

    def _total(self, terms: list[ScalarValue]) -> ScalarValue:
        """Add terms in pairs, so that a long sum takes no quadratic time."""
        while len(terms) > 1:
            odd = terms[-1:] if len(terms) % 2 else []
            terms = [*map(self.budget.add, terms[::2], terms[1::2]), *odd]
        return terms[0] if terms else 0

    def _multiply(self, left: Value, right: Value) -> Value:
        if isinstance(left, dict):
            return self.dot(left, right) if isinstance(right, dict) else self._multiply(right, left)
        if isinstance(right, dict):
            return {i: self.budget.multiply(left, x) for i, x in right.items()} if left else {}
        return self.budget.multiply(left, right)

    def _exponent(self, tree: Expr) -> Exact:
        value = self.value(tree)
        if isinstance(value, RationalFunction) and value.is_constant():
            value = value.as_fraction()
        if isinstance(value, dict | RationalFunction):
            raise InputError("an exponent must be a number; leave out a common factor such as (-s)^(2*eps)")
        return value

    def _power(self, base: Value, power: Exact) -> Value:
        if power.denominator == 2 and self.scope.language is not OURS:
            root = next((name for name, square in self.scope.roots.items() if square == base), None)
            if root is None:
                raise InputError(f"the square root of {quoted(str(base))} is unknown; {_ROOT_ADVICE}")
            base = self.scope.scalars[root]
        elif power.denominator != 1:
            raise InputError("an exponent must be an integer; give a root a symbol of its own")
        exponent = power.numerator
        if not isinstance(base, dict):
            return self.budget.power(base, exponent)
        if exponent == 1:
            return base
        if has_integrals(base):
            raise InputError("an integral stands in a power or a denominator; a sum must be linear in them")
        if exponent % 2:
            raise InputError("a momentum has only even powers, and cannot divide; check the brackets")
        return self.budget.power(self.dot(base, base), exponent // 2)

    def _gram_entry(self, tree: Expr) -> Momentum:
        if tree.head != NUMBER or not self.scope.momenta:
            return self.momentum(tree)
        leg = next((name for n, name in self.scope.legs.items() if str(n) == tree.text), None)
        if leg is None:
            raise InputError(f"there is no leg {quoted(tree.text)}; name the momentum instead")
        return self.scope.momenta[leg]

    def _gram(self, parts: Sequence[Expr]) -> ScalarValue:
        """The Gram determinant det(2 p_i.q_j)."""
        size = next((n for n, part in enumerate(parts) if part.head == ROW), len(parts))
        upper, lower = parts[:size], parts[size + 1 :] or parts
        if len(lower) != size:
            raise InputError(f"G has {size} momenta before ';' and {len(lower)} after; make them equal")
        momenta = [self._gram_entry(part) for part in upper]
        momenta += momenta if lower is parts else map(self._gram_entry, lower)
        if size > MAX_GRAM:
            raise InputError(f"G takes at most {MAX_GRAM} momenta a row; use fewer")
        minors: Minors[int, ScalarValue] = Minors(
            lambda i, j: self.dot(momenta[i], momenta[j]), self.budget.multiply, self.budget.add
        )
        return self.budget.multiply(2**size, minors(tuple(range(size)), tuple(range(size, 2 * size))))
