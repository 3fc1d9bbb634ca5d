"""The steps of a reconstruction, and the choice between probing and arithmetic on polynomials.

1. scaling.py: if the functions are homogeneous, set one variable to 1.
2. slices.py: find each function along a few lines, which gives its degrees.
3. factors.py: find the denominators, so that only polynomials are unknown.
4. shapes.py: bound which terms each of those can have.
5. dense.py: interpolate them, modulo one prime after another. correction.py makes further primes cheap.
6. assembly.py: put the factors and the scale back.

For partial fractions, fitting.py takes steps 5 and 6 at one value of the dimension, and splitting.py goes on.
With many variables direct.py may replace steps 3 to 6. Either way the result is checked at a fresh point.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from math import inf, prod
from random import Random

from ibpred import progress
from ibpred.algebra.apart import SumOfFractions, evaluator
from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.primes import random_prime
from ibpred.algebra.rational import Coefficient, Exact, RationalFunction
from ibpred.algebra.reconstruction import direct
from ibpred.algebra.reconstruction.assembly import Assembly
from ibpred.algebra.reconstruction.blackbox import PRIME_BITS, BlackBox, Pole, words
from ibpred.algebra.reconstruction.dense import Dense
from ibpred.algebra.reconstruction.factors import Factors
from ibpred.algebra.reconstruction.fitting import Fitting
from ibpred.algebra.reconstruction.probes import Prober
from ibpred.algebra.reconstruction.scaling import find_scaling
from ibpred.algebra.reconstruction.shapes import Shapes
from ibpred.algebra.reconstruction.slices import (
    MOST_VARIABLES,
    LongNumbersError,
    OutOfReachError,
    Slices,
    UnluckyError,
)
from ibpred.algebra.reconstruction.splitting import Splitting
from ibpred.errors import ComputationError, Remedy
from ibpred.kernel import Number
from ibpred.resources.settings import DEFAULT, ONE_CORE, Resources

_Functions = Sequence[RationalFunction | SumOfFractions]

_ATTEMPTS = 3
_DIRECT_SHARE = 0.1  # direct.py may try for this share of the time that probing would take
_DIRECT_SECONDS = 120  # and for at most this long
_FEWEST_VARIABLES = 6  # with fewer, probing wins
_MANY_VARIABLES = 8  # from here on, direct.py is tried even before the denominators are sought
_DENOMINATOR_SECONDS = 20  # what seeking them is then taken to cost
_LONG_NUMBERS_SECONDS = 100  # what probing is taken to cost if the numbers are too long for the primes
_UNCONFIRMED = "the reconstructed functions could not be confirmed at a fresh point; nothing was written"
_PLACEHOLDER = "(none)"  # the one symbol of a problem that has none


def reconstruct(
    point: GenericPoint,
    numbers: Sequence[Number],
    *,
    at: Mapping[str, Exact] | None = None,
    dimensions: Mapping[str, int | None] | None = None,
    symbols: Sequence[str] | None = None,
    resources: Resources = DEFAULT,
    apart: bool = False,
    dimension: str = "",
) -> list[Coefficient]:
    """The exact functions, with the symbols of `at` fixed, confirmed at a fresh point modulo a fresh prime.

    Their ring has `symbols`, then the point's other free inputs in alphabetical order. Equal numbers give
    the same object. `dimensions` of symbols only save time. Raises Pole if a function has no value at `at`.
    Each is a RationalFunction, or with `apart` a SumOfFractions in which `dimension` is split separately.
    """
    at = at or {}
    names = tuple(dict.fromkeys([*(symbols or ()), *sorted(set(point.inputs) - set(at))]))
    distinct: list[Number] = []
    references: dict[Number, int] = {}  # twice a place in `distinct`, plus 1 for its negative
    for number in numbers:
        if number not in references:
            references[-number] = 2 * len(distinct) + 1
            references[number] = 2 * len(distinct)
            distinct.append(number)
    if not distinct:
        return []
    box = BlackBox(point, distinct, names or (_PLACEHOLDER,), at)
    apart = apart and bool(names)
    try:
        if len(names) <= MOST_VARIABLES:
            functions = _confirmed(
                point, distinct, box, dimensions or {}, resources, dimension if apart else None
            )
        else:
            functions = _with_many_symbols(point, distinct, box, dimensions or {}, resources)
        if apart and not isinstance(functions[0], SumOfFractions):
            functions = split([x.expanded() for x in functions], dimension, resources)
    except MemoryError as error:
        if set(point.inputs) - set(at):
            error.add_note(Remedy.FIX_SYMBOLS)
        if resources.threads > 1:
            error.add_note(Remedy.FEWER_CORES)
        raise
    except Pole as pole:
        raise Pole(numbers.index(distinct[pole.position])) from None
    if not names:
        functions = [function.expanded().over(()) for function in functions]
    wanted = [references[number] for number in numbers]
    signed = {ref: -functions[ref >> 1] if ref & 1 else functions[ref >> 1] for ref in set(wanted)}
    return [signed[ref] for ref in wanted]


def rough_probes(
    point: GenericPoint,
    numbers: Sequence[Number],
    fixed: Collection[str],
    dimensions: Mapping[str, int | None],
) -> float:
    """An upper estimate for `reconstruct`, from a few hundred probes. The `fixed` symbols have any values."""
    rng = Random("estimate")
    at = {name: rng.getrandbits(PRIME_BITS) for name in sorted(fixed)}
    box = BlackBox(point, numbers, [name for name in point.inputs if name not in at], at)
    if len(box.symbols) > MOST_VARIABLES:
        return inf
    with Prober(ONE_CORE, box) as prober:
        return max(Slices(prober, box, find_scaling(prober, box, dimensions, rng), rng).rough_sizes())


def split(
    functions: Sequence[RationalFunction], dimension: str, resources: Resources = DEFAULT
) -> _Functions:
    """Functions of one ring, each as the SumOfFractions that `reconstruct` would give."""
    if not functions or not functions[0].symbols:
        return list(functions)
    for attempt in range(_ATTEMPTS):
        rng = Random(f"attempt {attempt}")
        splitting = Splitting(functions[0].symbols, dimension, rng, resources.threads)
        try:
            return splitting.split(functions)
        except OverflowError as error:
            raise OutOfReachError(str(error)) from None
        except UnluckyError as error:
            progress.detail(f"starting again from other points: {error}")
    raise ComputationError(_UNCONFIRMED)


def _confirmed(
    point: GenericPoint,
    numbers: list[Number],
    box: BlackBox,
    dimensions: Mapping[str, int | None],
    resources: Resources,
    apart_in: str | None = None,
) -> _Functions:
    """The functions, checked at a fresh point. `apart_in` names the dimension, for partial fractions."""
    prime = random_prime(point.rng, PRIME_BITS)
    fresh = [point.rng.randrange(prime) for _ in box.symbols]
    expected = words(box.sample(prime, words(fresh)))  # first, so that a pole is reported at once
    with Prober(resources, box) as prober:
        for attempt in range(_ATTEMPTS):
            # The user's seed has no say in the probes, so that checkpoints serve any seed.
            rng = Random(f"attempt {attempt}")
            try:
                with progress.stage("Looking for a scale"):
                    scaling = find_scaling(prober, box, dimensions, rng)
                slices = Slices(prober, box, scaling, rng)
                functions = _by_best_route(slices, point, numbers, dimensions, apart_in)
            except OverflowError as error:
                raise OutOfReachError(str(error)) from None
            except LongNumbersError:
                if not (functions := _directly(box, _LONG_NUMBERS_SECONDS) or ()):
                    raise
            except UnluckyError as error:
                progress.detail(f"starting again from other points: {error}")
                continue
            if all(_agreements(functions, expected, prime, fresh)):
                terms = sum(function.numerator_terms() for function in functions)
                progress.detail(
                    f"{len(functions):,} functions with {terms:,} terms took {prober.probes:,} probes"
                )
                return functions
            progress.detail("starting again from other points: a function failed at the fresh point")
    raise ComputationError(_UNCONFIRMED)


def _with_many_symbols(
    point: GenericPoint,
    numbers: list[Number],
    box: BlackBox,
    dimensions: Mapping[str, int | None],
    resources: Resources,
) -> list[RationalFunction]:
    """Reconstruct in more symbols than probing takes: drop those that do not occur, or use polynomials."""
    prime = random_prime(point.rng, PRIME_BITS)
    fresh = [point.rng.randrange(prime) for _ in box.symbols]
    expected = box.sample(prime, words(fresh))
    idle = {
        name: Random(name).getrandbits(PRIME_BITS)  # any value, but always the same: for checkpoints
        for j, name in enumerate(box.symbols)
        if box.sample(prime, words([*fresh[:j], point.rng.randrange(prime), *fresh[j + 1 :]])) == expected
    }
    occurring = [name for name in box.symbols if name not in idle]
    if len(occurring) <= MOST_VARIABLES:
        smaller = BlackBox(point, numbers, occurring or (_PLACEHOLDER,), {**idle, **box.at})
        found = _confirmed(point, numbers, smaller, dimensions, resources)
        return [each.expanded().over(box.symbols) for each in found]
    if not (functions := direct.replay(box, inf)):
        raise OutOfReachError(f"it has more than {MOST_VARIABLES} symbols, and its polynomials are too long")
    if not all(_agreements(functions, words(expected), prime, fresh)):
        raise ComputationError(_UNCONFIRMED)
    return functions


def _by_best_route(
    slices: Slices,
    point: GenericPoint,
    numbers: list[Number],
    dimensions: Mapping[str, int | None],
    apart_in: str | None,
) -> _Functions:
    seconds, variables = slices.rough_seconds(), len(slices.axes)
    # That estimate can be thirty times too high.
    first_try = seconds / 30 + _DENOMINATOR_SECONDS if variables >= _MANY_VARIABLES else 0
    if functions := _directly(slices.box, first_try):
        return functions
    with progress.stage("Finding denominators"):
        factors = Factors(slices, point, numbers, searched=4 if seconds < 0.5 else 64)
    shapes = Shapes(slices, factors, dimensions)
    progress.detail(
        f"{len(factors.polynomials)} factors and all degrees took {slices.prober.probes:,} probes"
    )
    seconds = slices.seconds(max(shapes.sizes), sum(map(shapes.size, range(len(numbers)))))
    worth_trying = variables >= _FEWEST_VARIABLES and seconds > 2 * first_try
    if worth_trying and (functions := _directly(slices.box, seconds)):
        return functions
    if apart_in is not None:
        return Fitting(shapes, point, numbers, apart_in).run(len(numbers))
    _skip_released_draws(shapes)
    return Assembly(slices, factors).functions(list(Dense(shapes).numerators()), slices.prober.jobs)


def _skip_released_draws(shapes: Shapes) -> None:
    """Keeps stored checkpoints usable. They are looked up by their random points, and in format 1 a large
    job draws its points after a prime and two points that it no longer uses.
    """
    slices = shapes.slices
    if len(slices.axes) >= 6 and max(shapes.sizes) >= 1 << 15:
        prime = random_prime(slices.rng, PRIME_BITS)
        slices.random_point(prime)
        slices.random_point(prime)


def _directly(box: BlackBox, probing_seconds: float) -> list[RationalFunction] | None:
    if functions := direct.replay(box, min(probing_seconds * _DIRECT_SHARE, _DIRECT_SECONDS)):
        progress.detail("solved by arithmetic on polynomials")
    return functions


def _agreements(
    functions: _Functions, expected: Iterable[int], prime: int, point: Sequence[int]
) -> Iterator[bool]:
    factors: dict[int, int] = {}  # by id: the functions share them and keep them alive
    products: dict[int, int] = {}
    sum_value = evaluator(prime, point)
    for function, value in zip(functions, expected, strict=True):
        if isinstance(function, SumOfFractions):
            yield sum_value(function) == value
            continue
        constant, powers = function.divisor()
        if (below := products.get(id(powers))) is None:
            for factor, _ in powers:
                if id(factor) not in factors:
                    factors[id(factor)] = int(factor(*point) % prime)
            below = products[id(powers)] = prod([factors[id(f)] ** k for f, k in powers]) % prime
        yield below != 0 and function.numerator_value(prime, point) == value * constant * below % prime
