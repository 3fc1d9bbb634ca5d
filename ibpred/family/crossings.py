"""Crossed families: a family with its legs permuted, whose integrals are the old ones at other invariants."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY
from fractions import Fraction

from ibpred.algebra.linear import Echelon
from ibpred.algebra.rational import RationalFunction
from ibpred.errors import InputError, Remedy
from ibpred.family.model import MAX_FAMILIES, Denominator, Family, Integral
from ibpred.kinematics.mandelstam import product
from ibpred.kinematics.model import Expanded, Kinematics
from ibpred.records import record

_CONSTANT = -1


@record
class Crossing:
    suffix: str  # as in Reduze: x123 takes leg 1 to leg 2, 2 to 3 and 3 to 1
    legs: tuple[Expanded, ...]  # what each leg of the basis becomes
    # The values of the invariants that change. None if no such values exist, as when they are numbers.
    invariants: Mapping[str, RationalFunction] | None

    def image(self, momentum: Expanded) -> Expanded:
        """What a sum of the independent legs becomes."""
        terms = [[x * y if y else y for y in leg] for x, leg in zip(momentum, self.legs, strict=True) if x]
        return tuple(sum(column[1:], column[0]) for column in zip(*terms, strict=True)) or momentum


@record
class CrossedFamily(Family):
    """A family in its own right, which also knows where it comes from."""

    _: KW_ONLY
    origin: str
    crossing: Crossing


def check_family_count(families: Sequence[Family]) -> None:
    """Refuse more families than can have equations at once."""
    if len(families) > MAX_FAMILIES:
        crossed = sum(isinstance(each, CrossedFamily) for each in families)
        found = f"{len(families) - crossed} and {crossed} crossings of them" if crossed else len(families)
        raise InputError(
            f"at most {MAX_FAMILIES} families can be solved at once, and this job has {found}; split it",
            Remedy.ONE_FAMILY,
        )


def solvable_parts(
    families: Sequence[Family], sums: Sequence[Iterable[Integral]], shared: Iterable[Integral] = ()
) -> list[tuple[list[Family], range]]:
    """The sums' positions in parts, each with families that are few enough to have equations at once.

    A part has the plain families, and those of its sums and of the `shared` integrals. If there is room, it
    has the others of the same crossings, whose sectors may relate masters.
    """
    suffixes = {
        each.name: each.crossing.suffix if isinstance(each, CrossedFamily) else "" for each in families
    }
    always = {name for name, suffix in suffixes.items() if not suffix}.union(x.family for x in shared)
    starts, names = [0], [set(always)]
    for position, each in enumerate(sums):
        own = {integral.family for integral in each}
        if not own <= names[-1] and len(names[-1] | own) > MAX_FAMILIES and position:
            starts.append(position)
            names.append(set(always))
        names[-1] |= own
    parts = []
    for named, start, stop in zip(names, starts, [*starts[1:], len(sums)], strict=True):
        crossings = {suffixes.get(name, "") for name in named}
        chosen = [each for each in families if suffixes[each.name] in crossings]
        chosen = chosen if len(chosen) <= MAX_FAMILIES else [each for each in chosen if each.name in named]
        check_family_count(chosen)
        parts.append((chosen, range(start, stop)))
    return parts


def incoming_legs(kinematics: Kinematics) -> list[Expanded]:
    """Every leg, with the sign that makes them sum to zero. Without momentum conservation, one more leg."""
    legs = list(kinematics.momenta.values())
    dependent = [leg for name, leg in kinematics.momenta.items() if name not in kinematics.basis]
    if not legs or kinematics.redundant or len(dependent) > 1:
        raise InputError("its legs are not independent up to momentum conservation; write the family out")
    if not dependent:
        return [*legs, tuple(-sum(column[1:], column[0]) for column in zip(*legs, strict=True))]
    if any(x not in (1, -1) for x in dependent[0]):
        raise InputError("momentum conservation must have each leg once, with a sign; write the family out")
    # With p = sum of c_i p_i for the dependent leg, p and the -c_i p_i sum to zero.
    signs = dict(zip(kinematics.basis, dependent[0], strict=True))
    return [
        tuple(-signs[name] * x for x in leg) if name in signs else leg
        for name, leg in kinematics.momenta.items()
    ]


def crossing_of(
    kinematics: Kinematics, suffix: str, images: Sequence[int], named: set[str], masses: set[str]
) -> Crossing:
    """The crossing in which leg i becomes leg images[i], with a minus sign if just one is incoming.

    `named` are the symbols that denominators name; a leg's mass may change only if it is not among them.
    `masses` are those in the masses of propagators, which never change.
    """
    incoming = incoming_legs(kinematics)
    position = {name: i for i, name in enumerate(kinematics.momenta)}
    legs = tuple(
        tuple(incoming[position[name]][a] * x for x in incoming[images[position[name]]])
        for a, name in enumerate(kinematics.basis)
    )
    invariants = _new_invariants(kinematics, legs, named, masses)
    squares = [product(kinematics.gram, leg, leg) for leg in incoming]
    for i, j in enumerate(images):
        held = named.intersection(squares[i].free_symbols() + squares[j].free_symbols())
        if squares[i] != squares[j] and (invariants is None or held):
            raise InputError(
                f"legs {i + 1} and {j + 1} differ in mass, and no change of the invariants exchanges them; "
                "cross legs of equal mass, or write the family out"
            )
    if changed := sorted(masses.intersection(invariants or ())):
        raise InputError(
            f"that would change {changed[0]}, which is also in the mass of a propagator; give the mass a "
            "symbol of its own, or write the family out"
        )
    return Crossing(suffix, legs, invariants)


def _new_invariants(
    kinematics: Kinematics, legs: Sequence[Expanded], named: set[str], masses: set[str]
) -> dict[str, RationalFunction] | None:
    """Values at which the old legs have the scalar products of the new ones.

    The products are taken as linear in the symbols' monomials, such as s and m^2, and those are solved for.
    Where there is a choice, the masses stay as they are, and then the other named symbols.
    """
    symbols = tuple(kinematics.symbols)
    pairs = [(i, j) for i in range(len(legs)) for j in range(i + 1)]
    old = [kinematics.gram[i][j].over(symbols) for i, j in pairs]
    new = [product(kinematics.gram, legs[i], legs[j]).over(symbols) for i, j in pairs]
    if old == new:
        return {}
    if not all(x.denominator.is_constant() for x in old):
        return None
    monomials = list(dict.fromkeys(e for x in old for e in x.numerator.monoms() if any(e)))
    # The unknowns are the changes of the monomials. Those that no equation fixes stay as they are.
    held = [{name for name, power in zip(symbols, e, strict=True) if power} for e in monomials]
    changes: Echelon[int, RationalFunction] = Echelon(
        lambda k: (not masses & held[k], not named & held[k], sum(monomials[k]) == 1, k) if k >= 0 else ()
    )
    for before, after in zip(old, new, strict=True):
        scale = int(before.denominator.leading_coefficient())
        row = {
            monomials.index(e): RationalFunction.constant(Fraction(int(c), scale), symbols)
            for e, c in before.numerator.terms()
            if any(e)
        }
        if changes.add({**row, _CONSTANT: before - after}) == _CONSTANT:
            return None
    context, values = old[0].numerator.context(), {}
    for k, solution in changes.solved.items():
        if _CONSTANT in solution and len(held[k]) == 1:
            image = RationalFunction(context.from_dict({monomials[k]: 1})) + solution[_CONSTANT]
            if (root := _root(image, int(sum(monomials[k])))) is not None:
                values[min(held[k])] = root
    return values if [x.substitute(values) for x in old] == new else None


def _root(function: RationalFunction, power: int) -> RationalFunction | None:
    """The symbol whose power the function is, so that m1^2 -> m2^2 becomes m1 -> m2."""
    if power == 1:
        return function
    symbols = (RationalFunction.symbol(name, function.symbols) for name in function.free_symbols())
    return next((x for x in symbols if x**power == function), None)


def crossed_denominator(
    family: Family, denominator: Denominator, crossing: Crossing, text: str
) -> Denominator:
    """The denominator with the new legs and the new invariants."""
    assert crossing.invariants is not None
    symbols, loops, legs = tuple(family.kinematics.symbols), len(family.loop_momenta), len(crossing.legs)
    values = [x and x.substitute(crossing.invariants) for x in denominator.coefficients]
    for start in (k for k, (_, j) in enumerate(family.scalar_products) if j == loops):
        values[start : start + legs] = crossing.image(tuple(values[start : start + legs]))
    constant = denominator.constant.substitute(crossing.invariants)
    return Denominator(text, tuple(x.over(symbols) for x in values), constant.over(symbols))
