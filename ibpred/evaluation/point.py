"""Families with the numbers of a point written in, in Minkowski space.

Unlike a table that is taken at the point, these are right at degenerate points too. A complex number a - i b
is written a + b eta, so that the flow ends at eta = -i, and all exact work stays rational.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from math import comb

from flint import arb, ctx, fmpq, fmpq_mat, fmpq_poly

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError, Remedy
from ibpred.evaluation.diagrams import (
    as_fmpq,
    as_fraction,
    independent,
    numerical_kinematics,
    square,
    without_null_legs,
)
from ibpred.evaluation.linear import directions
from ibpred.evaluation.numerics.matrices import kernel
from ibpred.evaluation.quotients import ETA
from ibpred.evaluation.system import feynman_lines, gram_of, has_complex_mass, line_of, weight_of, within
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.build import as_line, outermost, with_i0
from ibpred.family.model import I0, Denominator, Family, Integral, lines, scalar_products
from ibpred.family.quadrics import convention, i0_sign, is_square
from ibpred.family.sectors import is_scaleless
from ibpred.family.special_points import singularity
from ibpred.jobs.fixed_kinematics import kinematic_symbols
from ibpred.kinematics.model import DIMENSION, Kinematics

ComplexPoint = Mapping[str, RationalFunction]  # each value is a + b eta

MINUS_I = RationalFunction.symbol(ETA)


def families_at(
    families: Sequence[Family], integrals: Iterable[Integral], at: ComplexPoint
) -> dict[str, Family]:
    """By their old names, those of the integrals, with just their sectors. Refuses what no flow covers."""
    sectors = sectors_of(families, integrals)
    if named := [family.name for family in families if family.exponents]:
        raise InputError(f"{named[0]} has exponents, and such powers cannot be evaluated yet")
    require_values(kinematic_symbols([x for x in families if sectors[x.name]] or families[:1]), at)
    given, sign = families[0].kinematics, -1 if families[0].kinematics.euclidean else 1
    gram = tuple(tuple(as_fmpq(_real(x * sign, at, "a product of legs")) for x in row) for row in given.gram)
    legs, gram = without_null_legs(gram)
    kinematics = numerical_kinematics(gram)
    if len(gram) < len(given.gram) or given.redundant:
        kinematics = replace(kinematics, redundant=("a leg",))
    found = {}
    for family in (each for each in families if any(sectors[each.name])):
        denominators = tuple(_denominator(family, x, legs * sign, at) for x in family.denominators)
        found[family.name] = plain_family(family, kinematics, denominators, sectors[family.name])
        _refuse_uncovered(family, found[family.name])
    return found


def sectors_of(families: Sequence[Family], integrals: Iterable[Integral]) -> dict[str, set[int]]:
    """By family, those of the integrals that have all its cut lines."""
    sectors: dict[str, set[int]] = {family.name: set() for family in families}
    cuts = {family.name: family.cut for family in families}
    for integral in integrals:
        if integral.sector & cuts[integral.family] == cuts[integral.family]:
            sectors[integral.family].add(integral.sector)
    return sectors


def plain_family(
    family: Family, kinematics: Kinematics, denominators: tuple[Denominator, ...], sectors: set[int]
) -> Family:
    """It keeps only its cuts and the signs of its i0. A product or a crossing becomes like any other."""
    name, tops = family.name.replace("*", " times "), outermost(sorted(sectors))
    kinds: dict[int, I0] = dict.fromkeys(lines(family.lines_with("conjugate")), "conjugate")
    for j in lines(family.lines_with("conjugate", "retarded", "advanced")):
        if not is_square(family, j):
            kinds[j] = "retarded" if i0_sign(family, j) > 0 else "advanced"
    return with_i0(Family(name, family.loop_momenta, kinematics, denominators, tops, family.cut), kinds)


def real_twin(family: Family) -> Family:
    """The family without the imaginary parts of its constants."""
    real = (replace(x, constant=x.constant.substitute({ETA: 0})) for x in family.denominators)
    return replace(family, name=f"Re {family.name}", denominators=tuple(real))


def in_real_twin(family: Family, integral: Integral) -> dict[Integral, RationalFunction]:
    """An integral whose propagators are real, in integrals whose numerators are real too."""
    twin = real_twin(family)
    terms: dict[tuple[int, ...], RationalFunction] = {(): RationalFunction.constant(1)}
    for index, own, real in zip(integral.indices, family.denominators, twin.denominators, strict=True):
        rest = own.constant - real.constant
        factors = {index + k: rest**k * comb(-index, k) for k in range(1 - index)} if rest else {index: 1}
        terms = {(*head, n): x * factor for head, x in terms.items() for n, factor in factors.items()}
    return {Integral(twin.name, indices): x for indices, x in terms.items()}


def complex_parts(function: RationalFunction) -> tuple[Fraction, Fraction]:
    """The real and the imaginary part of a function of eta alone."""
    if function.is_constant():
        return function.as_fraction(), Fraction(0)
    value, modulus = function.over((ETA,)), fmpq_poly([1, 0, 1])
    above, below = (
        fmpq_poly([x[(k,)] for k in range(x.degrees()[0] + 1)]) for x in (value.numerator, value.denominator)
    )
    if not below % modulus:
        raise InputError("these complex values lead to a division by zero; correct them")
    linear = above * below.xgcd(modulus)[1] % modulus
    return as_fraction(linear[0]), -as_fraction(linear[1])


def require_values(symbols: Iterable[str], at: ComplexPoint) -> None:
    if missing := [name for name in dict.fromkeys(symbols) if name not in at and name != DIMENSION]:
        raise InputError(f"the values depend on {', '.join(missing)}", Remedy.GIVE_POINT)


def _number(function: RationalFunction, at: ComplexPoint) -> RationalFunction:
    """The function's value, as a + b eta."""
    try:
        real, imaginary = complex_parts(function.substitute(at))
    except ZeroDivisionError:
        raise InputError(f"the spec's {function} is infinite at this point; choose another") from None
    return real - MINUS_I * imaginary if imaginary else RationalFunction.constant(real, (ETA,))


