"""Checks the arguments of the public functions, and turns Python's objects into what the readers take.

An argument is known by its name, which means the same in every function.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial, wraps
from inspect import signature
from numbers import Integral as Whole
from numbers import Rational, Real
from typing import Any

from ibpred.api.advice import advice
from ibpred.errors import InputError
from ibpred.formats.inline import Inline, decimal_text
from ibpred.reduction.conditions import exact


class _WrongType(Exception):
    """Its arguments are what is wanted, and what was found."""


def public(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as users call it."""
    parameters = signature(function).parameters

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        # A keyword that is None takes its default.
        listed = [*map(_converted, parameters, arguments), *arguments[len(parameters) :]]
        with advice():
            result = function(
                *listed, **{name: _converted(name, x) for name, x in keywords.items() if x is not None}
            )
        return _advised(result) if isinstance(result, Iterator) else result

    checked.__module__ = "ibpred"  # where pickle will find it
    return checked


def _advised(results: Iterator[Any]) -> Iterator[Any]:
    with advice():
        yield from results


def _converted(name: str, value: Any) -> Any:
    try:
        return _KINDS[name](value) if name in _KINDS else value
    except _WrongType as wrong:
        wanted, found = wrong.args
        raise InputError(
            f"{name}: expected {wanted}, but found {found!r:.60} ({type(found).__name__})"
        ) from None


def _is_symbolic(value: Any) -> bool:
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


def _is_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and isinstance(os.fspath(value), str)


def _is_indices(value: Any) -> bool:
    sized = isinstance(value, tuple | list) or getattr(value, "ndim", None) == 1
    return sized and len(value) > 0 and all(isinstance(x, Whole) and not isinstance(x, bool) for x in value)


def _several(value: Any) -> list[Any]:
    """One item stands for a list of one, and None for none."""
    if (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes | Mapping)
        and not _is_indices(value)
    ):
        return list(value)
    return [] if value is None else [value]


def _each(convert: Callable[[Any], Any], value: Any) -> list[Any]:
    return list(map(convert, _several(value)))


def _integer(value: Any) -> int:
    if not isinstance(value, Whole) or isinstance(value, bool):
        raise _WrongType("an integer", value)
    return int(value)


def _flag(value: Any) -> bool:
    if isinstance(value, Iterable) or value not in (True, False):
        raise _WrongType("True or False", value)
    return bool(value)


def _word(value: Any) -> str:
    if (_is_symbolic(value) and (value.is_Symbol or value.is_Function)) or isinstance(value, str):
        return str(value)
    raise _WrongType("a string", value)


def _integer_or_text(value: Any) -> int | str:
    return value if isinstance(value, str) else _integer(value)


def _file(value: Any) -> Any:
    if not _is_file(value):
        raise _WrongType("a path", value)
    return value


def _spec(value: Any) -> Any:
    text = value.read() if hasattr(value, "read") else value
    if isinstance(text, str) and (text is not value or "\n" in text):
        return Inline("family", text)
    if not (isinstance(value, Mapping) or _is_file(value)):
        raise _WrongType("a path, a bundled name or a dict", value)
    return value


def _number(value: Any) -> str:
    """An exact value as the readers take it. A short decimal such as 0.1 is exactly 1/10."""
    if isinstance(value, str):
        return value
    if isinstance(value, Rational) and not isinstance(value, bool):
        return exact(Fraction(int(value.numerator), int(value.denominator)))
    if (isinstance(value, Real) and not isinstance(value, bool)) or getattr(value, "is_Float", False):
        return decimal_text(float(value))
    if isinstance(value, complex):
        return f"{_number(value.real)}+({_number(value.imag)})*I"
    if _is_symbolic(value) and value.is_number and value.is_real is False:
        return "{}+({})*I".format(*map(_number, value.as_real_imag()))
    raise _WrongType("an integer, a Fraction or a string", value)


