"""Reduce multi-loop Feynman integrals to master integrals, after Gluza, Kajda and Kosower.

The names in `__all__` are the public interface. Each is loaded when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ibpred.errors import ComputationError, IbpredError, IbpredWarning, InputError

if TYPE_CHECKING:
    from ibpred.api.basis import Catalogue, basis
    from ibpred.api.diffeq import DifferentialEquations, diffeq, diffeq_at_points
    from ibpred.api.equations import Equations, equations
    from ibpred.api.evaluate import IntegralValues, evaluate, evaluate_at_points
    from ibpred.api.integrands.families import FoundFamilies, families
    from ibpred.api.kira.run import run_kira
    from ibpred.api.masters import Masters, masters
    from ibpred.api.reduce import Reduction, reduce, reduce_at_points
    from ibpred.api.samples import Sampler, sampler
    from ibpred.api.show import show
    from ibpred.api.vectors import GeneratingVectors, generating_vectors
    from ibpred.api.verify import Verification, verify

__version__ = "0.1.0"

__all__ = [
    "Catalogue",
    "ComputationError",
    "DifferentialEquations",
    "Equations",
    "FoundFamilies",
    "GeneratingVectors",
    "IbpredError",
    "IbpredWarning",
    "InputError",
    "IntegralValues",
    "Masters",
    "Reduction",
    "Sampler",
    "Verification",
    "basis",
    "diffeq",
    "diffeq_at_points",
    "equations",
    "evaluate",
    "evaluate_at_points",
    "families",
    "generating_vectors",
    "masters",
    "reduce",
    "reduce_at_points",
    "run_kira",
    "sampler",
    "show",
    "verify",
]

# The modules of api/, each with its public names.
_MODULES = {
    "basis": ("Catalogue", "basis"),
    "diffeq": ("DifferentialEquations", "diffeq", "diffeq_at_points"),
    "equations": ("Equations", "equations"),
    "evaluate": ("IntegralValues", "evaluate", "evaluate_at_points"),
    "integrands.families": ("FoundFamilies", "families"),
    "kira.run": ("run_kira",),
    "masters": ("Masters", "masters"),
    "reduce": ("Reduction", "reduce", "reduce_at_points"),
    "samples": ("Sampler", "sampler"),
    "show": ("show",),
    "vectors": ("GeneratingVectors", "generating_vectors"),
    "verify": ("Verification", "verify"),
}

if not TYPE_CHECKING:  # or a type checker would accept any name at all

    def __getattr__(name):
        if not (modules := [module for module, names in _MODULES.items() if name in names]):
            raise AttributeError(f"module 'ibpred' has no attribute {name!r}")
        from ibpred.api.arguments import public

        found = getattr(import_module(f"ibpred.api.{modules[0]}"), name)
        return globals().setdefault(name, found if isinstance(found, type) else public(found))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
