"""The compiled inner loops: recording arithmetic, sparse elimination, replay. Knows only numbers."""

from ibpred.kernel._native import (
    MAX_VARIABLES,
    Block,
    Descent,
    Fit,
    Grid,
    Number,
    Polynomial,
    Program,
    Stencil,
    Substitution,
    Syzygies,
    Tape,
    Terms,
    UnluckyPoint,
    count_monomials,
    lift,
)

__all__ = [
    "MAX_VARIABLES",
    "Block",
    "Descent",
    "Fit",
    "Grid",
    "Number",
    "Polynomial",
    "Program",
    "Stencil",
    "Substitution",
    "Syzygies",
    "Tape",
    "Terms",
    "UnluckyPoint",
    "count_monomials",
    "lift",
]
