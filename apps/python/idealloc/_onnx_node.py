"""The outputs of one ONNX node whose inputs are known, from a model of that node alone.

ONNX's inference is quick, but is wrong for some operators, and does not know onnxruntime's own. So
where it is in doubt, onnxruntime runs the node on blank inputs, and has the last word.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy
import onnx
from onnx import helper, numpy_helper, shape_inference

from . import _onnx_runtime as runtime
from ._onnx_operators import DEPEND_ON_DATA, EXACT, is_onnxs, is_runtimes, is_standard
from ._onnx_tensor import Shape, Tensor
from ._onnx_values import MOST_ELEMENTS, attributes_of, slices_of

Inputs = list[Tensor | None]  # None for an optional one that is left out.

IR_VERSION = 10
MOST_PARAMETERS = 16  # A larger tensor holds data, and no shape or scale.
FLOATS = (onnx.TensorProto.FLOAT, onnx.TensorProto.FLOAT16, onnx.TensorProto.DOUBLE)
WHOLE_NUMBERS = (onnx.TensorProto.INT32, onnx.TensorProto.INT64, onnx.TensorProto.BOOL)


def matters(tensor: Tensor) -> bool:
    """Whether its value is known, and could bear on a shape."""
    return tensor.value is not None and (tensor.kind in WHOLE_NUMBERS
                                         or tensor.elements <= MOST_PARAMETERS)


class NodeShapes:
    """Nodes that differ only in their names and weights are worked out once."""

    def __init__(self, model: onnx.ModelProto) -> None:
        self.versions = {one.domain: one.version for one in model.opset_import}
        self.versions.setdefault("", self.versions.pop("ai.onnx", 17))
        self.unchecked: set[str] = set()  # Operators whose inference onnxruntime has not confirmed.
        self._answers: dict[bytes, tuple[list[Tensor], bool]] = {}

    def outputs_of(self, node: onnx.NodeProto, inputs: Inputs) -> tuple[list[Tensor], bool]:
        """One for each of its outputs, and whether they are beyond doubt."""
        model = self._model_of(node, inputs)
        key = model.SerializeToString()
        if key not in self._answers:
            self._answers[key] = self._work_out(model, inputs)
        outputs, is_sure = self._answers[key]
        return [replace(one) for one in outputs], is_sure

    def _model_of(self, node: onnx.NodeProto, inputs: Inputs) -> onnx.ModelProto:
        model = onnx.ModelProto(ir_version=IR_VERSION)
        model.opset_import.extend(helper.make_opsetid(*one) for one in self.versions.items())
        graph = model.graph
        graph.name = "node"
        own = graph.node.add(op_type=node.op_type, attribute=node.attribute,
                             domain="" if is_standard(node) else node.domain)
        for at, tensor in enumerate(inputs):
            own.input.append("" if tensor is None else f"in{at}")
            if tensor is not None and matters(tensor):
                graph.initializer.append(numpy_helper.from_array(tensor.value, f"in{at}"))
            elif tensor is not None:
                graph.input.append(helper.make_tensor_value_info(f"in{at}", tensor.kind,
                                                                 tensor.shape))
        own.output.extend(f"out{at}" if name else "" for at, name in enumerate(node.output))
        return model

    def _work_out(self, model: onnx.ModelProto, inputs: Inputs) -> tuple[list[Tensor], bool]:
        node = model.graph.node[0]
        outputs = _infer(model) if is_onnxs(node) else [Tensor() for _ in node.output]
        named = [one for one, name in zip(outputs, node.output) if name]
        is_inferred = all(one.is_known for one in named)
        is_constant = not model.graph.input
        wants_values = is_constant and all(
            one.kind in WHOLE_NUMBERS and one.elements <= MOST_ELEMENTS for one in named)
        is_exact = is_inferred and is_standard(node) and node.op_type in EXACT
        if is_exact and node.op_type == "Slice":
            outputs[0].shape = _sliced(node, inputs) or outputs[0].shape
        if is_exact and not wants_values:
            return outputs, True
        if is_constant or is_inferred or _may_be_tried(node, inputs):
            if tried := runtime.try_out(model, inputs, wants_values):
                return tried, True
            if tried is not None and not is_inferred:
                return [Tensor(one.kind, depends_on_data=True) for one in outputs], False
        if is_inferred and not is_exact:
            self.unchecked.add(node.op_type)
            if is_standard(node) and node.op_type in CORRECTIONS:
                other = CORRECTIONS[node.op_type](node, inputs)
                if other and len(other) == len(outputs[0].shape or ()):
                    outputs[0].shape = tuple(map(max, other, outputs[0].shape or ()))
        return outputs, is_exact


def _infer(model: onnx.ModelProto) -> list[Tensor]:
    try:
        found = {value.name: value.type.tensor_type
                 for value in shape_inference.infer_shapes(model).graph.value_info}
    except (shape_inference.InferenceError, RuntimeError, ValueError):
        found = {}
    outputs = []
    for name in model.graph.node[0].output:
        kind = found.get(name, onnx.TypeProto.Tensor())
        shape = tuple(one.dim_value if one.HasField("dim_value") else -1 for one in kind.shape.dim)
        is_whole = kind.HasField("shape") and min(shape, default=0) >= 0
        outputs.append(Tensor(kind.elem_type, shape if is_whole else None))
    return outputs


def _may_be_tried(node: onnx.NodeProto, inputs: Inputs) -> bool:
    """Whether blank inputs give the shapes that real ones would, though ONNX cannot tell them."""
    if node.op_type in DEPEND_ON_DATA:
        return False
    if is_runtimes(node):
        return bool(node.op_type != "Range")
    return is_onnxs(node) and all(
        tensor is None or matters(tensor)
        or tensor.kind in FLOATS and tensor.elements > MOST_PARAMETERS for tensor in inputs)


def _sliced(node: onnx.NodeProto, inputs: Inputs) -> Shape | None:
    """ONNX's inference and onnxruntime differ on the ends of a slice that goes backwards."""
    if inputs[0] is None or any(one is not None and one.value is None for one in inputs[1:]):
        return None
    shape = inputs[0].shape or ()
    parts = slices_of(attributes_of(node), shape, *(one and one.value for one in inputs[1:]))
    return tuple(len(range(extent)[part]) for extent, part in zip(shape, parts))