def _real(function: RationalFunction, at: ComplexPoint, what: str) -> RationalFunction:
    if not (value := _number(function, at)).is_constant():
        raise InputError(f"{what} is complex at this point, but only masses may be; give it a real value")
    return value


def _denominator(family: Family, old: Denominator, legs: fmpq_mat, at: ComplexPoint) -> Denominator:
    """`legs` has the old legs in the new, with the sign of the metric."""
    loops, sign = len(family.loop_momenta), -1 if family.kinematics.euclidean else 1
    new = dict.fromkeys(scalar_products(loops, legs.ncols()), RationalFunction.constant(0, (ETA,)))
    for (i, j), x in zip(family.scalar_products, old.coefficients, strict=True):
        value = _real(x, at, f"a coefficient in {old.text}")
        if j < loops:
            new[i, j] = value * sign
        for a in range(legs.ncols()) if j >= loops else ():
            new[i, loops + a] += value * as_fraction(legs[j - loops, a])
    return Denominator(old.text, tuple(new.values()), _number(old.constant, at))


def _refuse_uncovered(family: Family, at_point: Family) -> None:
    for j in lines(at_point.propagators):
        text, line = family.denominators[j].text, as_line(at_point, at_point.denominators[j])
        if not is_square(family, j) or line is None:
            _refuse_other_linear_line(family, at_point, j)
        elif family.i0_of(j) in ("retarded", "advanced"):
            raise InputError(f"{text} is {family.i0_of(j)}, and only linear lines can be evaluated as such")
        if line and weight_of(at_point, j) < 0:
            raise InputError(f"the squared mass of {text} has a positive imaginary part; make it negative")
    if family.cut:
        _refuse_other_cuts(at_point, family.kinematics.euclidean)
    if at_point.propagators & at_point.lines_with("conjugate"):
        _refuse_mixed_loops(at_point, family.kinematics.euclidean)
    if reason := singularity(at_point, GenericPoint()):
        raise InputError(f"{family.name} is degenerate at this point: {reason}; choose another")
    frame = FamilyAtPoint(at_point, GenericPoint())
    for sector in (zero & top for zero in family.zero_sectors for top in at_point.top_sectors):
        if not is_scaleless(frame, sector):
            raise InputError(
                f"{family.corner(sector)} is declared to vanish, but it has a scale, and so a value; "
                "drop that declaration"
            )


