"""Numerators with four-dimensional vectors that are not legs, such as polarisations."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from math import prod

from flint import fmpz_mpoly

from ibpred.algebra.linear import inverse, row_reduce
from ibpred.algebra.rational import RationalFunction, ring
from ibpred.errors import InputError
from ibpred.family.mandelstam import ONE, ZERO, product
from ibpred.family.model import DIMENSION, Family, Kinematics

Pair = tuple[int, int]


def polarisation_symbols(kinematics: Kinematics) -> dict[str, tuple[str, str]]:
    """The plain symbols that stand for the independent products of polarisations with legs and each other."""
    pairs = [(vector, leg) for vector in kinematics.polarisations for leg in kinematics.basis]
    if not _spanned(kinematics):
        pairs += combinations_with_replacement(kinematics.polarisations, 2)
    names = [a + b for a, b in pairs]
    for name, (a, b) in zip(names, pairs, strict=True):
        if names.count(name) > 1 or name in kinematics.symbols or name in kinematics.derived:
            raise InputError(f"the name {name}, which stands for {a}.{b}, is taken; rename {a}")
    return dict(zip(names, pairs, strict=True))


def _spanned(kinematics: Kinematics) -> bool:
    return len(kinematics.basis) == 4


def without_polarisations(family: Family, numerator: RationalFunction) -> RationalFunction:
    """A numerator with the same integral, in which no loop momentum meets a polarisation.

    Scalar products are symbols "a.b", with a no later than b in the family's momenta and then its
    polarisations. The numerator is a polynomial in those that hold a loop momentum.
    """
    split = _Split(family)
    present = set(numerator.free_symbols())
    constants = {
        name: split.external_product(i, j)
        for name, (i, j) in split.pairs.items()
        if name in present and i >= split.loops and j >= split.first
    }
    mixed = {
        name: (i, j)
        for name, (i, j) in split.pairs.items()
        if name in present and i < split.loops and j >= split.first
    }
    if not mixed:
        return numerator.substitute(constants) if constants else numerator
    if _spanned(family.kinematics):
        return numerator.substitute({**constants, **{name: split.along(*mixed[name]) for name in mixed}})
    # From here on those symbols mean the products of the transverse parts.
    shifted = {name: split.along(*mixed[name]) + RationalFunction.symbol(name) for name in mixed}
    result = ZERO
    for powers, coefficient in _collect(numerator.substitute({**constants, **shifted}), list(mixed)):
        result += coefficient * split.average(dict(zip(mixed.values(), powers, strict=True)))
    return result


def _collect(
    function: RationalFunction, names: Sequence[str]
) -> Iterator[tuple[tuple[int, ...], RationalFunction]]:
    """The coefficient of each monomial in these symbols."""
    others = [name for name in function.symbols if name not in names]
    function = function.over([*names, *others])
    groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
    for exponents, coefficient in function.numerator.terms():
        powers = tuple(map(int, exponents[: len(names)]))
        groups.setdefault(powers, {})[(0,) * len(names) + tuple(exponents[len(names) :])] = int(coefficient)
    context = function.numerator.context()
    for powers, terms in groups.items():
        yield powers, RationalFunction(context.from_dict(terms), function.denominator)


class _Split:
    """Vectors as a part along the legs and a transverse one. In order: loop momenta, legs, the others."""

    def __init__(self, family: Family) -> None:
        self.kinematics = family.kinematics
        self.names = family.momenta + self.kinematics.polarisations
        self.loops, self.first = len(family.loop_momenta), len(family.momenta)
        every = combinations_with_replacement(range(len(self.names)), 2)
        self.pairs = {f"{self.names[i]}.{self.names[j]}": (i, j) for i, j in every}
        self.plain = {frozenset(pair): name for name, pair in polarisation_symbols(self.kinematics).items()}
        self._dual: list[list[RationalFunction]] = []
        self._transverse: dict[Pair, RationalFunction] = {}

    def _symbol(self, i: int, j: int) -> RationalFunction:
        a, b = self.names[min(i, j)], self.names[max(i, j)]
        return RationalFunction.symbol(self.plain.get(frozenset((a, b)), f"{a}.{b}"))

    def external_product(self, i: int, j: int) -> RationalFunction:
        return self.along(i, j) if i >= self.first and _spanned(self.kinematics) else self._symbol(i, j)

    def along(self, i: int, j: int) -> RationalFunction:
        self._dual = self._dual or inverse(self.kinematics.gram, ONE)
        legs = range(self.loops, self.first)
        return product(self._dual, *(tuple(self._symbol(v, leg) for leg in legs) for v in (i, j)))

    def transverse(self, pair: Pair) -> RationalFunction:
        if pair not in self._transverse:
            self._transverse[pair] = self._symbol(*pair) - self.along(*pair)
        return self._transverse[pair]

    def average(self, powers: dict[Pair, int]) -> RationalFunction:
        """Of a product of transverse l_i . e_a, over the rotations of the transverse space."""
        vectors = sorted({*range(self.loops), *(j for _, j in powers)})
        space = _Space(vectors)
        averaged = space.average({pair: power for pair, power in powers.items() if power}, self.loops)
        values = {
            space.name(pair): self.transverse(pair)
            for pair in space.pairs
            if space.name(pair) in averaged.free_symbols()
        }
        dimension = RationalFunction.symbol(DIMENSION) - len(self.kinematics.basis)
        return averaged.substitute({**values, "n": dimension})


class _Space:
    """Polynomials in the scalar products of some vectors in n dimensions."""

    def __init__(self, vectors: Sequence[int]) -> None:
        self.vectors = vectors
        self.pairs = list(combinations_with_replacement(vectors, 2))
        self.ring = ring([*map(self.name, self.pairs), "n"])

    @staticmethod
    def name(pair: Pair) -> str:
        return f"{min(pair)}.{max(pair)}"

    def _product(self, i: int, j: int) -> fmpz_mpoly:
        return self.ring.gen(self.pairs.index((min(i, j), max(i, j))))

    def _monomial(self, pairs: Sequence[Pair]) -> fmpz_mpoly:
        return prod((self._product(*pair) for pair in pairs), start=self.ring.constant(1))

    def _derivative(self, function: fmpz_mpoly, i: int, j: int) -> fmpz_mpoly:
        """The coefficient of vector j in the gradient with respect to vector i."""
        return function.derivative(self.name((i, j))) * (2 if i == j else 1)

    def _laplacians(self, function: fmpz_mpoly, pairs: Sequence[Pair]) -> RationalFunction:
        """d/dl_i . d/dl_j, applied for each pair."""
        for i, j in pairs:
            result = self._derivative(function, j, i) * self.ring.gen(len(self.pairs))
            for q in self.vectors:
                gradient = self._derivative(function, j, q)
                for p in self.vectors:
                    result += self._derivative(gradient, i, p) * self._product(p, q)
            function = result
        return RationalFunction(function)

    def average(self, powers: dict[Pair, int], loops: int) -> RationalFunction:
        """The average is a polynomial in the l_i . l_j with the same degree in each loop momentum.

        Laplacians commute with rotations, so those that use up all loop momenta give the same on both.
        """
        factors = list(Counter(powers).elements())
        degrees = [sum(i == loop for i, _ in factors) for loop in range(loops)]
        pairings = list(_pairings(degrees))
        monomials = [self._monomial(pairing) for pairing in pairings]
        functions = [*monomials, self._monomial(factors)]
        rows, _ = row_reduce([[self._laplacians(f, pairing) for f in functions] for pairing in pairings])
        return sum((row[-1] * RationalFunction(m) for row, m in zip(rows, monomials, strict=True)), ZERO)


def _pairings(degrees: Sequence[int], least: Pair = (0, 0)) -> Iterator[list[Pair]]:
    """Every multiset of pairs in which each i occurs degrees[i] times."""
    i = next((i for i, degree in enumerate(degrees) if degree), None)
    if i is None:
        yield []
        return
    for j in range(i, len(degrees)):
        rest = [degree - (k == i) - (k == j) for k, degree in enumerate(degrees)]
        if (i, j) >= least and min(rest) >= 0:
            yield from ([(i, j), *pairing] for pairing in _pairings(rest, (i, j)))