def _resized(node: onnx.NodeProto, inputs: Inputs) -> Shape | None:
    """Runtimes multiply in single precision, where 10 times 0.7 is 7. ONNX may make it 6."""
    scales = inputs[min(len(inputs) - 1, 2)]
    if inputs[0] is None or scales is None or scales.value is None or scales.kind not in FLOATS:
        return None
    shape = list(inputs[0].shape or ())
    for axis, scale in zip(attributes_of(node).get("axes", range(len(shape))), scales.value):
        shape[axis] = math.floor(numpy.float32(shape[axis]) * numpy.float32(scale))
    return tuple(shape) if scales.elements else None


def _summed(node: onnx.NodeProto, inputs: Inputs) -> Shape | None:
    """ONNX takes an axis of Einsum from the first input that has it, where it may be broadcast."""
    equation = attributes_of(node)["equation"].decode().replace(" ", "")
    # Each extent stands in as 1, or as a small number of its own.
    extents = sorted({1, *(extent for one in inputs if one for extent in one.shape or ())})
    extents.sort(key=lambda extent: extent != 1)
    try:
        small = numpy.einsum(equation, *(
            numpy.zeros([extents.index(extent) + 1 for extent in one.shape or ()])
            for one in inputs if one))
    except ValueError:
        return None
    return tuple(extents[extent - 1] for extent in small.shape)


# For when onnxruntime is not there. The larger extent is taken.
CORRECTIONS: dict[str, Callable[[Any, Inputs], Shape | None]] = {
    "Resize": _resized, "Upsample": _resized, "Einsum": _summed}
