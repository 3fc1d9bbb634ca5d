"""Classes that only hold values."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[T]) -> type[T]:
    """A dataclass that equals only itself, and that mypy keeps frozen.

    Only `__init__` is generated, since each such method slows down every start.
    """
    cls.__repr__ = _text  # type: ignore[method-assign]
    return dataclass(eq=False, repr=False)(cls)


def _text(self: Any) -> str:
    return f"{type(self).__name__}({', '.join(f'{x.name}={getattr(self, x.name)!r}' for x in fields(self))})"
