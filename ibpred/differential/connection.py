"""The matrices of dI = A I at a generic point: the masters' derivatives, reduced to the masters."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ibpred import progress
from ibpred.algebra.rational import RationalFunction
from ibpred.differential.basis import ChangeOfBasis, RowsByRoots, SplitMasters, SurdMatrix
from ibpred.differential.derivatives import SCALE, Derivatives
from ibpred.differential.dimensions import MassDimensions
from ibpred.differential.roots import RootField, Surd
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.crossings import CrossedFamily
from ibpred.family.model import Integral
from ibpred.kernel import Number, Polynomial
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.reducer import Reducer
from ibpred.reduction.rows import Row, integrals_of

TapedMatrix = dict[Integral, Row]  # by row and then by column, without zeros


class Connection:
    """The `matrices` of dI = A I, one for each variable. Their entries have no roots in denominators.

    Euler's relation says that their sum with the `weights` is `scaling`, which has the masters' mass
    dimensions on its diagonal. `fractions` has some rows again, with long sums of roots as their divisors.
    With `integrals`, the system is the smallest closed one that holds their masters.
    """

    def __init__(
        self,
        reducer: Reducer,
        preferred: SplitMasters,
        variables: Sequence[str],
        integrals: Sequence[Integral] = (),
    ) -> None:
        self.reducer, self.point, self.masters = reducer, reducer.point, reducer.masters
        self.variables, self.preferred = list(variables), preferred
        self.field = RootField(self.point, preferred.roots)
        self._dimensions = dimensions = MassDimensions(reducer.families)
        self.weights = {x: self.point.number(dimensions.symbols[x]) * self.point.symbol(x) for x in variables}
        if not dimensions.homogeneous:
            self.weights[SCALE] = self.point.one
        frames = (
            reducer.frames.get(each.name) or FamilyAtPoint(each, self.point) for each in reducer.families
        )
        self._derivatives = {x.family.name: Derivatives(x, list(self.weights)) for x in frames}
        sums: list[Callable[[Integral], RowsByRoots]] = [self._mixed, self._excess]
        sums += [partial(self._derivative, variable) for variable in self.weights]
        rows = [list(map(self._meaning, integrals)), *(list(map(each, self.masters)) for each in sums)]
        named, mixed, excess, *derivatives = self._reduced(rows)
        self._change = change = ChangeOfBasis(
            self.field, preferred, dict(zip(self.masters, mixed, strict=True))
        )
        self._surds = {
            name: change.matrix(rows, partial(self.field.derivative, symbol=name))
            for name, rows in zip(self.weights, derivatives, strict=True)
        }
        self._wanted = set() if integrals else self._own_masters()
        for integral, parts in zip(integrals, named, strict=True):
            self._wanted.update(held := change.in_masters(parts))
            if not held:
                progress.note(f"{integral} is zero{' on the maximal cut' if reducer.maximal_cut else ''}")
        self.close_under(list(self.weights))
        self.scaling = self._numbers(change.matrix(excess, self._scaled))
        for master, row in self.scaling.items():
            row[master] = row.get(master, self.point.zero) + self._dimension(master)

    def close_under(self, variables: Sequence[str]) -> None:
        """Keep only these variables' matrices, and the wanted masters with all that they lead to."""
        surds = {name: self._surds[name] for name in variables}
        kept = new = self._wanted
        while new := {x for matrix in surds.values() for master in new for x in matrix[master]} - kept:
            kept = kept | new
        self.masters = [master for master in self.masters if master in kept]
        self.matrices = {name: self._numbers(matrix) for name, matrix in surds.items()}
        self.fractions = {x: self._change.divided_rows(surds[x], self.masters) for x in surds if x != SCALE}

    def _derivative(self, variable: str, master: Integral) -> RowsByRoots:
        """The master's derivative. Its integrands are summed in the kernel, since it may have hundreds."""
        terms: dict[tuple[int, str], list[tuple[Polynomial, Polynomial]]] = defaultdict(list)
        for integral, function in self.preferred.meaning(master).items():
            derivatives = self._derivatives[integral.family]
            frame = derivatives.frame
            for factor, integrand in (
                (self.field.value(function), derivatives.integrand(integral, variable)),
                (self.field.derivative(function, variable), frame.integrand(integral.indices)),
            ):
                for mask, x in factor.parts.items():
                    terms[mask, integral.family].append((frame.constant(x), integrand))
        parts: RowsByRoots = defaultdict(dict)
        for (mask, name), pairs in terms.items():
            total = Polynomial.dot([x for x, _ in pairs], [integrand for _, integrand in pairs])
            parts[mask] |= integrals_of(self._derivatives[name].frame, total)
        return parts

    def _dimension(self, master: Integral) -> Number:
        """The mass dimension of the master's first term."""
        integral, function = next(iter(self.preferred.meaning(master).items()))
        mask, part = next(iter(function.parts.items()))
        roots = (self._dimensions.symbols[name] for k, name in enumerate(self.field.roots) if mask >> k & 1)
        return self._of_integral(integral) + self.point.number(self._dimensions.leading(part) + sum(roots))

    def _of_integral(self, integral: Integral) -> Number:
        measure = self._dimensions.loops[integral.family] * self.point.symbol(DIMENSION)
        for j, exponent in self._derivatives[integral.family].frame.exponents.items():
            measure -= exponent * self.point.number(self._dimensions.line(integral.family, j))
        return measure + self.point.number(self._dimensions.integral(integral))

    def _excess(self, master: Integral) -> RowsByRoots:
        """What terms of other dimensions than the first add to Euler's relation. Usually there are none."""
        first, terms = self._dimension(master), []
        for integral, function in self.preferred.meaning(master).items():
            own = self.field.value(function) * self.field.surd({0: self._of_integral(integral) - first})
            terms.append((integral, own + self._scaled(function)))
        return _by_roots(terms)

    def _scaled(self, function: Surd[RationalFunction]) -> Surd[Number]:
        """Euler's sum of the function's derivatives."""
        field = self.field
        terms = (
            field.derivative(function, x) * field.surd({0: weight}) for x, weight in self.weights.items()
        )
        return sum(terms, field.surd({}))

    def _mixed(self, master: Integral) -> RowsByRoots:
        """The master, if its terms have different roots. Otherwise it is a multiple of its stand-in."""
        return {} if len(self.preferred.masks(master)) == 1 else self._meaning(master)

    def _meaning(self, label: Integral) -> RowsByRoots:
        return _by_roots((each, self.field.value(x)) for each, x in self.preferred.meaning(label).items())

    def _reduced(self, matrices: list[list[RowsByRoots]]) -> list[list[RowsByRoots]]:
        """Reduce all rows at once, to the stand-ins."""
        rows = iter(self.reducer.reduce([row for each in matrices for x in each for row in x.values()]))
        return [[{mask: next(rows) for mask in parts} for parts in each] for each in matrices]

    def _own_masters(self) -> set[Integral]:
        """The masters of the families. Their crossings add only the masters that are preferred."""
        families = {each.name: each for each in self.reducer.families}
        added = {
            name for name, x in families.items() if isinstance(x, CrossedFamily) and x.origin in families
        }
        return {x for x in self.masters if x.family not in added or x in self.reducer.preferred}

    def _numbers(self, matrix: SurdMatrix) -> TapedMatrix:
        return {
            row: {column: self.field.number(x) for column, x in matrix[row].items()} for row in self.masters
        }


def _by_roots(terms: Iterable[tuple[Integral, Surd[Number]]]) -> RowsByRoots:
    parts: RowsByRoots = defaultdict(dict)
    for integral, surd in terms:
        for mask, x in surd.parts.items():
            parts[mask][integral] = x
    return parts


def entries(matrices: Iterable[TapedMatrix]) -> list[Number]:
    """The entries of matrix after matrix, and row after row."""
    return [x for matrix in matrices for row in matrix.values() for x in row.values()]


def positions(matrix: TapedMatrix) -> list[tuple[Integral, Integral]]:
    """The row and column of each of the matrix's `entries`."""
    return [(master, column) for master, row in matrix.items() for column in row]
