"""The compiled inner loops: recording arithmetic, sparse elimination, replay. Knows only numbers."""

from ibpred.kernel._native import (
    Block,
    Descent,
    Number,
    Polynomial,
    Program,
    Stencil,
    Substitution,
    Syzygies,
    Tape,
    UnluckyPoint,
)

__all__ = [
    "Block",
    "Descent",
    "Number",
    "Polynomial",
    "Program",
    "Stencil",
    "Substitution",
    "Syzygies",
    "Tape",
    "UnluckyPoint",
]
