"""The compiled inner loops: recording arithmetic, sparse elimination, replay. Knows only numbers."""

from ibpred.kernel._native import Number, Polynomial, Program, Tape, UnluckyPoint

__all__ = ["Number", "Polynomial", "Program", "Tape", "UnluckyPoint"]
