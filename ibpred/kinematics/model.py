"""The external legs of a family, exactly and in the user's symbols."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from fractions import Fraction
from typing import NamedTuple

from ibpred.algebra.rational import RationalFunction
from ibpred.records import record

DIMENSION = "d"
METRICS = "minkowski", "euclidean"

Expanded = tuple[RationalFunction, ...]  # a momentum, by its coefficients in the basis of legs
ExactMatrix = Sequence[Sequence[RationalFunction]]


class Parametrisation(NamedTuple):
    """Converts the Mandelstam invariants of four-dimensional legs to independent parameters."""

    products: Callable[[], ExactMatrix]  # of all legs, in masses and invariants
    parameters: Callable[[Sequence[Sequence[Fraction]]], dict[str, Fraction]]  # from those products' values


@record
class Kinematics:
    symbols: Mapping[str, int | None]  # independent invariants, and their mass dimensions where known
    basis: tuple[str, ...]  # linearly independent external momenta
    gram: tuple[tuple[RationalFunction, ...], ...]  # their scalar products, without a factor 2
    momenta: Mapping[str, Expanded]  # every named leg, in order
    derived: Mapping[str, RationalFunction] = field(default_factory=dict)  # named functions of the symbols
    polarisations: tuple[str, ...] = ()  # four-dimensional vectors that only numerators may hold
    parametrisation: Parametrisation | None = None  # for six or more four-dimensional legs
    redundant: tuple[str, ...] = ()  # legs that left the basis because its Gram determinant vanished
    null_parts: Mapping[str, Expanded] = field(default_factory=dict)  # how much of those each leg had
    roots: Mapping[str, RationalFunction] = field(default_factory=dict)  # square roots, and their squares
    stated: tuple[tuple[str, str], ...] = ()  # the spec's equations for the legs, which `verify` reads again
    substituted: Mapping[str, str] = field(default_factory=dict)  # the texts of those that a job replaced
    rational_roots: Mapping[str, RationalFunction] = field(default_factory=dict)  # the squares of such roots
    d0: int = 4  # d = d0 - 2 eps
    euclidean: bool = False  # each loop has the measure d^d l / pi^(d/2), and not d^d l / (i pi^(d/2))
