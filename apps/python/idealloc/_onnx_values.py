"""Works out the small constants on which an ONNX graph's shapes depend."""

import math
from collections.abc import Callable
from typing import Any

import numpy
import onnx
from onnx import helper, numpy_helper

MOST_ELEMENTS = 1024

Array = Any
Attributes = dict[str, Any]


def numpy_type(code: int) -> Any:
    """The way to ask for this has changed between releases of onnx."""
    return numpy_helper.to_array(onnx.TensorProto(data_type=code, dims=[0])).dtype


def type_code(value: Array) -> int:
    return int(numpy_helper.from_array(numpy.zeros(0, value.dtype)).data_type)


def _axes(attributes: Attributes, axes: Array) -> tuple[int, ...] | None:
    axes = attributes.get("axes") if axes is None else axes
    return None if axes is None else tuple(int(axis) for axis in axes)


def _small(shape: Any) -> tuple[int, ...]:
    if math.prod(map(int, shape)) > MOST_ELEMENTS:
        raise ValueError("not small")
    return tuple(map(int, shape))


def slices_of(attributes: Attributes, shape: tuple[int, ...], *given: Array) -> tuple[slice, ...]:
    """Those of Slice, by axis. Going backwards, it differs from NumPy: a start before the first
    element means that one, and onnxruntime takes the largest integer as an end beyond it."""
    starts, ends, axes, steps = (*given, None, None)[:4] if given else (
        attributes["starts"], attributes["ends"], attributes.get("axes"), None)
    parts = [slice(None)] * len(shape)
    for at, axis in enumerate(range(len(starts)) if axes is None else axes):
        start, end, step = int(starts[at]), int(ends[at]), 1 if steps is None else int(steps[at])
        is_open = step < 0 and end in (2**31 - 1, 2**63 - 1)
        parts[axis] = slice(max(start, -shape[axis]), None if is_open else end, step)
    return tuple(parts)


def _divide(a: Array, b: Array) -> Array:
    """Integers round towards zero."""
    return a / b if a.dtype.kind == "f" else (a - numpy.fmod(a, b)) // b


def _constant(attributes: Attributes) -> Array:
    (name, value), = attributes.items()
    if name == "value":
        return numpy_helper.to_array(value)
    return numpy.array(value, numpy.int64 if name.startswith("value_int") else numpy.float32)


def _range(_: Attributes, start: Array, limit: Array, step: Array) -> Array:
    _small([max((limit.item() - start.item()) / step.item(), 0)])
    return numpy.arange(start.item(), limit.item(), step.item(), start.dtype)


PLAIN: dict[str, Callable[..., Array]] = {
    "Abs": numpy.abs, "Add": numpy.add, "And": numpy.logical_and, "Ceil": numpy.ceil,
    "Div": _divide, "Equal": numpy.equal, "Floor": numpy.floor, "Greater": numpy.greater,
    "Identity": numpy.copy, "Less": numpy.less, "Max": lambda a, b: numpy.maximum(a, b),
    "Min": lambda a, b: numpy.minimum(a, b), "Mul": numpy.multiply, "Neg": numpy.negative,
    "Not": numpy.logical_not, "Or": numpy.logical_or, "Sqrt": numpy.sqrt, "Sub": numpy.subtract,
    "Pow": lambda a, b: numpy.power(a, b).astype(a.dtype), "Where": numpy.where,
    "Expand": lambda data, shape: data * numpy.ones(_small(shape), data.dtype),
    "Reshape": lambda data, shape: data.reshape(
        [extent or data.shape[axis] for axis, extent in enumerate(shape)]),
}
WITH_ATTRIBUTES: dict[str, Callable[..., Array]] = {
    "Cast": lambda given, data: data.astype(numpy_type(given["to"])),
    "Concat": lambda given, *parts: numpy.concatenate(parts, given["axis"]),
    "Constant": _constant,
    "ConstantOfShape": lambda given, shape: numpy.full(
        _small(shape), numpy_helper.to_array(given["value"])[0] if given else numpy.float32(0)),
    "Gather": lambda given, data, at: numpy.take(data, at, given.get("axis", 0)),
    "Mod": lambda given, a, b: numpy.fmod(a, b) if given.get("fmod") else numpy.mod(a, b),
    "Range": _range,
    "ReduceProd": lambda given, data, axes=None: data.prod(
        _axes(given, axes), data.dtype, keepdims=bool(given.get("keepdims", 1))),
    "Slice": lambda given, data, *rest: data[slices_of(given, data.shape, *rest)],
    "Squeeze": lambda given, data, axes=None: data.squeeze(_axes(given, axes)),
    "Transpose": lambda given, data: data.transpose(given.get("perm")),
    "Unsqueeze": lambda given, data, axes=None: numpy.expand_dims(data, _axes(given, axes) or ()),
}


def attributes_of(node: onnx.NodeProto) -> Attributes:
    return {attribute.name: helper.get_attribute_value(attribute) for attribute in node.attribute}


def evaluate(node: onnx.NodeProto, inputs: list[Array]) -> Array | None:
    """None if the operator is not among these, or its result is not small or not defined."""
    try:
        with numpy.errstate(all="raise"):
            if node.op_type in PLAIN:
                result = PLAIN[node.op_type](*inputs)
            elif node.op_type in WITH_ATTRIBUTES:
                result = WITH_ATTRIBUTES[node.op_type](attributes_of(node), *inputs)
            else:
                return None
    except (ArithmeticError, LookupError, TypeError, ValueError, OSError):
        return None
    result = numpy.asarray(result)
    return result if result.size <= MOST_ELEMENTS and result.dtype.kind in "biuf" else None


def evaluate_shape(node: onnx.NodeProto, shape: list[int]) -> Array:
    """Of Shape and Size, which need no more of their input."""
    if node.op_type == "Size":
        return numpy.array(math.prod(shape), numpy.int64)
    given = attributes_of(node)
    return numpy.array(shape[given.get("start"):given.get("end")], numpy.int64)
