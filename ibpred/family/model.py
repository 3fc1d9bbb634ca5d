"""A family of integrals, exactly and in the user's symbols.

Positions count from 0. A sector is a bit mask with bit j set where index j is positive.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field
from functools import cached_property, lru_cache, reduce
from itertools import islice
from operator import or_
from typing import Literal, NamedTuple

from ibpred.algebra.linear import row_reduce
from ibpred.algebra.rational import Coefficient, RationalFunction
from ibpred.kinematics.mandelstam import product
from ibpred.kinematics.model import Expanded, Kinematics
from ibpred.records import record

MAX_FAMILIES = 255  # that are solved at once: the kernel has one byte for an integral's family

# Feynman's i0 is that of l^2 - m^2 + i0, and of m^2 - l^2 - i0. A retarded q^2 - m^2 has + i0 q^0, with the q
# of Family.as_square; a retarded linear line has + i0. A line with none never vanishes.
I0 = Literal["feynman", "conjugate", "retarded", "advanced", "none"]


@lru_cache(maxsize=1 << 14)
def lines(sector: int) -> tuple[int, ...]:
    """The positions of a sector's propagators."""
    return tuple(j for j in range(sector.bit_length()) if sector >> j & 1)


class Integral(NamedTuple):
    """An integral of a family. Each index is the power of one of its factors in the denominator."""

    family: str
    indices: tuple[int, ...]

    @property
    def sector(self) -> int:
        return sum(1 << j for j, index in enumerate(self.indices) if index > 0)

    @property
    def rank(self) -> int:
        return -sum(index for index in self.indices if index < 0)

    @property
    def dots(self) -> int:
        return sum(index - 1 for index in self.indices if index > 0)

    @property
    def is_product(self) -> bool:
        """Whether its family is that of a product, as `family/products.py` names it: `F:2*G:5`."""
        return "*" in self.family

    @property
    def factors(self) -> tuple["Integral", ...]:
        """The integrals whose product it is. ONE has none, and most have only themselves."""
        if not self.is_product:
            return (self,) if self.indices else ()
        indices, parts = iter(self.indices), (each.split(":") for each in self.family.split("*"))
        return tuple(Integral(name, tuple(islice(indices, int(size)))) for name, size in parts)

    def __str__(self) -> str:
        if self.is_product or not self.indices:
            return "*".join(map(str, self.factors)) or "1"
        return f"{self.family}[{','.join(map(str, self.indices))}]"


COMBINATION = "BASISLC"  # the head of a master that is a sum
ONE = Integral("1", ())  # the master of the terms that have no integral


class _IntegralWithExponents(Integral):
    """It equals the plain one. Its `lasting` lines never cancel: below the index 1 they add to the rank."""

    lasting = 0

    @property
    def sector(self) -> int:
        return super().sector | self.lasting

    @property
    def rank(self) -> int:
        return super().rank + (self.lasting & ~super().sector).bit_count()


class Exponent(NamedTuple):
    """What is added to the index of a line. It is no integer, and may hold `d`."""

    text: str  # in the spec's syntax
    value: RationalFunction


# A sum of integrals. Coefficients may hold `d`, and symbols that the family does not have.
Combination = Mapping[Integral, Coefficient]


def without_one(terms: Combination) -> Combination:
    return {integral: x for integral, x in terms.items() if integral != ONE} if ONE in terms else terms


class GivenRelation(NamedTuple):
    """A sum that the user knows to vanish."""

    text: str  # in the spec's syntax
    terms: Combination


@record
class Denominator:
    """A propagator or numerator: linear in the family's loop scalar products."""

    text: str  # in the spec's syntax
    coefficients: tuple[RationalFunction, ...]  # one for each of Family.scalar_products
    constant: RationalFunction

    @property
    def form(self) -> tuple[RationalFunction, ...]:
        """The coefficients, and then the constant."""
        return *self.coefficients, self.constant


def scalar_products(loops: int, legs: int) -> tuple[tuple[int, int], ...]:
    """Pairs i <= j into (loop momenta, then the external basis), with i a loop momentum."""
    return tuple((i, j) for i in range(loops) for j in range(i, loops + legs))


