"""Solves for the symbols of a point, given exact values of some functions of them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpz_mpoly

from ibpred.algebra.linear import Echelon
from ibpred.algebra.rational import RationalFunction, irreducible_factors
from ibpred.errors import InputError


class Constraint(NamedTuple):
    """The equation function = value."""

    what: str  # its name in messages
    function: RationalFunction
    value: Fraction


class KnownValues:
    """The values of symbols that are known so far. With a prime, those that agree modulo it are equal."""

    def __init__(self, known: dict[str, Fraction], prime: int | None) -> None:
        self.known = known
        self.prime = prime

    def vanishes(self, value: Fraction) -> bool:
        return value.numerator % self.prime == 0 if self.prime else not value

    def assign(self, name: str, value: Fraction) -> None:
        if not self.vanishes(self.known.setdefault(name, value) - value):
            raise InputError(
                f"{name} is given as {self.known[name]}, but the rest of the point makes it {value}"
            )

    def solve(self, equations: Sequence[Constraint]) -> list[str]:
        """Learn what the equations fix, linear ones first. Returns the symbols left tied together."""
        while True:
            rests = [(equation, rest) for equation in equations if (rest := self._rest(equation)) is not None]
            equations = [equation for equation, _ in rests]
            found = _linear_solution([rest for _, rest in rests]) or _root(rests)
            if not found:
                return sorted({name for _, rest in rests for name in RationalFunction(rest).free_symbols()})
            self.known.update(found)

    def _rest(self, equation: Constraint) -> fmpz_mpoly | None:
        """The polynomial that must still vanish, if there is one."""
        try:
            function = equation.function.substitute(self.known)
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


def _root(rests: Sequence[tuple[Constraint, fmpz_mpoly]]) -> dict[str, Fraction]:
    """The greatest rational root of a polynomial in one symbol, such as a mass given by its square."""
    for equation, polynomial in rests:
        names = RationalFunction(polynomial).free_symbols()
        if len(names) == 1:
            roots = [
                root
                for factor, _ in irreducible_factors(polynomial)[1]
                for root in _linear_solution([factor]).values()
            ]
            if not roots:
                raise InputError(
                    f"{equation.what} is {equation.value} here, which no rational {names[0]} gives; "
                    f"choose another point, or name {equation.what} itself in the spec"
                )
            return {names[0]: max(roots)}
    return {}
