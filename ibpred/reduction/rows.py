"""Sums of integrals at a generic point."""

from ibpred.family.frame import Frame
from ibpred.family.model import Integral
from ibpred.kernel import Number, Polynomial

Row = dict[Integral, Number]


def integrals_of(frame: Frame, integrand: Polynomial) -> Row:
    name = frame.family.name
    return {Integral(name, tuple(-e for e in exponents)): x for exponents, x in integrand.terms().items()}
