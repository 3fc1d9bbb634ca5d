"""How the elements of a Groebner basis are made of its rows."""

from collections.abc import Callable, Sequence

from ibpred.algebra.modules.free import Element, Scalar
from ibpred.algebra.modules.groebner import GroebnerBasis, Quotients


class Cofactors:
    """The matrix C of G = C E, whose rows are worked out only when they are asked for.

    Row i of E stands for `images[i]`; unit tuples give C itself. `project` is a ring homomorphism that is
    applied throughout, such as setting variables to zero, which is far cheaper than applying it afterwards.
    """

    def __init__(
        self,
        basis: GroebnerBasis,
        images: Sequence[Element],
        project: Callable[[Scalar], Scalar] = lambda polynomial: polynomial,
    ) -> None:
        self.basis, self.images, self.project = basis, images, project
        self._known: dict[int, Element] = {}
        # Steps that owe nothing to a row with an image need no arithmetic.
        for k, step in enumerate(basis.steps):
            if (step.row is None or not images[step.row]) and self._known.keys() >= step.quotients.keys():
                self._known[k] = basis.ring.zero

    def times(self, quotients: Quotients) -> Element:
        """The row vector of quotients, times C."""
        factors = self._factors(quotients)
        self._work_out(list(factors))
        return self._sum(factors)

    def _work_out(self, wanted: list[int]) -> None:
        needed: dict[int, Quotients] = {}
        while wanted:
            k = wanted.pop()
            if k not in self._known and k not in needed:
                needed[k] = self._factors(self.basis.steps[k].quotients)
                wanted += needed[k]
        for k in sorted(needed):
            _, row, _, scale = self.basis.steps[k]
            start = self.basis.ring.zero if row is None else self.images[row]
            self._known[k] = (start - self._sum(needed[k])) * scale

    def _factors(self, quotients: Quotients) -> Quotients:
        known = self._known
        projected = ((k, self.project(x)) for k, x in quotients.items() if k not in known or known[k])
        return {k: x for k, x in projected if x}

    def _sum(self, factors: Quotients) -> Element:
        return sum((x * self._known[k] for k, x in factors.items()), self.basis.ring.zero)
