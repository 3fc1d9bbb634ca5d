"""The limit x -> 0, which in dimensional regularisation is the term x^0, even on a threshold.

The integral M(n) of x^(n-1) y from 0 to a small x has a pole at n = -m, whose residue is the coefficient of
x^m in y. Other powers, such as x^eps, have their poles elsewhere. The equation of y gives each M(n) from
those at larger n, which soon are negligible. That recurrence is solved at n + delta, as a series in delta.
"""

from collections.abc import Sequence
from random import Random
from typing import Any

from flint import acb, acb_mat, acb_poly, arb_mat, ctx, fmpq, fmpq_mat

from ibpred.evaluation.frobenius import Blocks, FuchsianSystem, fuchsian
from ibpred.evaluation.numerics.matrices import EXACT, ROUNDED, Arithmetic, kernel
from ibpred.evaluation.quotients import SparseRow, SpecialDimension, matrix_at, times

_InDelta = dict[int, Any]  # in delta, with columns as coefficients; these are exact or rounded


class Origin:
    """For x y' = matrix y, which is given at a generic d. `logarithms` is the highest power beside x^m."""

    def __init__(self, matrix: Sequence[SparseRow], blocks: Blocks) -> None:
        equation, rng = fuchsian(matrix, blocks)[0], Random(0)
        self._blocks, self._count = blocks, len(powers := equation.resonances(fmpq(0)))
        steps = [_MellinStep(equation, -m) for m in range(min(powers, default=1), max(powers, default=0) + 1)]
        depth, later = sum(step.depth for step in steps), list[_InDelta]()
        for step in steps:
            source = fmpq_mat([[rng.getrandbits(30)] for _ in matrix])
            later.append(
                step.solved(_sources(equation.terms(EXACT, len(later)), step.n, source, later), depth, EXACT)
            )
        poles = (-k for series in later for k, x in series.items() if any(x.entries()))
        self.logarithms = max([*poles, 1]) - 1

    def limits(
        self, matrix: Sequence[SparseRow], rules: Sequence[SparseRow], values: list[acb], x: acb, terms: int
    ) -> list[acb]:
        """At any d, that of each combination of masters, from their `values` at a small x."""
        equation, masters = fuchsian(matrix, self._blocks)
        if len(powers := equation.resonances(fmpq(0))) != self._count:
            raise SpecialDimension
        rows, size, total = [times(rule, masters) for rule in rules], len(values), acb_mat(len(rules), 1)
        highest = max((-each.order for row in rows for each in row.values()), default=None)
        if not powers or highest is None:
            return total.entries()
        y = matrix_at(masters, size, x).solve(acb_mat(size, 1, values), algorithm="approx")
        cleared = [each * acb_poly(q)(x) for each, q in zip(y.entries(), equation.divisors, strict=True)]
        later, first, lowest = list[_InDelta](), min(powers), min(equation.exponents)
        rounded = equation.terms(ROUNDED, highest - first + terms)
        for m in range(first - terms, highest + 1):
            source = arb_mat([[each.real, each.imag] for each in (each * x**-m for each in cleared)])
            # Near an exponent, the series in delta has powers of 1/eps that cancel.
            with ctx.workprec(ctx.prec * (2 if m + 1 > lowest else 1)):
                sources = _sources(rounded, -m, source, later)
                later.append(_MellinStep(equation, -m).solved(sources, self.logarithms + 1, ROUNDED))
            if m >= first:
                weights = fmpq_mat(len(rows), size)
                for i, j, each in ((i, j, each) for i, row in enumerate(rows) for j, each in row.items()):
                    weights[i, j] = each.series(-m)[-1] if each.order <= -m else 0
                total += acb_mat(arb_mat(weights) * later[-1][-1]) * acb_mat([[1], [1j]])
        return total.mid().entries()


class _MellinStep:
    """Solves (B + delta) M = S, where B = n + C(0). The inverse has a pole of the order `depth`."""

    def __init__(self, equation: FuchsianSystem, n: int) -> None:
        self._equation, size, ((residue, one),) = equation, equation.size, equation.terms(EXACT, 0)
        self.n, self.depth, self._projector = n, 0, None
        if count := equation.exponents.count(fmpq(-n)):
            power = one
            while size - power.rank() < count:
                power, self.depth = power * (residue + one * n), self.depth + 1
            right, left = fmpq_mat(kernel(power)), fmpq_mat(kernel(power.transpose())).transpose()
            self._projector = right * (left * right).solve(left)  # on the part where B is nilpotent

    def solved(self, sources: _InDelta, depth: int, kind: Arithmetic) -> _InDelta:
        """Where no pole is deeper than `depth`, orders from delta^depth on do not reach a residue."""
        ((residue, one),) = self._equation.terms(kind, 0)
        matrix = residue + one * self.n
        projector = None if self._projector is None else kind.matrix(self._projector)
        inner = {} if projector is None else {k: projector * x for k, x in sources.items()}
        regular = matrix if projector is None else matrix + projector
        zero = sources[0] * 0
        found, before = {}, zero
        for k in range(min(sources), depth):
            found[k] = before = kind.solve(regular, sources.get(k, zero) - inner.get(k, zero) - before)
        before = zero
        for k in reversed(range(max(min(sources) - self.depth, -depth), depth - 1)) if inner else ():
            before = inner.get(k + 1, zero) - matrix * before
            found[k] = found.get(k, zero) + before
        return found


def _sources(terms: Sequence[tuple[Any, Any]], n: int, source: Any, later: Sequence[_InDelta]) -> _InDelta:
    """The right side for M(n), from Q x y' = P y. `later` ends with M(n + 1)."""
    found, zero = {0: source}, source * 0
    for j, ((p, q), series) in enumerate(zip(terms[1:], reversed(later), strict=False), 1):
        for k, x in series.items():
            found[k] = found.get(k, zero) - p * x - q * (x * (n + j) + series.get(k - 1, zero))
    return found
