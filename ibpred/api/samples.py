"""Coefficients at arrays of points modulo a prime, for reconstructions of the user's own."""

import json
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial
from random import Random
from tempfile import TemporaryFile
from typing import IO, Any, Unpack

import numpy
from numpy.typing import ArrayLike, NDArray

from ibpred import progress
from ibpred.algebra.reconstruction.blackbox import residue, words
from ibpred.api.inputs import Point, Spec, exact_point, names_given
from ibpred.api.plan import Options, Plan, make_plan
from ibpred.errors import InputError
from ibpred.formats.amplitudes.factors import written_out
from ibpred.formats.expressions.coefficients import Printer
from ibpred.formats.expressions.languages import EPSILON
from ibpred.formats.point_files import PointFile
from ibpred.formats.points import parse_number, parse_prime
from ibpred.formats.tables.arrays import (
    Binary,
    SampleColumn,
    labels,
    npy,
    npz,
    read_npz,
    read_rows,
    sample_as_json,
)
from ibpred.formats.tables.as_json import conditions
from ibpred.formats.tables.writers import TableText
from ibpred.kinematics.model import DIMENSION
from ibpred.phrases import counted
from ibpred.reduction.amplitudes import joined, part_keys
from ibpred.reduction.conditions import Values
from ibpred.reduction.table import Table

FAST_PRIME = 2**50 - 27  # the largest that the vector instructions take
_MOST_CHECKED_POINTS, _MOST_CHECKED_VALUES = 1000, 200_000  # in a file; either takes about a second


