"""At a fixed d, the zero of a coefficient may meet a pole of its master, and leave a finite term."""

from fractions import Fraction
from functools import cache
from itertools import combinations
from math import lcm

from flint import nmod_mat

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.rational import Exact
from ibpred.algebra.reconstruction import evaluate
from ibpred.errors import InputError, Remedy
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family, Integral, exponent_symbols, lines
from ibpred.family.sectors import is_scaleless
from ibpred.family.symanzik import symanzik_of
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.conditions import Values, point_text
from ibpred.reduction.table import Table
from ibpred.reduction.taped_rules import TapedRules, place


def refuse_lost_poles(rules: TapedRules, table: Table) -> None:
    """Residues modulo a prime are samples of the coefficients, and pass."""
    at = table.conditions.at
    regulators = {
        name: at[name]
        for name in (DIMENSION, *sorted(exponent_symbols(rules.reducer.families)))
        if name in at
    }
    if table.conditions.prime or not regulators:
        return
    # Where steps are multiplied out, terms may cancel at this d alone.
    if table.conditions.steps and any(_is_special(each, regulators) for each in rules.reducer.families):
        raise InputError(
            f"at {point_text(regulators)} the integrals may have poles, which steps would lose. "
            f"Leave {', '.join(regulators)} free",
            Remedy.NO_STEPS,
        )
    if not (lost := [k for k, (key, master) in enumerate(rules.pairs) if master not in table.rules[key]]):
        return
    kinematics = {name: value for name, value in at.items() if name not in regulators}
    point, families = GenericPoint(0, kinematics), {each.name: each for each in rules.reducer.families}
    frame = cache(lambda name: FamilyAtPoint(families[name], point))

    def has_poles(integral: Integral) -> bool:
        if families[integral.family].exponents:
            return _is_special(families[integral.family], regulators)
        return DIMENSION in at and may_have_pole(frame(integral.family), integral.sector, at[DIMENSION])

    @cache
    def may_be_infinite(master: Integral) -> bool:
        meaning = table.definitions.get(master, {})
        try:
            list(map(GenericPoint(0, at).number, meaning.values()))
        except ZeroDivisionError:
            return True
        return any(has_poles(x) for x in meaning or master.factors)

    # A coefficient that vanishes for every d at these kinematics does remove its master.
    values = evaluate(rules.point, [rules.numbers[k] for k in lost], kinematics, point.primes[1])
    for k, value in zip(lost, values, strict=True):
        if value and may_be_infinite(rules.pairs[k][1]):
            raise InputError(
                f"{point_text(regulators)} is a zero of {place(rules.labels()[k])}. That master may have "
                "a pole there, which leaves a finite term",
                Remedy.SERIES,
            )


def _is_special(family: Family, at: Values) -> bool:
    """Whether a Gamma function of k*d/2 plus multiples of the exponents may have a pole.

    Where d is free that takes k = 0: a divergence that only the exponents regulate, from a linear line.
    """
    values = [each.value.substitute(at) for each in family.exponents.values()]
    fixed = [x.as_fraction() for x in values if x.is_constant()]
    if DIMENSION in at:
        d = Fraction(at[DIMENSION]) * lcm(*(x.denominator for x in fixed))
        return d.denominator <= 2 * len(family.loop_momenta)
    is_linear = any(not family.as_square(family.denominators[j]) for j in lines(family.propagators))
    sums = [*values, *(x + sign * y for x, y in combinations(values, 2) for sign in (1, -1))]
    return is_linear and any(x.is_constant() and x.as_fraction().denominator <= 2 for x in sums)


def may_have_pole(frame: FamilyAtPoint, sector: int, d: Exact) -> bool:
    """False is certain. With L loops, poles come from Gamma functions of k*d/2, for k up to 4L."""
    d = Fraction(d)
    if frame.loops == 1 and d % 2 and _has_only_ultraviolet_poles(frame, sector):
        return False
    return d.denominator <= 2 * frame.loops


def _has_only_ultraviolet_poles(frame: FamilyAtPoint, sector: int) -> bool:
    """At one loop those lie at even d.

    Where no Cayley determinant vanishes, the recurrence to d + 2 has no poles, and leads to a dimension in
    which nothing is infrared divergent (Tarasov, arXiv:hep-th/9606018).
    """
    symanzik, own = symanzik_of(frame), lines(sector)
    if any(symanzik.quadrics[j].is_linear for j in own):
        return False
    terms = {term.factors: term.value for term in symanzik.terms(sector)}
    for size in range(1, len(own) + 1):
        for kept in combinations(own, size):
            cayley = [[terms.get((min(i, j), max(i, j)), 0) * (1 + (i == j)) for j in kept] for i in kept]
            if not nmod_mat(cayley, symanzik.prime).det() and not is_scaleless(
                frame, sum(1 << j for j in kept)
            ):
                return False
    return True