def _refuse_other_linear_line(family: Family, at_point: Family, position: int) -> None:
    text, found = family.denominators[position].text, directions(at_point, position)
    if found is None:
        raise InputError(
            f"{text} is neither linear nor a number times q^2 - m^2, so it cannot be evaluated yet"
        )
    is_stated = family.i0_of(position) in ("retarded", "advanced")
    obstacles = {
        "is light-like": not square(found[1], gram_of(at_point)),
        "is in a family with cuts": family.cut,
        "is in Euclidean space": family.kinematics.euclidean,
        "is beside propagators of both signs": not (convention(family) or is_stated),
        "is beside a complex value": any(x.constant.free_symbols() for x in at_point.denominators),
        "has no i0": family.i0_of(position) == "none",
        "is beside a conjugate propagator": at_point.propagators & at_point.lines_with("conjugate"),
    }
    if reason := next((reason for reason, applies in obstacles.items() if applies), None):
        raise InputError(f"the linear line {text} {reason}, and so cannot be evaluated yet")


def _refuse_mixed_loops(family: Family, euclidean: bool) -> None:
    """Once the cut momenta are fixed, no loop may run through lines of both signs of i0."""

    def loops(sector: int) -> int:
        return len(independent([line_of(family, j).loops for j in lines(sector | family.cut)]))

    if euclidean or has_complex_mass(family):
        raise InputError(
            f"conjugate lines, as in {family.name}, need real masses and Minkowski space for now"
        )
    feynman = feynman_lines(family)
    for top in family.top_sectors:
        if loops(top & feynman) + loops(top & ~feynman) != loops(top) + loops(0):
            raise InputError(
                f"{family.corner(top)} has a loop with both conjugate lines and others, so it is refused"
            )


def _refuse_other_cuts(family: Family, euclidean: bool) -> None:
    """The cut lines must add up to one external momentum, at a physical point above their threshold."""
    cut = [line_of(family, j) for j in lines(family.cut)]
    relations = kernel(fmpq_mat([list(x.loops) for x in cut]).transpose())
    if euclidean or len(relations[0]) != 1 or not all(row[0] for row in relations):
        raise InputError(
            f"the cut of {family.name} cannot be evaluated yet; its lines must be one complete cut in "
            "Minkowski space, and so add up to an external momentum in just one way"
        )
    weights, gram = [row[0] for row in relations], gram_of(family)
    total = tuple(
        sum((w * x.legs[a] for w, x in zip(weights, cut, strict=True)), fmpq(0)) for a in range(len(gram))
    )
    signs = [x > 0 for x in fmpq_mat(list(map(list, gram))).charpoly().coeffs() if x]
    if has_complex_mass(within(family, family.cut)) or min(x.mass for x in cut) < 0:
        raise InputError(
            f"a cut line of {family.name} has a squared mass that is complex or negative; correct it"
        )
    with ctx.workprec(2000):
        threshold = sum((abs(w) * arb(x.mass).sqrt() for w, x in zip(weights, cut, strict=True)), arb(0))
        is_open = arb(square(total, gram)) > threshold**2
    if (
        not is_open or sum(a != b for a, b in pairwise(signs)) != 1
    ):  # Descartes' rule counts the time directions
        raise InputError(f"the cut of {family.name} needs a physical point above its threshold; choose one")