def _point(value: Any) -> str | dict[str, str]:
    if isinstance(value, str):
        return value
    if not isinstance(value, Mapping):
        raise _WrongType("a mapping of symbols to values, or a text such as 's=1,t=-1/3'", value)
    return {_word(name): _number(x) for name, x in value.items()}


def _values(value: Any) -> dict[str, str]:
    """Kira's may be formulas."""
    if not isinstance(value, Mapping):
        raise _WrongType("a mapping of symbols to values", value)
    return {_word(name): _formula(x) if _is_symbolic(x) else _number(x) for name, x in value.items()}


def _substitutions(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={text}" for name, text in _values(value).items()]
    return _each(_formula, value)


def _points(value: Any) -> Any:
    return value if _is_file(value) else _each(_point, value)


def _formula(value: Any) -> str:
    """A formula as text, in the syntax of a spec."""
    if _is_symbolic(value):
        return str(value)
    if not isinstance(value, str):
        raise _WrongType("a string or a SymPy expression", value)
    return value


def _integral(value: Any) -> str:
    if _is_indices(value):
        return f"[{','.join(str(int(x)) for x in value)}]"
    if _is_symbolic(value) and value.is_Function and _is_indices(value.args):
        return f"{value.func}{_integral(value.args)}"
    if hasattr(value, "_sympy_") and not _is_symbolic(value):  # a key of to_sympy()
        return str(value)
    if not isinstance(value, str):
        raise _WrongType("an integral such as 'F[2,1]', (2, 1) or F(2, 1); sums go in `amplitudes`", value)
    return value


def _sum(value: Any) -> str:
    """A sum of integrals as text, in Mathematica's syntax."""
    if _is_symbolic(value):
        from sympy import Float, Rational

        from ibpred.api.symbolic import mathematica_text

        return mathematica_text(value.xreplace({x: Rational(_number(x)) for x in value.atoms(Float)}))
    return _integral(value)


def _braced(sums: Any) -> str:
    return "{" + ",\n".join(_each(_sum, sums)) + "}"


def _list(origin: str, value: Any) -> Any:
    """A file, or else the entries that it would list."""
    return value if _is_file(value) else Inline(origin, _braced(value))


def _amplitudes(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        text = "".join(f"{_word(name)} = {_sum(x)};\n" for name, x in value.items())
        return [Inline("amplitudes", text, list(filter(_is_symbolic, value.values())))]
    given = _several(value)
    files, sums = list(filter(_is_file, given)), [x for x in given if not _is_file(x)]
    if wrong := [x for x in sums if not _is_symbolic(x)]:
        raise _WrongType("a path or a SymPy expression", wrong[0])
    if sums:
        files.append(Inline("amp", _sum(value) if _is_symbolic(value) else _braced(sums), sums))
    return files


_KINDS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(
        ("maximal_cut", "truncate_eps", "symmetries", "eps", "apart", "steps", "verify", "gram", "verbose"),
        _flag,
    ),
    **dict.fromkeys(
        ("rank", "dots", "series", "shift", "jobs", "max_legs", "max_dimension", "integral_ordering", "seed"),
        _integer,
    ),
    **dict.fromkeys(("prime", "sector"), _integer_or_text),
    **dict.fromkeys(("family", "scheduler", "algorithm", "basis", "format"), _word),
    "dimension": _formula,
    **dict.fromkeys(("variables", "topologies"), partial(_each, _word)),
    **{name: partial(_list, name) for name in ("prefer", "letters")},
    "spec": _spec,
    "job": _file,
    "work_dir": _file,
    "path": _file,
    "order": _integer,
    "digits": _integer,
    "d0": _integer,
    "substitute": _substitutions,
    "targets": partial(_each, _file),
    "integrals": partial(_each, _integral),
    "numerators": partial(_each, _formula),
    "amplitudes": _amplitudes,
    "at": _point,
    "values": _values,
    "points": _points,
}
