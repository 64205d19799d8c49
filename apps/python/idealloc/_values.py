"""Turns Python's values into arrays and settings for the C++ code."""

import array
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from ._core import Error

Integers = Iterable[int]
Size = int | str
"""Bytes, as a number or as a text such as "64KiB"."""
Capacity = Size | Mapping[str, Size]
Path = str | os.PathLike[str]


def integers(name: str, values: Any, blank: int | None = None) -> Any:
    """A buffer of 64-bit integers. NumPy is used only if the values come from it."""
    if isinstance(values, array.array) and values.typecode == "q":
        return values
    if hasattr(values, "__array__"):
        import numpy
        given = numpy.asarray(values)
        if given.ndim != 1:
            raise Error(f"{name} must have one axis, and has {given.ndim}")
        if given.dtype.kind in "iu" and numpy.can_cast(given.dtype, numpy.int64):
            return numpy.ascontiguousarray(given, numpy.int64)
        values = given.tolist()
    if isinstance(values, (str, bytes)) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list or an array of integers")
    values = values if isinstance(values, list) else list(values)
    try:
        return array.array("q", values)
    except (TypeError, OverflowError):
        return array.array("q", (_integer(name, index, blank if value is None else value)
                                 for index, value in enumerate(values)))


def _integer(name: str, index: int, value: Any) -> int:
    is_exact_float = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    if not is_exact_float and not hasattr(value, "__index__"):
        raise Error(f"{name}[{index}] is {value!r}, which is not an integer")
    if not -2**63 <= int(value) < 2**63:
        raise Error(f"{name}[{index}] is {value}, which overflows 63 bits")
    return int(value)


def capacities(capacity: Capacity | None) -> dict[str, object]:
    """As the keywords of `Settings`."""
    if isinstance(capacity, Mapping):
        return {"pool_capacities": dict(capacity)}
    return {"capacity": capacity}


def pass_on_warnings(notes: Iterable[str]) -> None:
    """To the caller of the public function that calls this."""
    for note in notes:
        if ": warning: " in note:
            warnings.warn(note, stacklevel=3)
