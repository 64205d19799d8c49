"""Settles each ONNX tensor's shape, from what is worked out, declared in the file, and given."""

from collections.abc import Mapping
from dataclasses import replace

import onnx
from onnx import helper

from . import _onnx_runtime as runtime
from . import _onnx_sequences as sequences
from ._core import Error
from ._onnx_given import Given
from ._onnx_missing import Missing
from ._onnx_node import Inputs, NodeShapes
from ._onnx_operators import DEPEND_ON_DATA, VIEWS, is_onnxs, is_random, is_standard
from ._onnx_tensor import Tensor
from ._onnx_values import evaluate, evaluate_shape, type_code

Declared = Mapping[str, onnx.TypeProto]


def stored(tensor: onnx.TensorProto) -> Tensor:
    node = helper.make_node("Constant", [], ["value"], value=tensor)
    return Tensor(tensor.data_type, tuple(tensor.dims),
                  None if tensor.external_data else evaluate(node, []))


class Shapes:
    def __init__(self, model: onnx.ModelProto, given: Given) -> None:
        self.given = given
        self.missing = Missing()
        self._nodes = NodeShapes(model)
        self._notes: dict[str, None] = {}  # A set that keeps its order, as is the next.
        self._trusted: dict[str, None] = {}  # Operators whose shapes are the file's alone.

    def notes(self) -> list[str]:
        notes = list(self._notes)
        if self._trusted:
            notes.append(f"note: the shapes of {', '.join(self._trusted)} are taken from the file, "
                         "unchecked. If they depend on the data, give bounds with --shape")
        if self._nodes.unchecked:
            why = "could not run them" if runtime.module() else "is not installed"
            notes.append(f"note: the shapes of {', '.join(sorted(self._nodes.unchecked))} are by "
                         f"ONNX's rules alone, since onnxruntime {why}")
        return notes

    def of_input(self, value: onnx.ValueInfoProto, passed: Tensor | None) -> Tensor:
        """`passed` is what a loop hands to this input of its body."""
        tensor = self.given.declared(value.type)
        dimensions = value.type.tensor_type.shape.dim
        if passed is not None:
            tensor = replace(passed, value=None, number=None, is_default=False)
        if given := self.given.shapes.get(value.name):
            shape = given.shape or ()
            tensor.is_changed |= value.type.tensor_type.HasField("shape") and (
                len(dimensions) != len(shape) or any(
                    self.given.extent_of(one) not in (None, extent)
                    for one, extent in zip(dimensions, shape)))
            tensor.kind, tensor.shape = given.kind or tensor.kind, shape
        tensor.is_scaled |= any(not one.HasField("dim_value") and extent > 1
                                for one, extent in zip(dimensions, tensor.shape or ()))
        if not tensor.is_known and (passed is None or not self.missing.causes):
            self.missing.add_input(value.name, value.type, self.given.missing_symbols(value.type))
        return tensor

    def work_out(self, node: onnx.NodeProto, inputs: Inputs) -> tuple[list[Tensor], bool]:
        """The outputs of a node that has no subgraph, and whether they are beyond doubt."""
        given = [one for one in inputs if one is not None]
        if not all(one.is_known for one in given):
            return [Tensor() for _ in node.output], False
        outputs, is_sure = self._outputs_of(node, inputs)
        has_defaults = any(one.is_default for one in given)
        if has_defaults and node.op_type not in VIEWS:
            others, _ = self._outputs_of(node, [
                replace(one, value=None) if one and one.is_default else one for one in inputs])
            outputs = [one if other.is_known else Tensor(one.kind, hint=one.shape)
                       for one, other in zip(outputs, others)]
        # ONNX's own operators leave a shape open only if it takes a value to tell.
        has_data = has_defaults or any(one.number is not None for one in given)
        # The most that a subtrahend or a divisor can be gives the least of the result.
        is_reversed = node.op_type in ("Neg", "Sub", "Div", "Mod") and any(
            one.is_bound for one in given[-1:])
        for one in outputs:
            one.depends_on_data |= not one.is_known and has_data and (
                is_onnxs(node) or node.op_type in DEPEND_ON_DATA or node.op_type == "Range")
            one.value = None if is_reversed else one.value
            one.is_default = has_defaults and one.value is not None
        return outputs, is_sure

    def _outputs_of(self, node: onnx.NodeProto, inputs: Inputs) -> tuple[list[Tensor], bool]:
        given = [one for one in inputs if one is not None]
        if is_standard(node) and ("Sequence" in node.op_type or any(one.items for one in given)):
            output = sequences.output_of(node, given)
            return [replace(output) for _ in node.output], True
        if is_standard(node) and len(node.output) == 1 and not is_random(node):
            if node.op_type == "Constant" and node.attribute and node.attribute[0].HasField("t"):
                return [stored(node.attribute[0].t)], True
            value = None
            if node.op_type in ("Shape", "Size") and len(inputs) == 1 and inputs[0]:
                value = evaluate_shape(node, list(inputs[0].shape or ()))
            elif all(one is None or one.value is not None for one in inputs):
                value = evaluate(node, [one.value if one else None for one in inputs])
            if value is not None:
                return [Tensor(type_code(value), value.shape, value)], True
        outputs, is_sure = self._nodes.outputs_of(node, inputs)
        for one in outputs if is_random(node) else []:
            one.value = None
        return outputs, is_sure

    def settle(self, name: str, tensor: Tensor, node: onnx.NodeProto, inputs: list[Tensor],
               is_sure: bool, declared: Declared) -> bool:
        """Completes an output of the node. Returns whether the file has a shape that is stale."""
        kind = declared.get(name, onnx.TypeProto())
        own = self.given.declared(kind)
        # A shape without symbols was written for one value of each, and nobody knows which.
        is_symbolic = any(one.dim_param for one in kind.tensor_type.shape.dim)
        is_stale = tensor.is_changed or tensor.is_scaled and not is_symbolic
        tensor.kind = tensor.kind or own.kind
        if given := self.given.shapes.get(name):
            wanted = Tensor(given.kind or tensor.kind, given.shape)
            if tensor.is_known and wanted.size < tensor.size:
                raise Error(f'--shape: tensor "{name}" has the shape {tensor}, which needs more '
                            f"than {wanted}")
            tensor.is_changed |= wanted.shape != (own.shape if own.is_known else wanted.shape)
            tensor.is_bound |= tensor.depends_on_data
            tensor.kind, tensor.shape = wanted.kind, wanted.shape
        elif tensor.depends_on_data and not (
                node.op_type in VIEWS and own.is_known and own.elements == inputs[0].elements):
            # The file has the shape of one run, or a symbol that it only happens to share.
            tensor.hint = tensor.hint or own.shape
        elif own.is_known and not is_stale and not is_sure:
            if tensor.is_known and tensor.size != own.size:
                self._notes[f'note: the file gives "{name}" the shape {own}, and the rules '
                            f"{tensor}. The larger is taken"] = None
            if not tensor.is_known and any(one.number is not None for one in inputs):
                self._trusted[node.op_type] = None
            if not tensor.is_known or own.size > tensor.size:
                tensor.kind, tensor.shape = own.kind, own.shape
        return own.is_known and is_stale
