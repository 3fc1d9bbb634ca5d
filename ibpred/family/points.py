"""A kinematic point given by invariants or explicit momenta, as values of the independent symbols."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from math import lcm
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly

from ibpred.algebra.linear import Echelon, determinant
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.errors import InputError
from ibpred.family.mandelstam import product
from ibpred.family.model import Kinematics, Parametrisation
from ibpred.family.polarisations import polarisation_symbols

Components = Sequence[Fraction]


class _Equation(NamedTuple):
    what: str
    function: RationalFunction
    value: Fraction


def resolve_point(
    kinematics: Kinematics,
    values: Mapping[str, Exact],
    momenta: Mapping[str, Sequence[Exact]] | None = None,
    prime: int | None = None,
) -> dict[str, Fraction]:
    """`values` may name derived invariants; names that the kinematics lacks pass through.

    Components are (E, px, py, pz), in the metric (+,-,-,-). With a prime, constraints hold modulo it.
    """
    point = _Point(kinematics, {name: Fraction(value) for name, value in values.items()}, prime)
    if momenta:
        point.add_momenta({name: tuple(map(Fraction, vector)) for name, vector in momenta.items()})
    if point.known.keys() & kinematics.derived.keys():
        point.add_parameters()
    return {name: value for name, value in point.known.items() if name not in kinematics.derived}


class _Point:
    def __init__(self, kinematics: Kinematics, known: dict[str, Fraction], prime: int | None) -> None:
        self.kinematics = kinematics
        self.known = known
        self.prime = prime

    def vanishes(self, value: Fraction) -> bool:
        return value.numerator % self.prime == 0 if self.prime else not value

    def assign(self, name: str, value: Fraction) -> None:
        if not self.vanishes(self.known.setdefault(name, value) - value):
            raise InputError(
                f"{name} is given as {self.known[name]}, but the rest of the point makes it {value}"
            )

    def add_momenta(self, given: Mapping[str, Components]) -> None:
        kinematics = self.kinematics
        vectors = {**given, **self._legs(given)}
        names = list(kinematics.momenta)
        self._check_basis([[_dot(vectors[a], vectors[b]) for b in names] for a in names])

        def equation(i: int, j: int) -> _Equation:
            a, b = names[i], names[j]
            if kinematics.parametrisation:
                function = kinematics.parametrisation.products[i][j]
            else:
                function = product(kinematics.gram, kinematics.momenta[a], kinematics.momenta[b])
            return _Equation(f"{a}^2" if i == j else f"{a}.{b}", function, _dot(vectors[a], vectors[b]))

        pairs = sorted(
            combinations_with_replacement(range(len(names)), 2), key=lambda pair: pair[0] != pair[1]
        )
        if unsolved := self.solve([equation(i, j) for i, j in pairs]):
            raise InputError(
                f"the momenta do not fix {_listed(unsolved)}; give the missing values beside them"
            )
        for name, (a, b) in polarisation_symbols(kinematics).items():
            if a in vectors and b in vectors:
                self.assign(name, _dot(vectors[a], vectors[b]))

    def _legs(self, given: Mapping[str, Components]) -> dict[str, Components]:
        """All legs, with those that conservation determines filled in."""
        kinematics = self.kinematics
        size = len(next(iter(given.values())))
        for name, vector in given.items():
            if name not in kinematics.momenta and name not in kinematics.polarisations:
                known = _listed([*kinematics.momenta, *kinematics.polarisations]) or "none"
                raise InputError(f"{name} is not an external vector; those are {known}")
            if len(vector) != size:
                raise InputError(f"{name} has {len(vector)} components, not {size} as the first vector has")
        system: Echelon[str, Fraction] = Echelon(lambda name: name not in given)
        for relation in _conservation(kinematics):
            system.add(relation)
        legs = {name: given[name] for name in kinematics.momenta if name in given}
        for name, others in system.solved.items():
            if others.keys() <= given.keys():
                vector = [
                    sum((x * given[k][mu] for k, x in others.items()), Fraction(0)) for mu in range(size)
                ]
                if not all(
                    self.vanishes(x - y) for x, y in zip(legs.setdefault(name, vector), vector, strict=True)
                ):
                    expected = ",".join(map(str, vector))
                    raise InputError(
                        f"momentum is not conserved: the other legs make {name} = ({expected}); "
                        "the legs are all incoming or all outgoing, as in the spec"
                    )
        if missing := [name for name in kinematics.momenta if name not in legs]:
            raise InputError(
                f"no components for {_listed(missing)}; give every leg that conservation does not fix"
            )
        return legs

    def _check_basis(self, products: Sequence[Components]) -> None:
        basis = self._basis()
        if self.vanishes(_gram(products, basis, basis)):
            names = ",".join(self.kinematics.basis)
            raise InputError(
                f"degenerate kinematics: G({names}) vanishes at this point; choose a more generic one"
            )

    def _basis(self) -> list[int]:
        return [list(self.kinematics.momenta).index(name) for name in self.kinematics.basis]

    def add_parameters(self) -> None:
        """Turn the derived invariants that are known into independent symbols."""
        parametrisation, derived = self.kinematics.parametrisation, self.kinematics.derived
        needed = list(derived)
        if parametrisation:
            functions = (x for row in parametrisation.products for x in row)
            needed = sorted({name for function in functions for name in function.free_symbols()})
            if self.known.keys() >= set(needed):
                self._invert(parametrisation)
                return
        given = [name for name in derived if name in self.known]
        if self.solve([_Equation(name, derived[name], self.known[name]) for name in given]):
            missing = [name for name in needed if name not in self.known]
            raise InputError(
                f"{given[0]} is not an independent symbol here: give {_listed(missing)} "
                f"too, or explicit momenta, or only values of {_listed(list(self.kinematics.symbols))}"
            )

    def _invert(self, parametrisation: Parametrisation) -> None:
        products = [[self.evaluate(x).as_fraction() for x in row] for row in parametrisation.products]
        self._check_basis(products)
        names, basis = list(self.kinematics.momenta), self._basis()
        for i, j in combinations_with_replacement([k for k in range(len(names)) if k not in basis][:-1], 2):
            if not self.vanishes(value := _gram(products, [*basis, i], [*basis, j])):
                sides = dict.fromkeys(",".join(names[k] for k in (*basis, last)) for last in (i, j))
                raise InputError(
                    f"these invariants break the Gram constraint of four-dimensional legs: "
                    f"G({'; '.join(sides)}) must vanish, but is {value}; give explicit momenta, "
                    f"or values of {_listed(list(self.kinematics.symbols))}"
                )
        try:
            for name, value in parametrisation.parameters(products).items():
                self.assign(name, value)
            for row in self.kinematics.gram:
                for entry in row:
                    self.evaluate(entry)
        except ZeroDivisionError:
            raise InputError(
                "degenerate kinematics: the four-dimensional parametrisation is singular at this point; "
                "choose a more generic one"
            ) from None

    def evaluate(self, function: RationalFunction) -> RationalFunction:
        """With the known values put in. Raises ZeroDivisionError at a pole."""
        above, below = (_partial(part, self.known) for part in (function.numerator, function.denominator))
        return above / below

    def solve(self, equations: Sequence[_Equation]) -> list[str]:
        """Learn what the equations fix, linear ones first. Returns the symbols left tied together."""
        while True:
            rests = [(equation, rest) for equation in equations if (rest := self._rest(equation)) is not None]
            equations = [equation for equation, _ in rests]
            found = _linear_solution([rest for _, rest in rests]) or _root(rests)
            if not found:
                return sorted({name for _, rest in rests for name in RationalFunction(rest).free_symbols()})
            self.known.update(found)

    def _rest(self, equation: _Equation) -> fmpz_mpoly | None:
        """The polynomial that must still vanish, if there is one."""
        try:
            function = self.evaluate(equation.function)
        except ZeroDivisionError:
            raise InputError(f"degenerate kinematics: {equation.what} has a pole at this point") from None
        if not function.is_constant():
            return (function - equation.value).numerator
        if not self.vanishes(function.as_fraction() - equation.value):
            source = "the spec" if equation.function.is_constant() else "the rest of the point"
            raise InputError(
                f"{equation.what} is {equation.value} here, but {source} makes it {function.as_fraction()}"
            )
        return None


def _conservation(kinematics: Kinematics) -> list[dict[str, Fraction]]:
    """The linear relations among the legs that hold at every point."""
    if kinematics.parametrisation:
        return [dict.fromkeys(kinematics.momenta, Fraction(1))]
    return [
        {
            **{leg: x.as_fraction() for leg, x in zip(kinematics.basis, expansion, strict=True)},
            name: Fraction(-1),
        }
        for name, expansion in kinematics.momenta.items()
        if name not in kinematics.basis and all(x.is_constant() for x in expansion)
    ]


def _linear_solution(polynomials: Sequence[fmpz_mpoly]) -> dict[str, Fraction]:
    """The symbols that the linear polynomials fix. The key "" stands for the constant term."""
    system: Echelon[str, Fraction] = Echelon(lambda name: name)
    for polynomial in polynomials:
        if polynomial.total_degree() == 1:
            names = polynomial.context().names()
            row = {names[e.index(1)] if any(e) else "": Fraction(int(c)) for e, c in polynomial.terms()}
            if system.reduce(row).keys() - {""}:  # a contradiction shows up, by name, in the next round
                system.add(row)
    return {name: row.get("", Fraction(0)) for name, row in system.solved.items() if row.keys() <= {""}}


def _root(rests: Sequence[tuple[_Equation, fmpz_mpoly]]) -> dict[str, Fraction]:
    """The greatest rational root of a polynomial in one symbol, such as a mass given by its square."""
    for equation, polynomial in rests:
        names = RationalFunction(polynomial).free_symbols()
        if len(names) == 1:
            roots = [
                root for factor, _ in polynomial.factor()[1] for root in _linear_solution([factor]).values()
            ]
            if not roots:
                raise InputError(
                    f"{equation.what} is {equation.value} here, which no rational {names[0]} gives; "
                    f"choose another point, or name {equation.what} itself in the spec"
                )
            return {names[0]: max(roots)}
    return {}


def _partial(polynomial: fmpz_mpoly, values: Mapping[str, Fraction]) -> RationalFunction:
    context = polynomial.context()
    given: dict[str | int, fmpq] = {
        name: fmpq(*values[name].as_integer_ratio()) for name in context.names() if name in values
    }
    if not given:
        return RationalFunction(polynomial)
    result = fmpq_mpoly(polynomial, fmpq_mpoly_ctx.get(context.names(), context.ordering())).subs(given)
    scale = lcm(*(int(c.q) for c in result.coeffs()))
    return RationalFunction(
        context.from_dict({e: (c * scale).p for e, c in result.terms()}), context.constant(scale)
    )


def _dot(p: Components, q: Components) -> Fraction:
    return 2 * p[0] * q[0] - sum(x * y for x, y in zip(p, q, strict=True))


def _gram(products: Sequence[Components], rows: Sequence[int], columns: Sequence[int]) -> Fraction:
    return determinant([[2 * products[i][j] for j in columns] for i in rows], Fraction(1))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names)
