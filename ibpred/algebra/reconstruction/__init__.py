"""Finite-field reconstruction: exact rational functions from their values modulo primes.

A probe is one replay of the tape, at one point. `reconstruct` finds the functions from many probes, and
`evaluate` and `evaluations` just return values. Start at `routes.py`, which lists the steps.

The approach is that of von Manteuffel and Schabinger (arXiv:1406.4513) and Peraro (arXiv:1608.01902).
"""

from ibpred.algebra.reconstruction.blackbox import Pole
from ibpred.algebra.reconstruction.routes import reconstruct, rough_probes, split
from ibpred.algebra.reconstruction.slices import OutOfReachError
from ibpred.algebra.reconstruction.values import evaluate, evaluations

__all__ = ["OutOfReachError", "Pole", "evaluate", "evaluations", "reconstruct", "rough_probes", "split"]
