"""Finds the shapes of an ONNX model's tensors, by turns of ONNX's inference and of folding.

What the file says of a computed tensor may date from other inputs, so it is used last.
"""

from collections.abc import Mapping
from typing import Any

import onnx
from onnx import helper, numpy_helper, shape_inference

from ._core import Error
from ._onnx_model import all_graphs, described, subgraphs_of
from ._onnx_values import evaluate, evaluate_shape

Types = dict[str, onnx.TypeProto]


def shape_of(kind: onnx.TypeProto | None) -> list[int] | None:
    """None unless all of it is known."""
    if kind is None or not kind.tensor_type.elem_type or not kind.tensor_type.HasField("shape"):
        return None
    shape = [one.dim_value if one.HasField("dim_value") else -1
             for one in kind.tensor_type.shape.dim]
    return shape if min(shape, default=0) >= 0 else None


def types_in(graph: onnx.GraphProto) -> Types:
    """Of its own tensors. Sibling subgraphs may use the same names."""
    types = {tensor.name: helper.make_tensor_type_proto(tensor.data_type, list(tensor.dims))
             for tensor in graph.initializer}
    for value in described(graph):
        if shape_of(types.get(value.name)) is None and value.type.WhichOneof("value"):
            types[value.name] = value.type
    return types


def is_standard(node: onnx.NodeProto) -> bool:
    return node.domain in ("", "ai.onnx")


class Inference:
    """Works on the model in place. Folded nodes become Constants, and keep their positions."""

    def __init__(self, model: onnx.ModelProto, given: Types) -> None:
        self.model = model
        self.given = given
        self.declared = [self._withhold(graph) for graph in all_graphs(model.graph)]
        for value in model.graph.input:
            if value.name in given:
                _set(model.graph, value.name, self._given(value.name, value.type))

    def run(self) -> onnx.ModelProto:
        while True:
            try:
                self.model = shape_inference.infer_shapes(self.model)
            except (shape_inference.InferenceError, RuntimeError, ValueError) as error:
                raise Error(f"ONNX cannot infer its shapes: {error}") from error
            if not self._fold(self.model.graph, {}, {}) and not self._fill_in():
                return self.model

    @staticmethod
    def _withhold(graph: onnx.GraphProto) -> Types:
        computed = {name for node in graph.node for name in node.output}
        declared = {}
        for value in [*graph.value_info, *graph.output]:
            if value.name in computed and value.type.HasField("tensor_type"):
                declared[value.name] = onnx.TypeProto()
                declared[value.name].CopyFrom(value.type)
                value.type.tensor_type.ClearField("shape")
        return declared

    def _given(self, name: str, known: onnx.TypeProto | None) -> onnx.TypeProto:
        kind = onnx.TypeProto()
        kind.CopyFrom(self.given[name])
        if not kind.tensor_type.elem_type and known is not None:
            kind.tensor_type.elem_type = known.tensor_type.elem_type
        return kind

    def _fold(self, graph: onnx.GraphProto, outer_values: Mapping[str, Any],
              outer_types: Types) -> bool:
        types = outer_types | types_in(graph)
        own = {value.name for value in graph.input}
        values = {name: value for name, value in outer_values.items() if name not in own}
        for tensor in graph.initializer:
            node = helper.make_node("Constant", [], [tensor.name], value=tensor)
            if not tensor.external_data and (value := evaluate(node, [])) is not None:
                values[tensor.name] = value
        has_changed = _bring_in(graph, {name: values[name] for name in outer_values
                                        if name in values})
        for node in graph.node:
            for subgraph in subgraphs_of(node):
                has_changed |= _seed_loop(node, subgraph, types)
                has_changed |= self._fold(subgraph, values, types)
            has_changed |= _close_loop(graph, node, types, values)
            if (value := _value_of(node, types, values)) is None:
                continue
            values[node.output[0]] = value
            if node.op_type != "Constant":
                node.CopyFrom(helper.make_node("Constant", [], [node.output[0]], node.name,
                                               value=numpy_helper.from_array(value)))
                has_changed = True
        return has_changed

    def _fill_in(self) -> bool:
        """Where a node's inputs are known and its output is not."""
        types: Types = {}
        has_changed = False
        for graph, declared in zip(all_graphs(self.model.graph), self.declared):
            types |= types_in(graph)
            for node in graph.node:
                if any(name and shape_of(types.get(name)) is None for name in node.input):
                    continue
                for name in node.output:
                    kind = declared.get(name)
                    if name in self.given:
                        kind = self._given(name, types.get(name, kind))
                    if kind and shape_of(types.get(name)) is None and shape_of(kind) is not None:
                        has_changed |= _set(graph, name, kind)
        return has_changed


