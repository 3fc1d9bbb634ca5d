"""The numerators in which a family's IBPs have the fewest terms.

For a planar graph those are mostly its other dual distances, which symmetries also just permute. Only squares
are tried: single scalar products give still fewer terms, but ggtop3 then takes half as many integrals more.
"""

from dataclasses import replace
from random import Random

import numpy as np
from numpy.typing import NDArray

from ibpred.algebra.rational import RationalFunction
from ibpred.family.build import Line, as_line, denominator
from ibpred.family.completion import Flow, flow_of, joined_flows
from ibpred.family.model import Family

# Terms are counted at one point modulo this prime, whose products and their sums fit 64 bits.
_PRIME = 2**26 - 5
# A numerator comes in only with one of these factors on the one that goes, so no new pole can arise.
_UNITS = [sign * x % _PRIME for sign in (1, -1) for x in (1, 2, (_PRIME + 1) // 2)]
WORTHWHILE = 0.85  # of the terms. At 0.88, tennis1m and prop4 gain no more than the set-up costs.

_Forms = NDArray[np.int64]


def with_sparse_numerators(family: Family) -> Family | None:
    """None if its own are about as good. Its denominators must be independent."""
    search = _Search(family)
    first, denominators = search.terms, list(family.denominators)
    while exchange := search.best_exchange():
        position, number = exchange
        search.exchange(position, number)
        flow, mass = search.squares[number]
        line = Line(dict(zip(family.momenta, flow, strict=True)), mass)
        denominators[position] = denominator(line, family.loop_momenta, family.kinematics)
    return replace(family, denominators=tuple(denominators)) if search.terms < WORTHWHILE * first else None


class _Search:
    """Exchanges one numerator at a time. A linear form is a factor for each variable, and a constant."""

    def __init__(self, family: Family) -> None:
        self._family, size = family, len(family.denominators)
        self._positions = [j for j in range(size) if not family.propagators >> j & 1]
        self.squares = _squares(family)
        products = self._products()
        flows = np.array([flow for flow, _ in self.squares], np.int64).reshape(-1, len(products))
        forms = np.einsum("ca,cb,abk->ck", flows, flows, products)
        forms[:, -1] -= np.array([self._value(mass) for _, mass in self.squares], np.int64)
        own = [list(map(self._value, (*x.coefficients, x.constant))) for x in family.denominators]
        # What each IBP does to each variable. At first the variables are the scalar products.
        changes = np.zeros((len(family.loop_momenta), len(products), size, size + 1), np.int64)
        for k, (a, b) in enumerate(family.scalar_products):
            for loop, other in ((a, b), (b, a)):
                if loop < len(changes):
                    changes[loop, :, k] += products[:, other]
        self._changes = changes.reshape(-1, size, size + 1) % _PRIME
        self._forms = np.vstack([forms, np.array(own, np.int64)]) % _PRIME
        self._to_denominators()

    @property
    def terms(self) -> int:
        return int(np.count_nonzero(self._changes))

    def best_exchange(self) -> tuple[int, int] | None:
        """The position and the square that save the most terms, if any do."""
        forms, best, fewest = self._forms[: len(self.squares)], None, self.terms
        changes_of_forms = np.einsum("ck,gkl->cgl", forms[:, :-1], self._changes) % _PRIME
        for j in self._positions:
            numbers = np.flatnonzero(np.isin(forms[:, j], _UNITS))
            others = np.delete(self._changes, j, axis=1)
            touched = others[others[..., j] != 0]
            rows = np.broadcast_to(touched, (len(numbers), *touched.shape))
            rows = np.concatenate([rows, changes_of_forms[numbers]], axis=1)
            terms = np.count_nonzero(_in_new_variable(rows, j, forms[numbers, None]), axis=(1, 2))
            terms += np.count_nonzero(others) - np.count_nonzero(touched)
            if terms.min(initial=fewest) < fewest:
                best, fewest = (j, int(numbers[terms.argmin()])), int(terms.min())
        return best

    def exchange(self, position: int, number: int) -> None:
        form = self._forms[number]
        self._changes[:, position] = form[:-1] @ self._changes % _PRIME
        scale = pow(int(form[position]), -1, _PRIME)
        self._changes = _in_new_variable(self._changes, position, form) * scale % _PRIME
        self._forms = _in_new_variable(self._forms, position, form) * scale % _PRIME

    def _to_denominators(self) -> None:
        free, order = list(range(len(self._family.denominators))), []
        for number in range(len(self.squares), len(self._forms)):
            order.append(next(j for j in free if self._forms[number, j]))
            free.remove(order[-1])
            self.exchange(order[-1], number)
        self._changes, self._forms = self._changes[:, order][..., [*order, -1]], self._forms[:, [*order, -1]]

    def _products(self) -> _Forms:
        family, loops = self._family, len(self._family.loop_momenta)
        products = np.zeros(
            (len(family.momenta), len(family.momenta), len(family.denominators) + 1), np.int64
        )
        for k, (a, b) in enumerate(family.scalar_products):
            products[a, b, k] = products[b, a, k] = 1
        for a, row in enumerate(family.kinematics.gram, loops):
            products[a, loops:, -1] = list(map(self._value, row))
        return products

    @staticmethod
    def _value(x: RationalFunction) -> int:
        return x.value(_PRIME, [Random(name).randrange(_PRIME) for name in x.symbols])


def _in_new_variable(rows: _Forms, position: int, form: _Forms) -> _Forms:
    """The rows with `form` as the variable at this position, times its factor there."""
    result = (rows * form[..., position, None] - rows[..., position, None] * form) % _PRIME
    result[..., position] = rows[..., position]
    return result


def _squares(family: Family) -> list[tuple[Flow, RationalFunction]]:
    """Sums and differences of two lines or legs, each with any of the family's masses."""
    loops, size = len(family.loop_momenta), len(family.momenta)
    legs = [tuple(int(i == j) for j in range(size)) for i in range(loops, size)]
    flows = [flow for each in family.denominators if (flow := flow_of(family, each))]
    lines = filter(None, (as_line(family, each) for each in family.denominators))
    zero = RationalFunction.constant(0)
    masses = {str(x): x for x in (zero, *(zero + line.mass for line in lines))}
    return [(flow, mass) for flow in joined_flows([*flows, *legs], loops) for mass in masses.values()]
