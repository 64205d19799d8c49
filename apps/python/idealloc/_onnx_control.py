"""The shapes that go into and come out of the subgraphs of If, Loop and Scan."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import replace

import onnx

from ._core import Error
from ._onnx_node import Inputs
from ._onnx_operators import is_standard
from ._onnx_tensor import Tensor, bound_of
from ._onnx_values import attributes_of

MOST_ROUNDS_FOLLOWED = 1024


def _role(node: onnx.NodeProto) -> str:
    """The first Scan had a batch axis, and is left to the file's own shapes."""
    is_old_scan = node.op_type == "Scan" and node.input[:1] == [""]
    return str(node.op_type) if is_standard(node) and not is_old_scan else ""


def branch_taken(node: onnx.NodeProto, inputs: Inputs) -> int | None:
    """0 for an If that always takes its first branch, and 1 for its second."""
    condition = _constant_of(inputs) if _role(node) == "If" else None
    if condition is None or condition.is_bound:
        return None
    return 0 if condition.value.all() else 1


def _constant_of(inputs: Inputs) -> Tensor | None:
    """The first input, if no run can give it another value, or a higher one."""
    first = next(iter(inputs), None)
    return first if first and first.value is not None and not first.is_default else None


def _most_rounds(inputs: Inputs) -> int | None:
    count = _constant_of(inputs)
    return None if count is None else max(int(count.value.max(initial=0)), 0)


def bounded(node: onnx.NodeProto, inputs: Inputs, given: Mapping[str, Tensor],
            run_body: Callable[[list[Tensor]], list[Tensor]]) -> Inputs:
    """The inputs, with the most that a Loop may carry in place of what it starts with.

    That is what the user has given for the loop's output or its body's input. Otherwise the shapes
    are followed from round to round, until they stay the same or the last round is reached.
    """
    if _role(node) != "Loop":
        return inputs
    carried = [one or Tensor() for one in inputs[2:]]
    body = attributes_of(node)["body"]
    bounds = [given.get(inner.name) or given.get(name)
              for inner, name in zip(body.input[2:], node.output)]
    rounds = _most_rounds(inputs)
    is_followed = rounds is not None and rounds <= MOST_ROUNDS_FOLLOWED
    for round_number in range(MOST_ROUNDS_FOLLOWED):
        results = run_body(passed_to_body(node, [*inputs[:2], *carried]))[1:]
        has_changed = False
        for at, (name, before, after, bound) in enumerate(
                zip(node.output, carried, results, bounds)):
            if not before.is_known or not after.is_known or (
                    before.shape == after.shape and not bound):
                continue
            is_last = round_number + 1 >= (rounds or 0)
            shape = bound_of([before.shape, (bound or after).shape])
            if shape is None or shape != before.shape and not bound and not is_followed:
                raise Error(f'tensor "{name}" changes its shape from round to round of a loop. '
                            f"Give the most that it grows to: --shape {shlex.quote(name)}=N,N,...")
            shape = before.shape if is_last and not bound else shape
            has_changed |= shape != before.shape
            carried[at] = replace(before, shape=shape, is_bound=True)
        if not has_changed:
            break
    return [*inputs[:2], *carried]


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


def outputs_of_call(node: onnx.NodeProto, inputs: Inputs, given: Mapping[str, Tensor],
                    results: list[list[Tensor]]) -> list[Tensor]:
    """`results` are the outputs of each of its subgraphs, and `given` the user's shapes."""
    outputs = []
    if _role(node) == "If" and len(results) == 2:
        taken = branch_taken(node, inputs)
        for both in zip(*results):
            shapes = [one.shape for one in (both if taken is None else [both[taken]])]
            outputs.append(Tensor(both[taken or 0].kind, bound_of(shapes),
                                  is_bound=len(set(shapes)) > 1))
    elif _role(node) in ("Loop", "Scan") and len(results) == 1:
        outputs = _outputs_of_loop(node, [one or Tensor() for one in inputs], results[0])
        # The body's result is one round beyond the user's bound, which no run reaches.
        for name, output, carried in zip(node.output, outputs, inputs[2:]):
            if node.op_type == "Loop" and name in given and carried and carried.is_bound:
                output.shape = carried.shape
    for one in outputs:
        one.depends_on_data = not one.is_known and all(
            result.is_known for body in results for result in body)
    return (outputs + [Tensor() for _ in node.output])[:len(node.output)]


def _outputs_of_loop(node: onnx.NodeProto, inputs: list[Tensor],
                     results: list[Tensor]) -> list[Tensor]:
    """What it gathers has at most a row for each round."""
    if node.op_type == "Loop":
        carried, results = inputs[2:], results[1:]
        rounds = _most_rounds([*inputs])
    else:
        count, axes = _scanned_axes(node)
        carried = inputs[:count]
        rounds = next(iter((inputs[count].shape or ())[axes[0]:]), None)
    outputs = [Tensor(after.kind, bound_of([before.shape, after.shape]), is_bound=before.is_bound)
               for before, after in zip(carried, results)]
    for name, before, after in zip(node.output, carried, results):
        if (before.is_known and after.is_known and before.shape != after.shape
                and not before.is_bound):
            raise Error(f'tensor "{name}" changes its shape from round to round of a Scan')
    axes = attributes_of(node).get("scan_output_axes", [0] * len(results))
    for row, axis in zip(results[len(carried):], axes):
        outputs.append(Tensor(row.kind))
        if rounds is not None and row.shape is not None:
            axis %= len(row.shape) + 1
            outputs[-1].shape = (*row.shape[:axis], rounds, *row.shape[axis:])
    return outputs