@record
class Family:
    """The denominators span all scalar products with a loop momentum, and may be linearly dependent."""

    name: str
    loop_momenta: tuple[str, ...]
    kinematics: Kinematics
    denominators: tuple[Denominator, ...]  # one for each index
    top_sectors: tuple[int, ...]
    cut: int = 0  # an integral that lacks one of these lines is zero
    zero_sectors: tuple[int, ...] = ()  # declared to vanish, with their subsectors
    added: int = 0  # how many of the last denominators ibpred added to complete the set
    # Kira's top_level_sectors, if a job reduces more. Of equal sectors, one within these has the masters.
    home_sectors: tuple[int, ...] = ()
    relate_sectors: bool = True  # False: none of its sectors is mapped onto another
    self_symmetries: bool = True  # False: none of its sectors is mapped onto itself
    i0: tuple[I0, ...] = ()  # of each denominator, or empty if all are Feynman's
    relations: tuple[GivenRelation, ...] = ()  # those whose first integral is one of this family
    exponents: Mapping[int, Exponent] = field(default_factory=dict)  # by position

    def __post_init__(self) -> None:
        if self.exponents:
            tops = dict.fromkeys(top | self.lasting for top in self.top_sectors)
            object.__setattr__(self, "top_sectors", tuple(tops))

    @cached_property
    def lasting(self) -> int:
        """The lines with an exponent, as a sector. They never cancel, and so are in every sector."""
        return sum(1 << j for j in self.exponents)

    def integral(self, indices: Iterable[int]) -> Integral:
        """Unlike a plain Integral, this one counts the `lasting` lines in its sector and its rank."""
        if not self.exponents:
            return Integral(self.name, tuple(indices))
        integral = _IntegralWithExponents(self.name, tuple(indices))
        integral.lasting = self.lasting
        return integral

    @property
    def momenta(self) -> tuple[str, ...]:
        return self.loop_momenta + self.kinematics.basis

    @cached_property
    def scalar_products(self) -> tuple[tuple[int, int], ...]:
        return scalar_products(len(self.loop_momenta), len(self.kinematics.basis))

    @cached_property
    def propagators(self) -> int:
        """The positions that may have a positive index, as a sector."""
        return reduce(or_, self.top_sectors, 0)

    @cached_property
    def null_lines(self) -> int:
        """The lines such as l.n, with n orthogonal to every leg. Rescaling n shows that they give zero."""
        lines = enumerate(self.denominators)
        return sum(1 << j for j, each in lines if not any(each.form))

    def i0_of(self, position: int) -> I0:
        """The line's i0 as stated, except that all static lines are taken as Feynman's."""
        return self.i0[position] if self.i0 and not self.static_lines >> position & 1 else "feynman"

    @cached_property
    def static_lines(self) -> int:
        """The massless lines whose energy the cuts set to zero in a leg's rest frame, so no i0 matters."""
        gram, loops = self.kinematics.gram, len(self.loop_momenta)
        cuts = [self.denominators[j].form for j in lines(self.cut)]
        squares = ((leg, product(gram, leg, leg)) for leg in self.kinematics.momenta.values() if cuts)
        timelike = [leg for leg, x in squares if x.is_constant() and x.as_fraction() > 0]
        static, rank = 0, len(row_reduce(cuts)[1])
        for j, line in enumerate(self.denominators if timelike else ()):
            scale, q = self.as_square(line) or (0, ())
            if not q or line.constant != scale * product(gram, q[loops:], q[loops:]):
                continue
            for u in timelike:
                energy = [q[i] * (u[k - loops] if k >= loops else 0) for i, k in self.scalar_products]
                if len(row_reduce([*cuts, [*energy, product(gram, q[loops:], u)]])[1]) == rank:
                    static |= 1 << j
        return static & ~self.lasting  # a power that is no integer has the phase of its i0

    def lines_with(self, *kinds: I0) -> int:
        """The positions that have one of these kinds of i0, as a sector."""
        return sum(1 << j for j in range(len(self.denominators)) if self.i0_of(j) in kinds)

    def contains(self, sector: int) -> bool:
        return any(sector & ~top == 0 for top in self.top_sectors)

    def excludes(self, sector: int) -> bool:
        """Whether the sector plainly vanishes: it lacks a cut line, has a null one, or is declared zero."""
        declared = any(sector & ~zero == 0 for zero in self.zero_sectors)
        return declared or bool(self.cut & ~sector or sector & self.null_lines)

    def as_square(self, factor: Denominator) -> tuple[RationalFunction, Expanded] | None:
        """c and q, if the denominator is c q^2 plus a constant. The first non-zero component of q is 1."""
        values = dict(zip(self.scalar_products, factor.coefficients, strict=True))
        first = next((i for i in range(len(self.loop_momenta)) if values[i, i]), None)
        if first is None:
            return None
        scale, twice = values[first, first], 2 * values[first, first]
        row = (values[min(first, j), max(first, j)] for j in range(len(self.momenta)))
        q = tuple(x and x / (scale if j == first else twice) for j, x in enumerate(row))
        others = (
            x == q[i] * q[j] * (scale if i == j else twice) if q[i] and q[j] else not x
            for (i, j), x in values.items()
            if first not in (i, j)
        )
        return (scale, q) if all(others) else None

    def corner(self, sector: int) -> Integral:
        """The sector's integral without dots or numerator."""
        return self.integral(sector >> j & 1 for j in range(len(self.denominators)))


def exponent_symbols(families: Iterable[Family]) -> set[str]:
    """The symbols in the exponents; `d` too, if one holds that or eps."""
    values = (each.value for family in families for each in family.exponents.values())
    return {name for value in values for name in value.free_symbols()}


def given_relations(families: Sequence[Family], maximal_cut: bool) -> list[GivenRelation]:
    """The relations among integrals of just these families. A maximal cut may drop only simpler ones."""
    known = {family.name: family for family in families}

    def applies(terms: Combination) -> bool:
        if not all(x.family in known and known[x.family].contains(x.sector) for x in terms):
            return False
        most = max(x.sector.bit_count() for x in terms)
        highest = (x for x in terms if x.sector.bit_count() == most)
        return not maximal_cut or all(x.sector in known[x.family].top_sectors for x in highest)

    distinct = {each.text: each for family in families for each in family.relations}
    return [each for each in distinct.values() if applies(each.terms)]
