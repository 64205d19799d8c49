"""The shapes that go into and come out of the subgraphs of If, Loop and Scan."""

from dataclasses import replace

import onnx

from ._core import Error
from ._onnx_node import Inputs
from ._onnx_operators import is_standard
from ._onnx_tensor import Tensor
from ._onnx_values import attributes_of


def _role(node: onnx.NodeProto) -> str:
    """The first Scan had a batch axis, and is left to the file's own shapes."""
    is_old_scan = node.op_type == "Scan" and node.input[:1] == [""]
    return str(node.op_type) if is_standard(node) and not is_old_scan else ""


def branch_taken(node: onnx.NodeProto, inputs: Inputs) -> int | None:
    """0 for an If that always takes its first branch, and 1 for its second."""
    if _role(node) != "If" or not inputs or inputs[0] is None or inputs[0].value is None:
        return None
    return 0 if inputs[0].value.all() else 1


def passed_to_body(node: onnx.NodeProto, inputs: Inputs) -> list[Tensor]:
    """Empty for a node that is no loop. What a loop carries starts out as it is given."""
    given = [one or Tensor() for one in inputs]
    if _role(node) == "Loop":
        return [Tensor(onnx.TensorProto.INT64, ()), Tensor(onnx.TensorProto.BOOL, ()), *given[2:]]
    if _role(node) != "Scan":
        return []
    carried, axes = _scanned_axes(node)
    for at, axis in enumerate(axes, carried):
        if shape := given[at].shape:
            given[at] = replace(given[at], shape=shape[:axis] + shape[axis:][1:])
    return given


def _scanned_axes(node: onnx.NodeProto) -> tuple[int, list[int]]:
    """How many of its inputs it carries, and the axis that it goes along in each of the others."""
    attributes = attributes_of(node)
    count = attributes.get("num_scan_inputs", 0)
    if not 0 < count <= len(node.input):
        raise Error(f'the Scan that makes "{node.output[0]}" has {count} inputs to scan')
    return len(node.input) - count, attributes.get("scan_input_axes", [0] * count)[:count]


def outputs_of_call(node: onnx.NodeProto, inputs: Inputs,
                    results: list[list[Tensor]]) -> list[Tensor]:
    """`results` are the outputs of each of its subgraphs."""
    outputs = []
    if _role(node) == "If" and len(results) == 2:
        taken = branch_taken(node, inputs)
        for both in zip(*results):
            one = both[taken or 0]
            is_fixed = taken is not None or both[0].shape == both[1].shape
            outputs.append(Tensor(one.kind, one.shape if is_fixed else None))
    elif _role(node) in ("Loop", "Scan") and len(results) == 1:
        outputs = _outputs_of_loop(node, [one or Tensor() for one in inputs], results[0])
    return (outputs + [Tensor() for _ in node.output])[:len(node.output)]


def _outputs_of_loop(node: onnx.NodeProto, inputs: list[Tensor],
                     results: list[Tensor]) -> list[Tensor]:
    """What it carries must keep its shape. What it gathers has at most a row for each round."""
    rounds = None
    if node.op_type == "Loop":
        carried, results = inputs[2:], results[1:]
        if inputs and inputs[0].value is not None:
            rounds = max(int(inputs[0].value.max(initial=0)), 0)
    else:
        count, axes = _scanned_axes(node)
        carried = inputs[:count]
        rounds = next(iter((inputs[count].shape or ())[axes[0]:]), None)
    for name, before, after in zip(node.output, carried, results):
        if before.is_known and after.is_known and before.shape != after.shape:
            raise Error(f'tensor "{name}" changes its shape from round to round of a loop, so it '
                        "has no fixed size. Export the model with that tensor padded")
    outputs = [Tensor(one.kind, one.shape) for one in results[:len(carried)]]
    axes = attributes_of(node).get("scan_output_axes", [0] * len(results))
    for row, axis in zip(results[len(carried):], axes):
        outputs.append(Tensor(row.kind))
        if rounds is not None and row.shape is not None:
            axis %= len(row.shape) + 1
            outputs[-1].shape = (*row.shape[:axis], rounds, *row.shape[axis:])
    return outputs
