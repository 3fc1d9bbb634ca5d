"""The differential equations along lines through one base point, modulo a prime.

A line is x = base + direction / t. So the base point, where all is regular, lies at t = infinity, and every
singularity at a finite t. That includes infinite kinematics, at t = 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial, reduce
from math import prod
from operator import or_
from random import Random

from flint import fmpz_mpoly, nmod, nmod_poly

from ibpred.algebra.primes import random_prime
from ibpred.algebra.rational import RationalFunction, factor_order
from ibpred.algebra.reconstruction import reconstruct
from ibpred.algebra.reconstruction.blackbox import BATCH, PRIME_BITS, ProbeLine, fit_lines, words
from ibpred.bases.canonical.line.univariate import Univariate
from ibpred.differential.connection import Connection, entries
from ibpred.differential.roots import slope
from ibpred.differential.structure import blocks
from ibpred.family.model import lines
from ibpred.kernel import Number, Program, UnluckyPoint
from ibpred.kinematics.model import DIMENSION
from ibpred.resources.settings import Resources

FunctionRow = dict[int, Univariate]  # by the masters' places, without zeros


class GaveUp(Exception):
    """The search cannot go on, at least not with this block."""

    block: int | None = None


@contextmanager
def blaming(block: int) -> Iterator[None]:
    try:
        yield
    except GaveUp as error:
        error.block = block
        raise


class BlockSystem:
    """A connection with its masters numbered block by block, and its singular polynomials.

    `factors` has None for infinite kinematics, and then the irreducible denominators. `needs` has for each
    block those that its equations lead to, in order and without itself.
    """

    def __init__(
        self, connection: Connection, resources: Resources, factors: Sequence[fmpz_mpoly | None] = ()
    ) -> None:
        self.connection, self.point, self.variables = connection, connection.point, connection.variables
        self._resources = resources
        self.d0 = connection.reducer.families[0].kinematics.d0
        wished = {label: k for k, label in enumerate(connection.reducer.preferred)}
        found = [
            sorted(x, key=lambda each: wished.get(each, 0)) for x in blocks(connection, connection.masters)
        ]
        self.masters = [master for block in found for master in block]
        self.places = {master: k for k, master in enumerate(self.masters)}
        self.blocks = [[self.places[master] for master in block] for block in found]
        self.block_of = [k for k, block in enumerate(found) for _ in block]
        self.rng = Random(self.point.rng.getrandbits(64))
        self.rows: list[dict[int, Number]] = [{} for _ in self.masters]  # the derivative along any direction
        for name in self.variables:
            component = self.point.symbol(_slope(name))
            for master, row in connection.matrices[name].items():
                total = self.rows[self.places[master]]
                for column, x in zip(map(self.places.__getitem__, row), row.values(), strict=True):
                    total[column] = total.get(column, self.point.zero) + component * x
        masks: list[int] = []
        for k, block in enumerate(self.blocks):
            below = {self.block_of[j] for i in block for j in self.rows[i]} - {k}
            masks.append(reduce(or_, (masks[j] | 1 << j for j in below), 0))
        self.needs = list(map(lines, masks))
        self.program = self.point.tape.compile([x for row in self.rows for x in row.values()])
        self.probes = BATCH  # about as many as a line takes
        self.factors = list(factors) or [None]
        if not factors:
            self.factors += self._denominators()

    def pencil(self) -> Pencil:
        """Lines through a new base point, modulo a new prime."""
        return Pencil(self, random_prime(self.rng, PRIME_BITS))

    def exact(self, numbers: Sequence[Number]) -> list[RationalFunction]:
        """Their ring has the dimension, and then the variables."""
        symbols = [DIMENSION, *self.variables]
        at = {name: 1 for name in self.point.inputs if name not in symbols}
        found = reconstruct(self.point, numbers, at=at, symbols=symbols, resources=self._resources)
        return [x.expanded() for x in found]

    def log_derivative(self, function: RationalFunction) -> Number:
        """Along any direction, as in `rows`."""
        point = self.point
        slopes = [slope(point, function, name) for name in self.variables]
        return point.tape.dot(slopes, [point.symbol(_slope(x)) for x in self.variables]) / point.number(
            function
        )

    def _denominators(self) -> list[fmpz_mpoly]:
        """Only the simplest entries that have all poles are reconstructed."""
        numbers = list(dict.fromkeys(entries(self.connection.matrices[x] for x in self.variables)))
        line = self.pencil().line(0, 1 + self.rng.getrandbits(60))
        functions = line.fit(self.point.tape.compile(numbers))
        known, chosen = line.t.above, []
        for k in sorted(range(len(numbers)), key=lambda k: len(functions[k].above) + len(functions[k].below)):
            below = functions[k].below
            if known.pow_mod(below.degree(), below) if below.degree() else False:
                known *= below
                chosen.append(numbers[k])
        found = {factor_order(x): x for each in self.exact(chosen) for x, _ in each.divisor()[1]}
        return [x for _, x in sorted(found.items()) if RationalFunction(x).free_symbols() != (DIMENSION,)]


class Pencil:
    """Random lines, by their numbers, that share their base point."""

    def __init__(self, system: BlockSystem, prime: int) -> None:
        self.system, self.prime, self.rng = system, prime, Random(system.rng.getrandbits(64))
        self.base = {name: self.random() for name in system.variables}
        self._directions: list[dict[str, nmod]] = []

    def random(self) -> nmod:
        return nmod(self.rng.randrange(1, self.prime), self.prime)

    def direction(self, number: int) -> dict[str, nmod]:
        while len(self._directions) <= number:
            self._directions.append({name: self.random() for name in self.base})
        return self._directions[number]

    def point(self, number: int, t: nmod) -> list[nmod]:
        """The variables at a point of a line."""
        direction = self.direction(number)
        return [x + direction[name] / t for name, x in self.base.items()]

    def line(self, number: int, eps: nmod | int) -> PencilLine:
        return PencilLine(self, self.direction(number), nmod(eps, self.prime), self.system.factors)


class PencilLine:
    """One line, at one value of eps. `functions` has the factors on it, with t for infinity."""

    def __init__(
        self, pencil: Pencil, direction: Mapping[str, nmod], eps: nmod, factors: Sequence[fmpz_mpoly | None]
    ) -> None:
        self.system, self.prime, self.eps, self._rng = pencil.system, pencil.prime, eps, pencil.rng
        self.t = Univariate(nmod_poly([0, 1], self.prime))
        self.one = self.t**0
        # These are polynomials in 1/t.
        self._symbols = {name: nmod_poly([pencil.base[name], x], self.prime) for name, x in direction.items()}
        self._symbols |= {_slope(name): nmod_poly([x], self.prime) for name, x in direction.items()}
        self._symbols[DIMENSION] = nmod_poly([self.system.d0 - 2 * eps], self.prime)
        self.functions = [self.t if x is None else self.restricted(x) for x in factors]
        self.factors = [x.above / x.above.leading_coefficient() for x in self.functions]

    def matrix(self) -> list[FunctionRow]:
        """The derivatives by t."""
        system, jacobian = self.system, -(self.t**-2)
        functions = self.fit(system.program, system.probes)
        system.probes = max((len(x.above) + len(x.below) + 2 for x in functions), default=BATCH)
        remaining = iter(functions)
        return [{j: x * jacobian for j, x in zip(row, remaining, strict=False) if x} for row in system.rows]

    def fit(self, program: Program, expected: int = BATCH) -> list[Univariate]:
        prime, symbols = self.prime, self._inputs(program)
        line = ProbeLine([int(x[0]) for x in symbols], [int(x[1]) for x in symbols])
        run = partial(program.run, prime)
        fit = fit_lines(run, program.outputs, prime, [line], self._rng, expected=expected)
        fractions = map(fit.fraction, range(program.outputs))
        return [Univariate(nmod_poly(a, prime), nmod_poly(b, prime)).inverted() for a, b in fractions]

    def values(self, program: Program, steps: Sequence[nmod]) -> list[list[nmod]]:
        """The outputs at these values of t."""
        inputs = self._inputs(program)
        data, failed = program.run(self.prime, words(int(x(1 / t)) for t in steps for x in inputs))
        if failed:
            raise UnluckyPoint
        flat = [nmod(x, self.prime) for x in words(data)]
        return [flat[k : k + program.outputs] for k in range(0, len(flat), program.outputs)]

    def _inputs(self, program: Program) -> list[nmod_poly]:
        return [self._symbols.get(x, self.one.above) for x in self.system.point.inputs[: program.inputs]]

    def product(self, powers: Sequence[int]) -> Univariate:
        """That of these powers of the monic factors."""
        above = below = self.one.above
        for factor, k in zip(self.factors, powers, strict=True):
            if k > 0:
                above = above * factor**k
            elif k:
                below = below * factor**-k
        return Univariate(above, below)

    def root(self, parity: int) -> Univariate:
        """The monic polynomial under a root. A parity is a bit mask of the factors."""
        return self.product([parity >> k & 1 for k in range(len(self.factors))])

    def restricted(self, polynomial: fmpz_mpoly) -> Univariate:
        names, total = polynomial.context().names(), self.one.above * 0
        for powers, x in polynomial.terms():
            factors = (self._symbols[name] ** int(k) for name, k in zip(names, powers, strict=True) if k)
            total += prod(factors, start=self.one.above * int(x % self.prime))
        return Univariate(total).inverted()


@lru_cache
def sample_point(number: int, prime: int) -> nmod:
    """One of a fixed series of values of t."""
    return nmod(Random(f"t {number}").randrange(prime), prime)


def _slope(variable: str) -> str:
    """The tape's input for the direction's component. No user's symbol has such a name."""
    return f"({variable}')"
