"""The bases of masters that have names.

A compact basis has single integrals, and a `Problem` hands that choice to its reduction: see `compact.py`.
The others have sums, which are found for the whole family before a job starts:
see `finite.py` and `canonical/`.
"""

from collections.abc import Callable

from ibpred.bases.found import FoundBasis
from ibpred.errors import InputError
from ibpred.jobs.problem import Problem
from ibpred.reduction.conditions import Conditions
from ibpred.reduction.masters.choice import BasisChoice
from ibpred.resources.settings import Resources

BasisSearch = Callable[[Problem, Conditions, Resources], FoundBasis]


def choice_named(name: str) -> BasisChoice | None:
    if name == "compact":
        from ibpred.bases.compact import compact_masters

        return compact_masters
    return None


def search_named(name: str) -> BasisSearch | None:
    """None for a basis of single integrals."""
    if name == "canonical":
        from ibpred.bases.canonical.search import canonical_basis

        return canonical_basis
    if name == "finite":
        from ibpred.bases.finite import finite_basis

        return finite_basis
    if name not in ("default", "compact"):
        raise InputError(f"there is no basis {name!r}; take default, compact, finite or canonical")
    return None
