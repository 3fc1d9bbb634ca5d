"""Random graded modules, and their dimensions by plain linear algebra, which knows no Groebner bases."""

from collections import Counter
from itertools import combinations_with_replacement

from flint import nmod_mat

from ibpred.algebra.modules.free import FreeModule, Ring


def monomials(ring, degree):
    if degree < 0:
        return []
    counts = map(Counter, combinations_with_replacement(range(ring.variables), degree))
    return [ring.polynomial({tuple(count[i] for i in range(ring.variables)): 1}) for count in counts]


def random_element(rng, module, degree):
    """Sparse, so that rows have many syzygies. It may be zero."""
    terms = [
        monomial * unit
        for unit, shift in zip(module.units, module.shifts, strict=True)
        for monomial in monomials(module.ring, degree - shift)
    ]
    chosen = rng.sample(terms, min(len(terms), rng.randint(1, 3)))
    return sum((term * rng.randrange(module.ring.prime) for term in chosen), module.ring.zero)


def random_rows(rng):
    """A module, homogeneous rows and their degrees. Small primes bring accidental cancellations."""
    ring = Ring(rng.randint(2, 4), rng.choice([2, 3, 7, 2**61 - 1]))
    module = FreeModule(ring, [rng.randint(0, 1) for _ in range(rng.randint(1, 3))])
    degrees = [rng.randint(1, 2) for _ in range(rng.randint(2, 6))]
    return module, [random_element(rng, module, degree) for degree in degrees], degrees


def multiples(module, elements, degree):
    """They span the part of this degree of the submodule that the elements generate."""
    return [
        x * each for each in elements if each for x in monomials(module.ring, degree - module.degree(each))
    ]


def as_matrix(ring, elements):
    tables = [element.to_dict() for element in elements]
    keys = sorted({key for table in tables for key in table})
    entries = [int(table.get(key, 0)) for table in tables for key in keys]
    return nmod_mat(len(tables), len(keys), entries, ring.prime)


def rank(ring, elements):
    return as_matrix(ring, elements).rank()


def solutions_of_degree(matrix, degrees, degree):
    """They span the solutions of c E = 0 whose terms have this degree, given the degrees of the rows."""
    ring = matrix.columns.ring
    ansatz = [(x, i) for i, own in enumerate(degrees) for x in monomials(ring, degree - own)]
    kernel, nullity = as_matrix(ring, [x * matrix.rows[i] for x, i in ansatz]).transpose().nullspace()
    return [
        sum((x * matrix.meanings[i] * int(kernel[row, k]) for row, (x, i) in enumerate(ansatz)), ring.zero)
        for k in range(nullity)
    ]


def same_span(ring, left, right):
    return rank(ring, left) == rank(ring, right) == rank(ring, [*left, *right])
