"""What the Newton polytope of generic kinematics does not see: terms of F that vanish, or that cancel.

The i0 takes the contour past F = 0, unless F and all its derivatives vanish together, at positive parameters
or in a limit of them. Such a pinch occurs on a threshold, and for some non-planar diagrams at all kinematics
(Gardi, Herzog, Jones and Ma, arXiv:2407.13738).

If F is linear in the invariants, and has one sign for some of their values, no pinch lasts over a range of
them. Otherwise one is searched for numerically, so finding none is no proof.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from math import log, prod
from random import Random

from flint import fmpq, fmpq_mpoly, fmpz_mat

from ibpred.algebra.polytope import facets
from ibpred.algebra.rational import Exact, RationalFunction
from ibpred.family.at_point import FamilyAtPoint, once_per_frame
from ibpred.family.model import lines
from ibpred.family.quadrics import convention, i0_sign
from ibpred.family.symanzik import MOST_EXPANDED, exact_u_and_f
from ibpred.kinematics.products import coefficients

PINCHED = "its Feynman parameters are pinched, as on a threshold, where power counting misses divergences"

_STARTS = 96  # of the search, each at its own values of the free symbols
_PATIENCE = 10  # steps in a row without a gain
_TOLERANCE = 1e-10  # for the derivatives of F, relative to the size of its terms

_ExactTerms = dict[tuple[int, ...], RationalFunction]  # by the powers of the sector's parameters


def loses_a_region(frame: FamilyAtPoint, sector: int, at: Mapping[str, Exact]) -> bool:
    """Whether these values change the polytope, as when a mass vanishes. ZeroDivisionError at a pole."""
    u, f = _terms(frame, sector)
    values = {x: x.substitute(at) for x in set(f.values())}
    return not all(values.values()) and facets([*u, *f]) != facets([*u, *(m for m in f if values[f[m]])])


def is_pinched(frame: FamilyAtPoint, sector: int, at: Mapping[str, Exact]) -> bool:
    """Whether there is a pinch at these values, for a whole range of the other symbols."""
    f = _terms(frame, sector)[1]
    special = {x: y for x in dict.fromkeys(f.values()) if (y := x.substitute(at))}
    functions, mixed = list(special.values()), []
    for values in _samples(frame, functions):
        if min(values) < 0 < max(values):
            mixed.append(values)
        elif _is_linear(functions):
            return False
    places = {x: k for k, x in enumerate(special)}
    terms = {powers: places[x] for powers, x in f.items() if x in places}
    return bool(mixed) and _closest_to_a_pinch(terms, mixed) < _TOLERANCE


@once_per_frame
def _terms(frame: FamilyAtPoint, sector: int) -> tuple[_ExactTerms, _ExactTerms]:
    """Those of U and F, with every line turned to have +i0. One expansion serves all subsectors."""
    family, positions = frame.family, lines(sector)
    top = next((top for top in family.top_sectors if not sector & ~top), sector)
    if top != sector and top.bit_count() <= MOST_EXPANDED:
        places = [lines(top).index(j) for j in positions]
        u, f = (
            {
                own: x
                for powers, x in each.items()
                if sum(own := tuple(powers[k] for k in places)) == sum(powers)
            }
            for each in _terms(frame, top)
        )
        return u, f
    names, signs = (
        {j: f"#{j}" for j in positions},
        [i0_sign(family, j) * (convention(family) or 1) for j in positions],
    )
    u, f = (
        {
            powers: x * prod(map(pow, signs, powers))
            for powers, x in coefficients(each, [*names.values()]).items()
        }
        for each in exact_u_and_f(family, names)
    )
    return u, f


def _is_linear(functions: Collection[RationalFunction]) -> bool:
    """Whether they are linear in independent monomials, such as s and m^2."""
    monomials = {
        frozenset((name, int(n)) for name, n in zip(x.symbols, powers, strict=True) if n)
        for x in functions
        for powers in x.numerator.monoms()
        if any(powers)
    }
    names = {name for each in monomials for name, _ in each}
    rank = fmpz_mat([[dict(each).get(name, 0) for name in names] for each in monomials]).rank()
    return rank == len(monomials) and all(x.denominator.is_constant() for x in functions)


def _samples(frame: FamilyAtPoint, functions: Sequence[RationalFunction]) -> Iterator[list[fmpq]]:
    """The functions at random real points, where none vanishes. Only a mass must be positive."""
    rng, dimensions = Random(0), frame.family.kinematics.symbols
    names = sorted({name for x in functions for name in x.free_symbols()})
    parts = [
        (fmpq_mpoly(x.numerator), fmpq_mpoly(x.denominator)) for x in (each.over(names) for each in functions)
    ]
    for _ in range(_STARTS if names else 1):
        signs = [1 if dimensions.get(name) == 1 else rng.choice((1, -1)) for name in names]
        point = [sign * fmpq(*rng.lognormvariate(0, 1.5).as_integer_ratio()) for sign in signs]
        with suppress(ZeroDivisionError):
            if (values := [above(*point) / below(*point) for above, below in parts]) and all(values):
                yield values


def _closest_to_a_pinch(f: Mapping[tuple[int, ...], int], samples: Sequence[Sequence[fmpq]]) -> float:
    """The least size of the x_j dF/dx_j that Gauss-Newton steps in log x reach.

    `f` has the place of each term's coefficient in the samples. The derivatives are divided by the sum of the
    absolute terms, so the steps can follow a pinch to any limit of x.
    """
    import numpy as np

    exponents = np.array(list(f), float)
    size, chosen = exponents.shape[1], np.ix_(np.arange(_STARTS) % len(samples), np.array([*f.values()]))
    signs = np.array([[1.0 if x > 0 else -1.0 for x in each] for each in samples])[chosen]
    logs = np.array([[log(abs(int(x.p))) - log(int(x.q)) for x in each] for each in samples])[chosen]
    # Start about where the terms are most alike.
    logs -= logs @ np.linalg.pinv(exponents).T @ exponents.T
    logs += np.random.default_rng(0).normal(0, 2, (_STARTS, size)) @ exponents.T
    pairs = (exponents[:, :, None] * exponents[:, None]).reshape(len(f), -1)
    least = [np.inf] * _PATIENCE
    while True:
        terms = np.exp(logs - logs.max(axis=1, keepdims=True))
        terms /= terms.sum(axis=1, keepdims=True)
        slopes = ((signs * terms) @ exponents)[:, :, None]
        sizes = np.linalg.norm(slopes, axis=1, keepdims=True)
        least.append(min(least[-1], sizes.min()))
        if not _TOLERANCE <= least[-1] < 0.9 * least[-1 - _PATIENCE]:
            return float(least[-1])
        jacobian = ((signs * terms) @ pairs).reshape(-1, size, size) - slopes * (terms @ exponents)[:, None]
        # Damped least squares. The normal equations would lose half the digits.
        system = np.block([[jacobian, slopes], [sizes / 7 * np.eye(size), 0 * slopes]])
        r = np.asarray(np.linalg.qr(system, mode="r"))[:, :size]
        logs -= np.linalg.solve(r[:, :, :size], r[:, :, size:])[:, :, 0] @ exponents.T
