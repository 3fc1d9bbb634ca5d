"""What limits a result, and the form of its coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from flint import fmpq

from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.family.crossings import CrossedFamily
from ibpred.family.model import Family, Integral, given_relations

Values = Mapping[str, Exact]


class PicardFuchs(NamedTuple):
    """On the maximal cut at eps = 0, the sum of coefficients[k] (d/dvariable)^k annihilates the master."""

    master: Integral
    variable: str
    coefficients: tuple[RationalFunction, ...]


class OpenBlock(NamedTuple):
    """Masters whose equations are not in eps-form."""

    masters: tuple[Integral, ...]
    impossible: bool  # no algebraic change of basis gives the block one; otherwise the search gave up
    operator: PicardFuchs | None = None
    columns: tuple[Integral, ...] = ()  # if only the couplings to these simpler masters spoil it


class BasisNotes(NamedTuple):
    """What the reader of a result must know about a basis that was searched for."""

    name: str
    roots: Mapping[str, RationalFunction] = {}  # the squares of those that the spec does not declare
    # Long masters, as short sums of terms such as dim[2, F[1,2]].
    origins: Mapping[Integral, Mapping[str, RationalFunction]] = {}
    open_blocks: tuple[OpenBlock, ...] = ()
    lacks_letters: bool = False  # the equations are in eps-form, but the search found no dlog form


@dataclass(frozen=True)
class Conditions:
    """A job is asked for these, and its result carries them."""

    maximal_cut: bool = False
    symmetries: bool = True
    truncate_eps: bool = False  # identities that hold up to O(eps) are used too
    untruncated: frozenset[str] = frozenset()  # sums that a pole multiplies later, which must stay exact
    shift: int = 0  # the targets are in d + shift dimensions
    series: int | None = None  # the last power of eps in coefficients that are expanded
    at: Values = field(default_factory=dict)
    prime: int | None = None
    eps: bool = False  # coefficients hold eps instead of d
    apart: bool = False  # coefficients are sums of partial fractions
    steps: bool = False  # a rule may hold simpler integrals that are no masters, and have later rules
    bundled: str | None = None  # the topology that was taken for a file which does not exist
    d0: int = 4  # d = d0 - 2 eps
    substituted: Mapping[str, str] = field(default_factory=dict)  # old symbols and roots, in new variables
    found: Sequence[Mapping[str, Any]] = ()  # the families that integrands have added, as entries of a spec
    basis: BasisNotes | None = field(default=None, compare=False)
    # The families decide the rest, and a result only repeats it for its reader.
    euclidean: bool = field(default=False, compare=False)
    exponents: Mapping[str, Mapping[str, str]] = field(
        default_factory=dict, compare=False
    )  # by family and position
    relations: tuple[str, ...] = field(default=(), compare=False)  # sums that are taken to vanish

    @property
    def allow_steps(self) -> bool:
        """The orders in eps that a step needs depend on the earlier steps, and a shift has no steps."""
        return not (self.shift or self.truncate_eps or self.series is not None)

    def of(self, families: Sequence[Family]) -> "Conditions":
        """These conditions, with all that the families decide."""
        kinematics = families[0].kinematics
        return replace(
            self,
            d0=kinematics.d0,
            substituted=kinematics.substituted,
            euclidean=kinematics.euclidean,
            exponents={
                family.name: {str(j + 1): each.text for j, each in family.exponents.items()}
                for family in families
                if family.exponents and not isinstance(family, CrossedFamily)
            },
            relations=tuple(each.text for each in given_relations(families, self.maximal_cut)),
        )


def exact(value: Exact) -> str:
    """A number of any length as text."""
    return str(fmpq(value.numerator, value.denominator))


def point_text(at: Values) -> str:
    """Such as `s=1,t=-1/3`."""
    return ",".join(f"{name}={exact(value)}" for name, value in at.items())