def _value_of(node: onnx.NodeProto, types: Types, values: Mapping[str, Any]) -> Any:
    if not is_standard(node) or len(node.output) != 1:
        return None
    if node.op_type in ("Shape", "Size") and len(node.input) == 1:
        shape = shape_of(types.get(node.input[0]))
        return None if shape is None else evaluate_shape(node, shape)
    if any(name and name not in values for name in node.input) or any(
            attribute.t.external_data for attribute in node.attribute):
        return None
    return evaluate(node, [values.get(name) for name in node.input])


def _set(graph: onnx.GraphProto, name: str, kind: onnx.TypeProto) -> bool:
    """Returns whether that is news."""
    found = [value for value in described(graph) if value.name == name]
    is_news = shape_of(kind) is not None and all(shape_of(value.type) is None for value in found)
    for value in found or [graph.value_info.add(name=name)]:
        value.type.CopyFrom(kind)
    return is_news


def _bring_in(graph: onnx.GraphProto, outer_values: Mapping[str, Any]) -> bool:
    """ONNX's inference sees only the constants of a node's own graph."""
    needed = {name for node in graph.node for name in node.input if name in outer_values}
    for name in sorted(needed):
        graph.initializer.append(numpy_helper.from_array(outer_values[name], f"{name} (outer)"))
        graph.value_info.append(helper.make_tensor_value_info(
            f"{name} (outer)", graph.initializer[-1].data_type, outer_values[name].shape))
    for node in graph.node:
        node.input[:] = [f"{name} (outer)" if name in needed else name for name in node.input]
    return bool(needed)


def _is_loop(node: onnx.NodeProto) -> bool:
    return node.op_type == "Loop" and is_standard(node)


def _seed_loop(node: onnx.NodeProto, body: onnx.GraphProto, types: Types) -> bool:
    """ONNX allows for what a loop carries to change its shape. Here it starts out as given."""
    if not _is_loop(node):
        return False
    kinds = [helper.make_tensor_type_proto(code, [])
             for code in (onnx.TensorProto.INT64, onnx.TensorProto.BOOL)]
    kinds += [types.get(name, onnx.TypeProto()) for name in node.input[2:]]
    return any([_set(body, value.name, kind) for value, kind in zip(body.input, kinds)
                if shape_of(value.type) is None and shape_of(kind) is not None])


def _close_loop(graph: onnx.GraphProto, node: onnx.NodeProto, types: Types,
                values: Mapping[str, Any]) -> bool:
    """What it carries must keep its shape. What it gathers has at most a row for each round."""
    if not _is_loop(node) or len(bodies := subgraphs_of(node)) != 1:
        return False
    inner = types | types_in(bodies[0])
    carried = bodies[0].input[2:]
    has_changed = False
    for at, (name, value) in enumerate(zip(node.output, bodies[0].output[1:])):
        if (shape := shape_of(inner.get(value.name))) is None:
            continue
        if at < len(carried) and shape != shape_of(carried[at].type):
            raise Error(f'tensor "{name}" changes its shape from round to round of a loop, so it '
                        "has no fixed size. Export the model with that tensor padded")
        if at >= len(carried):
            if node.input[0] not in values:
                continue
            shape = [max(int(values[node.input[0]].item()), 0), *shape]
        if shape_of(types.get(name)) is None:
            has_changed |= _set(graph, name, helper.make_tensor_type_proto(
                inner[value.name].tensor_type.elem_type, shape))
    return has_changed
