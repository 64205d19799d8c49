"""The shapes that ONNX's operators on sequences make. A sequence is planned as one buffer."""

import math

import numpy
import onnx

from ._onnx_tensor import Shape, Tensor, bound_of
from ._onnx_values import attributes_of


def _sequence(kind: int, items: list[Shape]) -> Tensor:
    return Tensor(kind, (sum(map(math.prod, items)),), items=items)


def _with_extent(shape: Shape, axis: int, *extent: int) -> Shape:
    return (*shape[:axis], *extent, *shape[axis:][1:])


def _split(node: onnx.NodeProto, data: Tensor, split: Tensor | None = None) -> Tensor:
    attributes = attributes_of(node)
    shape, axis = data.shape or (), attributes.get("axis", 0)
    if split is None:
        extent = [1] * attributes.get("keepdims", 1)
        return _sequence(data.kind, [_with_extent(shape, axis, *extent)] * shape[axis])
    if split.value is None:
        return Tensor(data.kind, (data.elements,))
    extents = split.value.tolist()
    if split.value.ndim == 0:
        extents = [min(extents, shape[axis] - start) for start in range(0, shape[axis], extents)]
    return _sequence(data.kind, [_with_extent(shape, axis, extent) for extent in extents])


def _item(kind: int, items: list[Shape], position: Tensor) -> Tensor:
    if position.value is not None and not position.is_bound:
        return Tensor(kind, items[position.value.item()])
    return Tensor(kind, bound_of([*items]), is_bound=len(set(items)) > 1)


def _joined(node: onnx.NodeProto, kind: int, items: list[Shape]) -> Tensor:
    attributes = attributes_of(node)
    axis, first = attributes["axis"], items[0]
    if not attributes.get("new_axis"):
        return Tensor(kind, _with_extent(first, axis, sum(item[axis] for item in items)))
    axis %= len(first) + 1
    return Tensor(kind, (*first[:axis], len(items), *first[axis:]))


def output_of(node: onnx.NodeProto, inputs: list[Tensor]) -> Tensor:
    """Of a node that makes or reads a sequence. It is unknown for any but these operators."""
    try:
        kind, items = inputs[0].kind, inputs[0].items
        match node.op_type, items:
            case "SplitToSequence", None:
                return _split(node, *inputs)
            case "SequenceConstruct", None:
                return _sequence(kind, [one.shape or () for one in inputs])
            case "Identity", [*shapes]:
                return _sequence(kind, shapes)
            case "SequenceAt", [*shapes]:
                return _item(kind, shapes, inputs[1])
            case "SequenceLength", [*shapes]:
                return Tensor(onnx.TensorProto.INT64, (), numpy.array(len(shapes), numpy.int64))
            case "ConcatFromSequence", [*shapes]:
                return _joined(node, kind, shapes)
    except (LookupError, TypeError, ValueError):
        pass  # The node is malformed.
    return Tensor()
