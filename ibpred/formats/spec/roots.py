"""The key `roots`: square roots that preferred masters and letters may hold."""

from ibpred.differential.roots import MAX_ROOTS, declaring, root_in
from ibpred.family.model import Family
from ibpred.formats.expressions.languages import EPSILON
from ibpred.formats.expressions.numerator import parse_coefficient
from ibpred.formats.spec.legs import expression, new_name
from ibpred.formats.yaml_tree import Node
from ibpred.kinematics.model import DIMENSION


def with_roots(families: tuple[Family, ...], node: Node) -> tuple[Family, ...]:
    """The families with these further roots. One that they already have is left as it is."""
    entries = node.entries("square roots by their squares, such as {r: s*(s-4*m2)}")
    if not entries:
        return families
    kinematics = families[0].kinematics
    if (count := len({*kinematics.roots, *(key.value for key, _ in entries)})) > MAX_ROOTS:
        raise node.error(f"{count} roots are more than the limit of {MAX_ROOTS}; use fewer")
    taken = {
        *kinematics.symbols,
        *kinematics.derived,
        *kinematics.momenta,
        *kinematics.polarisations,
        EPSILON,
    }
    taken.update(name for family in families for name in family.loop_momenta)
    roots = dict(kinematics.roots)
    for key, value in entries:
        with value.place.blamed():
            square = parse_coefficient(expression(value), kinematics)
        if square in kinematics.roots.values():
            continue
        name = new_name(key, "a root", [*taken, *roots])
        if DIMENSION in square.free_symbols():
            raise value.error(f"the root {name} depends on the dimension; write it in the invariants alone")
        if not square or root_in(square, roots) is not None:
            raise value.error(
                f"the root {name} is a rational function, or one times earlier roots; write that in its place"
            )
        roots[name] = square.over(tuple(kinematics.symbols))
    return declaring(families, roots)
