"""A kinematic point given by invariants or explicit momenta, as values of the independent symbols."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement

from ibpred.algebra.linear import Echelon, determinant, inverse
from ibpred.algebra.rational import Exact
from ibpred.errors import InputError
from ibpred.kinematics.assignments import Constraint, KnownValues
from ibpred.kinematics.mandelstam import product
from ibpred.kinematics.model import Kinematics, Parametrisation
from ibpred.kinematics.polarisations import coordinates, named_products

Components = Sequence[Fraction]

_SINGULAR = (
    "degenerate kinematics: the four-dimensional parametrisation is singular at this point; "
    "choose a more generic one"
)


def resolve_point(
    kinematics: Kinematics,
    values: Mapping[str, Exact],
    momenta: Mapping[str, Sequence[Exact]] | None = None,
    prime: int | None = None,
) -> dict[str, Fraction]:
    """The values of the independent symbols. `values` may name derived ones; unknown names pass through.

    Components are (E, px, py, pz), in the metric (+,-,-,-). With a prime, constraints hold modulo it.
    """
    point = _KinematicPoint(kinematics, {name: Fraction(value) for name, value in values.items()}, prime)
    if momenta:
        point.add_momenta({name: tuple(map(Fraction, vector)) for name, vector in momenta.items()})
    if point.known.keys() & kinematics.derived.keys():
        point.add_parameters()
    if kinematics.parametrisation:
        for vector in kinematics.polarisations:
            point.add_coordinates(vector)
    point.check_roots()
    names = [name for name in (*values, *kinematics.symbols, *point.known) if name not in kinematics.derived]
    return {name: point.known[name] for name in names if name in point.known}


class _KinematicPoint(KnownValues):
    def __init__(self, kinematics: Kinematics, known: dict[str, Fraction], prime: int | None) -> None:
        super().__init__(known, prime)
        self.kinematics = kinematics

    def add_momenta(self, given: Mapping[str, Components]) -> None:
        kinematics = self.kinematics
        vectors = {**given, **self._legs(given)}
        names = list(kinematics.momenta)
        self._check_basis([[_dot(vectors[a], vectors[b]) for b in names] for a in names])

        def equation(i: int, j: int) -> Constraint:
            a, b = names[i], names[j]
            if kinematics.parametrisation:
                function = kinematics.parametrisation.products()[i][j]
            else:
                function = product(kinematics.gram, kinematics.momenta[a], kinematics.momenta[b])
            return Constraint(f"{a}^2" if i == j else f"{a}.{b}", function, _dot(vectors[a], vectors[b]))

        pairs = sorted(
            combinations_with_replacement(range(len(names)), 2), key=lambda pair: pair[0] != pair[1]
        )
        if unsolved := self.solve([equation(i, j) for i, j in pairs]):
            raise InputError(
                f"the momenta do not fix {', '.join(unsolved)}; give the missing values beside them"
            )
        for a, b in named_products(kinematics):
            if a in vectors and b in vectors:
                self.assign(a + b, _dot(vectors[a], vectors[b]))

    def _legs(self, given: Mapping[str, Components]) -> dict[str, Components]:
        """All legs, with those that conservation determines filled in."""
        kinematics = self.kinematics
        size = len(next(iter(given.values())))
        for name, vector in given.items():
            if name not in kinematics.momenta and name not in kinematics.polarisations:
                known = ", ".join([*kinematics.momenta, *kinematics.polarisations]) or "none"
                raise InputError(f"{name} is not an external vector; those are {known}")
            if len(vector) != size:
                raise InputError(f"{name} has {len(vector)} components, not {size} as the first vector has")
        system: Echelon[str, Fraction] = Echelon(lambda name: name not in given)
        for relation in _conservation(kinematics):
            system.add(relation)
        legs = {name: given[name] for name in kinematics.momenta if name in given}
        for name, others in system.solved.items():
            if others.keys() <= given.keys():
                vector = [
                    sum((x * given[k][mu] for k, x in others.items()), Fraction(0)) for mu in range(size)
                ]
                differences = [x - y for x, y in zip(legs.setdefault(name, vector), vector, strict=True)]
                # A redundant leg equals its expansion only in its scalar products, which are checked later.
                if not kinematics.redundant and not all(map(self.vanishes, differences)):
                    expected = ",".join(map(str, vector))
                    raise InputError(
                        f"momentum is not conserved: the other legs make {name} = ({expected}); "
                        "the legs are all incoming or all outgoing, as in the spec"
                    )
        if missing := [name for name in kinematics.momenta if name not in legs]:
            raise InputError(
                f"no components for {', '.join(missing)}; give every leg that conservation does not fix"
            )
        return legs

    def _check_basis(self, products: Sequence[Components]) -> None:
        basis = self._basis()
        if self.vanishes(_gram(products, basis, basis)):
            names = ",".join(self.kinematics.basis)
            raise InputError(
                f"degenerate kinematics: G({names}) vanishes at this point; choose a more generic one"
            )

    def _basis(self) -> list[int]:
        return [list(self.kinematics.momenta).index(name) for name in self.kinematics.basis]

    def add_parameters(self) -> None:
        """Turn the derived invariants that are known into independent symbols."""
        parametrisation, derived = self.kinematics.parametrisation, self.kinematics.derived
        needed = list(derived)
        if parametrisation:
            functions = (x for row in parametrisation.products() for x in row)
            needed = sorted({name for function in functions for name in function.free_symbols()})
            if self.known.keys() >= set(needed):
                self._invert(parametrisation)
                return
        given = [name for name in derived if name in self.known]
        if self.solve([Constraint(name, derived[name], self.known[name]) for name in given]):
            missing = [name for name in needed if name not in self.known]
            raise InputError(
                f"{given[0]} is not an independent symbol here: give {', '.join(missing)} "
                f"too, or explicit momenta, or only values of {', '.join(self.kinematics.symbols)}"
            )

    def _invert(self, parametrisation: Parametrisation) -> None:
        products = [
            [x.substitute(self.known).as_fraction() for x in row] for row in parametrisation.products()
        ]
        self._check_basis(products)
        names, basis = list(self.kinematics.momenta), self._basis()
        for i, j in combinations_with_replacement([k for k in range(len(names)) if k not in basis][:-1], 2):
            if not self.vanishes(value := _gram(products, [*basis, i], [*basis, j])):
                sides = dict.fromkeys(",".join(names[k] for k in (*basis, last)) for last in (i, j))
                raise InputError(
                    f"these invariants break the Gram constraint of four-dimensional legs: "
                    f"G({'; '.join(sides)}) must vanish, but is {value}; give explicit momenta, "
                    f"or values of {', '.join(self.kinematics.symbols)}"
                )
        try:
            for name, value in parametrisation.parameters(products).items():
                self.assign(name, value)
            for row in self.kinematics.gram:
                for entry in row:
                    entry.substitute(self.known)
        except ZeroDivisionError:
            raise InputError(_SINGULAR) from None

    def check_roots(self) -> None:
        for name, square in self.kinematics.roots.items():
            if name not in self.known:
                continue
            if missing := [symbol for symbol in square.free_symbols() if symbol not in self.known]:
                raise InputError(
                    f"the root {name} depends on {', '.join(missing)}; give these values with it"
                )
            self.solve([Constraint(f"{name}^2", square, self.known[name] ** 2)])

    def add_coordinates(self, vector: str) -> None:
        """Turn a polarisation's products with the basis into its coefficients."""
        kinematics = self.kinematics
        names, products = coordinates(kinematics, vector), [vector + leg for leg in kinematics.basis]
        if not self.known.keys() & products:
            return
        if not self.known.keys() >= {*products, *kinematics.symbols}:
            given, others = ", ".join(products), ", ".join(names)
            raise InputError(f"give all of {given} and all the kinematics, or else values of {others}")
        try:
            gram = [[x.substitute(self.known).as_fraction() for x in row] for row in kinematics.gram]
            dual = inverse(gram, Fraction(1))
        except ZeroDivisionError:
            raise InputError(_SINGULAR) from None
        values = [self.known.pop(name) for name in products]
        for name, row in zip(names, dual, strict=True):
            self.assign(name, sum((x * y for x, y in zip(row, values, strict=True)), Fraction(0)))


def _conservation(kinematics: Kinematics) -> list[dict[str, Fraction]]:
    """The linear relations among the legs that hold at every point."""
    if kinematics.parametrisation:
        return [dict.fromkeys(kinematics.momenta, Fraction(1))]
    return [
        {
            **{leg: x.as_fraction() for leg, x in zip(kinematics.basis, expansion, strict=True)},
            name: Fraction(-1),
        }
        for name, expansion in kinematics.momenta.items()
        if name not in kinematics.basis and all(x.is_constant() for x in expansion)
    ]


def _dot(p: Components, q: Components) -> Fraction:
    return 2 * p[0] * q[0] - sum(x * y for x, y in zip(p, q, strict=True))


def _gram(products: Sequence[Components], rows: Sequence[int], columns: Sequence[int]) -> Fraction:
    return determinant([[2 * products[i][j] for j in columns] for i in rows], Fraction(1))
