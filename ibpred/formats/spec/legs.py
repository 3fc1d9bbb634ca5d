"""Reads the legs of a spec or a Kira project: their names, momentum conservation and kinematic rules."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ibpred.algebra.rational import RationalFunction
from ibpred.formats.expressions.coefficients import Printer
from ibpred.formats.expressions.expression import Momentum, Scope
from ibpred.formats.expressions.syntax import is_name, names_in
from ibpred.formats.source import Place, quoted
from ibpred.formats.yaml_tree import Node
from ibpred.kinematics.legs import Conservation, ProductRules, with_regular_gram
from ibpred.kinematics.model import DIMENSION, Expanded, Kinematics
from ibpred.kinematics.products import linear_form, product_symbol
from ibpred.records import record

MAX_LEGS = 31

Equation = tuple[Node, Node]


def new_name(node: Node, kind: str, taken: Collection[str] = ()) -> str:
    """A name that is being declared, for a `kind` of thing such as "a loop momentum"."""
    name = node.text(f"the name of {kind}")
    if not is_name(name):
        raise node.error(f"{quoted(name)} cannot name {kind}; use a letter, then letters, digits or '_'")
    if name == DIMENSION:
        raise node.error(f"'{DIMENSION}' is the dimension of space-time; give {kind} another name")
    if name in taken:
        raise node.error(f"the name '{name}' is declared twice; remove or rename one")
    return name


def new_names(nodes: Sequence[Node], kind: str, taken: Collection[str] = ()) -> tuple[str, ...]:
    if len(nodes) > MAX_LEGS:
        raise nodes[MAX_LEGS].error(f"{len(nodes)} momenta are more than the limit of {MAX_LEGS}; use fewer")
    names: list[str] = []
    for node in nodes:
        names.append(new_name(node, kind, [*taken, *names]))
    return tuple(names)


def expression(node: Node) -> str:
    text = node.text("an expression")
    if DIMENSION in names_in(text):
        raise node.error(
            f"in {quoted(text)}, '{DIMENSION}' is the dimension of space-time; rename that symbol"
        )
    return text


@record
class Legs:
    names: tuple[str, ...]
    conservation: Sequence[Equation]  # of momenta
    rules: Sequence[Equation]  # of scalars
    place: Place  # of the rules as a whole

    def kinematics(self, symbols: tuple[str, ...]) -> Kinematics:
        """The kinematics, without mass dimensions, since those depend on the denominators too."""
        basis, momenta = self._expansions(symbols)
        rules = ProductRules(basis, symbols)
        scope = product_scope(basis, momenta, symbols)
        sides = [self._sides(scope, *rule) for rule in self.rules]
        stated = tuple((expression(a), expression(b)) for a, b in (*self.conservation, *self.rules))
        if masses := self._masses_alone(scope, sides):
            from ibpred.kinematics.four_dimensional import four_dimensional

            with self.place.blamed():
                legs = four_dimensional({name: mass.over(symbols) for name, mass in masses.items()})
            return replace(legs, stated=stated)
        for rule, (left, right) in zip(self.rules, sides, strict=True):
            _state(rules, rule, left, right, symbols)
        self._check(rules, basis)
        return with_regular_gram(
            Kinematics(dict.fromkeys(symbols), basis, rules.gram(), momenta, stated=stated)
        )

    def missing(self, symbols: tuple[str, ...]) -> list[str]:
        """Scalar products whose values would complete the rules."""
        basis, momenta = self._expansions(symbols)
        rules, scope = ProductRules(basis, symbols), product_scope(basis, momenta, symbols)
        for rule in self.rules:
            _state(rules, rule, *self._sides(scope, *rule), symbols)
        return rules.missing()

    def _expansions(self, symbols: tuple[str, ...]) -> tuple[tuple[str, ...], dict[str, Expanded]]:
        """The independent legs, and every leg in terms of them."""
        scope = product_scope(self.names, {}, symbols)
        system = Conservation(self.names, [left.value for left, _ in self.conservation], symbols)
        for left, right in self.conservation:
            with right.place.blamed():
                a, b = scope.momentum(expression(left)), scope.momentum(expression(right))
            relation = {i: scope.function(a.get(i, 0) - b.get(i, 0)) for i in sorted({*a, *b})}
            if any(set(x.free_symbols()) - set(symbols) for x in relation.values()):
                raise right.error("momentum conservation must be linear; remove the scalar products")
            if not system.add({i: x.over(symbols) for i, x in relation.items()}):
                raise right.error("this relation among the momenta says nothing new; correct or remove it")
        return system.solution()

    def _sides(self, scope: Scope, left: Node, right: Node) -> tuple[RationalFunction, RationalFunction]:
        with left.place.blamed():
            text = expression(left)
            names = names_in(text)
            if not set(names) & set(self.names):
                hint = scope.unknown_momentum(scope.stray(names) or text)
                raise left.error(f"a rule starts with a scalar product of legs, such as p.q or p^2: {hint}")
            first = scope.scalar(text)
        with right.place.blamed():
            return first, scope.scalar(expression(right))

    def _masses_alone(
        self, scope: Scope, sides: Sequence[tuple[RationalFunction, RationalFunction]]
    ) -> dict[str, RationalFunction]:
        """The squared masses of six or more legs that sum to zero, if the rules say nothing else."""
        count = len(self.names)
        if count < 6 or len(sides) != count or scope.momentum("+".join(self.names)):
            return {}
        squares = {name: scope.dot(scope.momenta[name], scope.momenta[name]) for name in self.names}
        plain = [side for side in sides if scope.scalars.keys() >= set(side[1].free_symbols())]
        masses = {name: mass for name in self.names for left, mass in plain if left == squares[name]}
        return masses if len(masses) == count and len(self.conservation) == 1 else {}

    def _check(self, rules: ProductRules, basis: tuple[str, ...]) -> None:
        forgotten = "" if self.conservation or len(basis) < 2 else ", or state momentum_conservation"
        if missing := rules.missing():
            listed = ", ".join(missing[:12]) + (", ..." if len(missing) > 12 else "")
            raise self.place.error(
                f"too few kinematic rules: {len(rules.unknowns) - len(missing)} independent ones for "
                f"{len(rules.unknowns)} scalar products; add values of {listed}{forgotten}"
            )


def product_scope(basis: Sequence[str], momenta: dict[str, Expanded], symbols: tuple[str, ...]) -> Scope:
    """A scope in which the scalar products of the basis legs are symbols, to be solved for."""
    size = len(basis)
    names = [[product_symbol(basis[min(i, j)], basis[max(i, j)]) for j in range(size)] for i in range(size)]
    ring = (*symbols, *(name for i, row in enumerate(names) for name in row[i:]))
    expanded: dict[str, Momentum] = {name: {i: 1} for i, name in enumerate(basis)}
    expanded = {name: components(each, ring) for name, each in momenta.items()} or expanded
    return Scope(ring, expanded, [[RationalFunction.symbol(name, ring) for name in row] for row in names])


def components(expansion: Sequence[RationalFunction], ring: Sequence[str], start: int = 0) -> Momentum:
    return {
        i: x.as_fraction() if x.is_constant() else x.over(ring) for i, x in enumerate(expansion, start) if x
    }


def momentum_text(parts: Sequence[RationalFunction], basis: Sequence[str], printer: Printer) -> str:
    signs = {"1": " + ", "-1": " - "}
    terms = [(printer(x), name) for x, name in zip(parts, basis, strict=True) if x]
    text = "".join(signs.get(x, f" + ({x})*") + name for x, name in terms)
    return f"-{text[3:]}" if text.startswith(" -") else text[3:] or "0"


def _state(
    rules: ProductRules,
    rule: Equation,
    left: RationalFunction,
    right: RationalFunction,
    symbols: tuple[str, ...],
) -> None:
    key, value = rule
    form = linear_form(left - right, rules.unknowns)
    if form is None:
        raise key.error(
            f"the rule for {quoted(expression(key))} is not linear in the scalar products; make it so"
        )
    if excess := rules.add([x.over(symbols) for x in form]):
        raise key.error(
            f"this rule contradicts those above it, which make {quoted(expression(key))} equal to "
            f"{quoted(repr(right + excess), 200)}, not {quoted(expression(value))}; correct or remove one"
        )
