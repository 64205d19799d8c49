"""Has onnxruntime run a model of one node, to see the shapes that it really makes."""

import functools
from importlib import import_module
from typing import Any

import numpy
import onnx
from onnx import TensorProto, helper

from ._onnx_tensor import Tensor
from ._onnx_values import MOST_ELEMENTS, numpy_type

MOST_BYTES = 4 << 30
MOST_COUNTS = 16  # An input of this few whole numbers might be a shape or a count.
NUMPYS_TYPES = {*range(1, 8), *range(9, 16)}
COUNTS = (TensorProto.INT32, TensorProto.INT64)
QUIET = 4


@functools.cache
def module() -> Any:
    """None if it is not installed."""
    try:
        return import_module("onnxruntime")
    except ImportError:
        return None


def try_out(model: onnx.ModelProto, inputs: list[Tensor | None],
            wants_values: bool) -> list[Tensor] | None:
    """None if it cannot be run, and empty if the shapes depend on the inputs' values.

    The node's inputs are named in0, in1 and so on. Those that are the graph's inputs get blanks.
    """
    if module() is None or sum(one.size for one in inputs if one) > MOST_BYTES:
        return None
    blanks = {value.name: inputs[int(value.name[2:])] or Tensor() for value in model.graph.input}
    try:
        session = _session_for(model, blanks)
    except Exception:  # Its classes are pybind11's.
        return None
    node = model.graph.node[0]
    fixed = _lengths_of_attention(inputs) if node.op_type == "GroupQueryAttention" else {}
    fed = {name: one for name, one in blanks.items() if one.kind in NUMPYS_TYPES}
    has_counts = any(one.kind in COUNTS and one.elements <= MOST_COUNTS and name not in fixed
                     for name, one in fed.items())
    answers = [_run(session, list(node.output), wants_values,
                    {name: _blank(one, fixed.get(name, count)) for name, one in fed.items()})
               for count in ((0, 1, 2) if has_counts else (0,))]
    found = [answer for answer in answers if answer is not None]
    if len(found) < min(len(answers), 2):
        return None
    is_fixed = len({tuple(one.shape for one in answer) for answer in found}) == 1
    return found[0] if is_fixed else []


def _session_for(node_model: onnx.ModelProto, blanks: dict[str, Tensor]) -> Any:
    """NumPy lacks some types, so those go in as stored zeros, and only shapes come out."""
    model = onnx.ModelProto()
    model.CopyFrom(node_model)
    graph = model.graph
    for at, (name, one) in reversed(list(enumerate(blanks.items()))):
        if one.kind not in NUMPYS_TYPES:
            del graph.input[at]
            graph.initializer.add(name=name, dims=one.shape, data_type=one.kind,
                                  raw_data=bytes(one.size))
    for name in filter(None, list(graph.node[0].output)):
        graph.node.append(helper.make_node("Shape", [name], [f"{name} shape"]))
        graph.output.add(name=name)
        graph.output.add(name=f"{name} shape")
    options = module().SessionOptions()
    options.graph_optimization_level = module().GraphOptimizationLevel.ORT_DISABLE_ALL
    options.log_severity_level = QUIET
    options.intra_op_num_threads = 1
    options.enable_cpu_mem_arena = False
    return module().InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])


def _lengths_of_attention(inputs: list[Tensor | None]) -> dict[str, int]:
    """Its cache grows to the total length, which is at most the past and the new tokens."""
    query, _, _, past, _, _, total = (one or Tensor() for one in [*inputs, *[None] * 7][:7])
    if total.value is not None:
        length = int(total.value.max(initial=0))
    else:
        length = sum((query.shape or ())[1:2]) + sum((past.shape or ())[2:3])
    return {"in5": length - 1, "in6": length}


def _blank(tensor: Tensor, count: int) -> Any:
    """A small tensor of fractions may be a scale, which must not be 0."""
    blank = numpy.zeros(tensor.shape or (), numpy_type(tensor.kind))
    if tensor.kind in COUNTS and (tensor.elements <= MOST_COUNTS or count > 2):
        blank.fill(count)
    elif blank.dtype.kind == "f" and tensor.elements <= MOST_ELEMENTS:
        blank.fill(1)
    return blank


def _run(session: Any, names: list[str], wants_values: bool,
         feed: dict[str, Any]) -> list[Tensor] | None:
    """An empty name is an output that is left out."""
    wanted = [f"{name} shape" for name in names if name]
    wanted += filter(None, names if wants_values else [])
    options = module().RunOptions()
    options.log_severity_level = QUIET
    try:
        results = dict(zip(wanted, session.run(wanted, feed, options)))
        kinds = {one.name: TensorProto.DataType.Value(one.type[len("tensor("):-1].upper())
                 for one in session.get_outputs()}
    except Exception:  # Its classes are pybind11's.
        return None
    outputs = [Tensor(kinds[name], tuple(map(int, results[f"{name} shape"])), results.get(name))
               if name else Tensor() for name in names]
    for one in outputs:
        one.value = one.value if one.elements <= MOST_ELEMENTS else None
    return outputs