class Sampler:
    """A table's coefficients as a function of arrays of points, modulo primes.

    >>> ibpred.sampler("box0m", numerators="l1.k4*l2.k1", maximal_cut=True)([[5, -4, -6]]).tolist()
    [[3, 3]]
    """

    def __init__(self, plan: Plan, at: Values) -> None:
        assert plan.conditions.prime
        self._plan, self._prime = plan, plan.conditions.prime
        self._samples, self._context = plan.samples(at)

    @property
    def prime(self) -> int:
        """The modulus of a call that names none."""
        return self._prime

    @property
    def symbols(self) -> list[str]:
        """What a point gives values to, in order."""
        return [EPSILON if self._plan.conditions.eps and x == DIMENSION else x for x in self._samples.symbols]

    @property
    def masters(self) -> list[str]:
        """The masters that occur, simplest first."""
        return list(map(str, self._samples.blank.masters))

    @property
    def conditions(self) -> dict[str, Any]:
        """What limits the samples, such as a cut or fixed values, under the keys of a table in JSON."""
        return conditions(self._blank, self._context)

    @cached_property
    def columns(self) -> list[SampleColumn]:
        """For each number of a sample: its `target`, its `master`, and the `factor` that it multiplies."""
        amplitudes = self._plan.amplitudes
        printer = Printer(None, written_out(amplitudes.factors, "text", {}, self._samples.at))
        parts = {
            key: (name, prefactor)
            for name, each in amplitudes.sums.items()
            for prefactor, key in part_keys(name, each).items()
        }
        found = []
        for key, master, power in self._samples.labels:
            name, prefactor = parts.get(key, (key, ()))
            found.append(SampleColumn(name, printer.integral(master), printer.product_of(prefactor + power)))
        return found

    def __call__(self, points: ArrayLike, prime: int | None = None) -> NDArray[numpy.uint64]:
        """The last axis of `points` runs over `symbols`, and that of the result over `columns`."""
        prime = self._prime if prime is None else parse_prime(int(prime), "prime")
        given = _residues(points, prime)
        if given.shape[-1:] != (len(self.symbols),):
            raise InputError(
                f"the points have the shape {given.shape}; give each a value for {', '.join(self.symbols)}"
            )
        if self._plan.conditions.eps and DIMENSION in self._samples.symbols:
            modulus, eps = numpy.uint64(prime), given[..., :1]
            d0 = numpy.uint64(self._plan.conditions.d0 % prime)
            eps[:] = ((modulus - eps) * numpy.uint64(2) % modulus + d0) % modulus
        values = numpy.empty((*given.shape[:-1], self._samples.box.outputs), numpy.uint64)
        for _ in self._samples.chunks(words(given.tobytes()), prime, values.reshape(-1).view("u1").data):
            pass
        return values

    def __repr__(self) -> str:
        return (
            f"<Sampler of {counted(self._samples.box.outputs, 'coefficient')} in {', '.join(self.symbols)}>"
        )

    def _file(self, points: "array[int]", format: str) -> Iterator[Binary]:
        """The pieces of a file of samples. These points have d, as those of `--points` do."""
        samples = self._samples
        given = numpy.frombuffer(points, numpy.uint64).reshape(-1, len(samples.symbols))

        def chunks() -> Iterator[Binary]:
            with progress.stage("Points", len(given)) as advance:
                for chunk in samples.chunks(points, self._prime):
                    yield chunk
                    advance(len(chunk) // (8 * samples.box.outputs))

        pieces = npy((len(given), samples.box.outputs), chunks())
        if format == "npz":
            others = {
                "prime": numpy.uint64(self._prime),
                "symbols": samples.symbols,
                "points": given,
                **labels(self.columns),
                "conditions": json.dumps(self.conditions),
            }
            pieces = npz(pieces, others)
        return self._read_back(pieces, given, format) if self._plan.verify else pieces

    @cached_property
    def _blank(self) -> Table:
        """The table of any one sample, without its terms."""
        return joined(self._samples.blank, self._plan.amplitudes.sums)

    def _read_back(
        self, pieces: Iterable[Binary], given: NDArray[numpy.uint64], format: str
    ) -> Iterator[Binary]:
        """The same pieces, once enough rows of the file hold. All rows come from one program."""
        count = min(len(given), _MOST_CHECKED_POINTS, max(2, _MOST_CHECKED_VALUES // (len(self.columns) + 1)))
        numbers = [k * (len(given) - 1) // max(count - 1, 1) for k in range(count)]
        with TemporaryFile() as file:
            file.writelines(pieces)
            file.seek(0)
            keys, symbols, columns = self.conditions, self._samples.symbols, self.columns
            values: IO[bytes] = file
            if format == "npz":
                arrays, columns, values = read_npz(file)
                keys = json.loads(arrays["conditions"].item()) | {"prime": int(arrays["prime"])}
                symbols, given = arrays["symbols"].tolist(), arrays["points"]
            points = [dict(zip(symbols, given[k].tolist(), strict=True)) for k in numbers]
            self._check(keys, columns, zip(points, read_rows(values, numbers), strict=True), progress.note)
            file.seek(0)
            yield from iter(partial(file.read, 1 << 20), b"")

    def _check(
        self,
        keys: Mapping[str, Any],
        columns: Sequence[SampleColumn],
        samples: Iterable[tuple[Values, list[int]]],
        announce: Callable[[str], None],
    ) -> None:
        from ibpred.api.writing.read_back import ReadBack, failure

        def text(values: list[int]) -> str:
            if len(values) != len(columns):
                raise failure(f"a sample has {len(values)} values for {len(columns)} labels")
            return sample_as_json(keys, self._blank.rules, columns, values)

        ReadBack(self._plan, announce).checked(
            TableText(self._blank, [text(x)], implied=point) for point, x in samples
        )

    def _check_at_random(self) -> None:
        """All samples come from one program, so its labelled values at one point vouch for the others."""
        rng = Random(f"samples {self._plan.resources.seed}")
        point = {name: rng.randrange(self._prime) for name in self.symbols}
        values = self(list(point.values())).tolist()
        if self.symbols != list(self._samples.symbols):
            point[DIMENSION] = self._plan.conditions.d0 - 2 * point.pop(EPSILON)
        self._check(self.conditions, self.columns, [(point, values)], progress.detail)


def sampler(
    spec: Spec, integrals: str | Iterable[str] = (), *, at: Point | None = None, **options: Unpack[Options]
) -> Sampler:
    """Solve the equations once, for values at any points modulo any prime. The keywords are `reduce`'s.

    >>> ibpred.sampler("box0m", rank=2, at="s=1")
    <Sampler of ... coefficients in d, t>
    """
    if options.get("prime") is None:
        options["prime"] = FAST_PRIME
    plan = make_plan(spec, integrals, options, names_given(at))
    made = Sampler(plan, exact_point(at, plan.problem.families, plan.extra_symbols))
    if plan.verify:
        made._check_at_random()
    return made


def samples_file(plan: Plan, file: PointFile, at: Values, format: str) -> Iterator[Binary]:
    """What `--points` writes as npy or npz."""
    assert plan.conditions.prime
    symbols = plan.free_symbols(at)
    first, points = file.residues(plan.problem.families, plan.extra_symbols, plan.conditions.prime, symbols)
    if both := at.keys() & first.keys():
        raise InputError(f"{file.origin}: point 1 and --at both give {min(both)}; keep one")
    plan.check_points([{**at, **first}])
    return Sampler(plan, at)._file(points, format)


def _residues(points: ArrayLike, prime: int) -> NDArray[numpy.uint64]:
    """A new array. NumPy would turn a list with integers past 2^63 into floats, so lists stay objects."""
    if not hasattr(points, "dtype"):
        try:
            exact = numpy.array(points)
        except ValueError:
            raise InputError("the points differ in length; give each a value for every symbol") from None
        points = exact if exact.dtype.kind in "iu" else numpy.array(points, dtype=object)
    given = numpy.asarray(points)
    if given.dtype.kind in "iu":
        wide = given.astype(numpy.int64 if given.dtype.kind == "i" else numpy.uint64, copy=False)
        return numpy.array(wide % wide.dtype.type(prime), dtype=numpy.uint64)
    return numpy.array([_residue(x, prime) for x in given.flat], numpy.uint64).reshape(given.shape)


def _residue(value: Any, prime: int) -> int:
    if isinstance(value, str):
        return residue(parse_number(value), prime)
    if not hasattr(value, "denominator"):
        raise InputError(f"{value!r} in the points is not exact; give integers or Fractions")
    return residue(Fraction(int(value.numerator), int(value.denominator)), prime)
