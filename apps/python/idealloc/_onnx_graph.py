"""An ONNX model's activations, as a graph for the C++ code."""

from collections import ChainMap
from typing import Any

import onnx

from ._core import Error
from ._onnx_control import bounded, branch_taken, outputs_of_call, passed_to_body
from ._onnx_given import Given
from ._onnx_missing import Missing
from ._onnx_model import load, subgraphs_of
from ._onnx_node import Inputs
from ._onnx_operators import VIEWS, is_known, is_random, is_standard, operands_in_place
from ._onnx_shapes import Declared, Shapes, stored
from ._onnx_tensor import BITS, Tensor

Scope = ChainMap[str, Tensor]
"""The first map is that of the innermost graph."""


def read_onnx(content: bytes, path: str, dimensions: list[str],
              shapes: list[str]) -> dict[str, Any]:
    model = load(content, path)
    builder = GraphBuilder(Shapes(model, Given(model, dimensions, shapes)))
    builder.add_graph(model.graph, ChainMap(), [], has_defaults=model.ir_version >= 4)
    builder.shapes.missing.refuse_if_any()
    return {"tensors": builder.tensors, "subgraphs": builder.subgraphs,
            "notes": builder.notes + builder.shapes.notes()}


def names_read(graph: onnx.GraphProto) -> set[str]:
    return {value.name for value in graph.output}.union(
        *(node.input for node in graph.node),
        *(names_read(subgraph) for node in graph.node for subgraph in subgraphs_of(node)))


def numbers_of(tensors: Inputs) -> list[int]:
    return [one.number for one in tensors if one is not None and one.number is not None]


class GraphBuilder:
    def __init__(self, shapes: Shapes) -> None:
        self.shapes = shapes
        self.tensors: list[tuple[str, int]] = []
        self.subgraphs: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.names = {"", "-1"}

    def add_graph(self, graph: onnx.GraphProto, outer: Scope, passed: list[Tensor],
                  has_defaults: bool = False) -> tuple[list[Tensor], set[int]]:
        """Returns its outputs, and the outer tensors that it uses: its caller's inputs.

        With `has_defaults`, an initializer that is also an input may be replaced when it runs. It
        then takes no memory here, unless its shape can change too.
        """
        scope = outer.new_child({one.name: stored(one) for one in graph.initializer})
        for value in graph.input if has_defaults else []:
            if default := scope.maps[0].get(value.name):
                default.is_default = True
                if any(not one.HasField("dim_value") for one in value.type.tensor_type.shape.dim):
                    del scope[value.name]
        scope.update({one.values.name: Tensor(one.values.data_type, tuple(one.dims))
                      for one in graph.sparse_initializer})
        for name in scope.maps[0]:
            self._refuse_shape_of_constant(name)
        declared = {value.name: value.type for value in [*graph.value_info, *graph.output]}
        first, read = len(self.tensors), names_read(graph)
        own: dict[str, Any] = {"operators": [], "inputs": []}
        self.subgraphs.append(own)
        for at, value in enumerate(graph.input):
            if value.name not in scope.maps[0]:
                scope[value.name] = self.shapes.of_input(value, next(iter(passed[at:]), None))
                own["inputs"].append(self._add_activation(value.name, scope[value.name]))
        captured = set()
        for place, node in enumerate(graph.node):
            if operator := self._operator(node, declared, scope, read):
                captured |= {tensor for tensor in operator["inputs"] if tensor < first}
                for key in "inputs", "views", "in_place":
                    operator[key] = [tensor for tensor in operator[key] if tensor >= first]
                own["operators"].append({"place": place, **operator})
        outputs = self._look_up([value.name for value in graph.output], scope)
        own["outputs"] = [tensor for tensor in numbers_of(outputs) if tensor >= first]
        return ([one or Tensor() for one in outputs],
                captured | {tensor for tensor in numbers_of(outputs) if tensor < first})

    def _call(self, node: onnx.NodeProto, inputs: Inputs,
              scope: Scope) -> tuple[list[Tensor], dict[str, Any]]:
        """The outputs of a node with subgraphs, and the start of its operator."""
        operator: dict[str, Any] = {"inputs": numbers_of(inputs), "calls": []}
        results = []
        inputs = bounded(node, inputs, self.shapes.given.shapes,
                         lambda passed: self._try_body(subgraphs_of(node)[0], scope, passed))
        for at, body in enumerate(subgraphs_of(node)):
            operator["calls"].append(len(self.subgraphs))
            missing = self.shapes.missing
            if branch_taken(node, inputs) not in (None, at):
                self.shapes.missing = Missing()  # A branch that never runs need make no sense.
            outputs, captured = self.add_graph(body, scope, passed_to_body(node, inputs))
            self.shapes.missing = missing
            results.append(outputs)
            operator["inputs"] += sorted(captured)
        outputs = outputs_of_call(node, inputs, self.shapes.given.shapes, results)
        _inherit(outputs, [one for result in results for one in result])
        return outputs, operator

    def _try_body(self, body: onnx.GraphProto, scope: Scope, passed: list[Tensor]) -> list[Tensor]:
        """Its outputs, without adding it."""
        missing, self.shapes.missing = self.shapes.missing, Missing()
        outputs, _ = GraphBuilder(self.shapes).add_graph(body, scope, passed)
        self.shapes.missing = missing
        return outputs

    def _operator(self, node: onnx.NodeProto, declared: Declared, scope: Scope,
                  read: set[str]) -> dict[str, Any] | None:
        """None if it computes constants."""
        inputs = self._look_up(list(node.input), scope)
        if has_bodies := bool(subgraphs_of(node)):
            outputs, operator = self._call(node, inputs, scope)
            is_sure = True
        else:
            outputs, is_sure = self.shapes.work_out(node, inputs)
            operator = {"inputs": numbers_of(inputs), "calls": []}
        given = [one for one in inputs if one is not None]
        _inherit(outputs, given)
        has_effects = is_random(node) or has_bodies or not is_known(node)
        is_constant = not has_effects and (not operator["inputs"] or any(
            one.value is not None and not one.is_bound for one in outputs))
        made = {name: one for name, one in zip(node.output, outputs) if name}
        scope.update(made)
        if node.op_type == "Dropout" and is_known(node) and not is_constant and any(
                name and name not in read for name in node.output[1:2]):
            del made[node.output[1]]
            self.notes.append(f'note: the mask "{node.output[1]}" is optional and unused, so it '
                              "needs no memory")
        for name, tensor in made.items():
            if tensor.value is not None and not tensor.is_bound:
                self._refuse_shape_of_constant(name)
            is_stale = self.shapes.settle(name, tensor, node, given, is_sure and tensor.is_known,
                                          declared)
            if not tensor.is_known and (not is_constant or tensor.depends_on_data):
                self.shapes.missing.add_output(name, tensor, node, given, is_stale)
        if is_constant:
            return None

        def alike(count: int) -> list[int]:
            if len(made) != 1 or has_effects:
                return []
            output, = made.values()
            same = [one for one in inputs[:count] if one is not None and (
                one.elements, BITS.get(one.kind)) == (output.elements, BITS.get(output.kind))]
            return [number for number in dict.fromkeys(numbers_of([*same]))
                    if number not in numbers_of(inputs[count:])]

        # An operand that is smaller than its bound may be broadcast, and so be read again.
        may_broadcast = (any(one.is_bound for one in given)
                         and sum(one.elements > 1 for one in given) > 1)
        return operator | {
            "kind": node.op_type, "has_effects": has_effects, "is_unknown": not is_known(node),
            "outputs": [self._add_activation(name, tensor) for name, tensor in made.items()],
            "views": alike(1) if node.op_type in VIEWS and is_standard(node) else [],
            "in_place": [] if may_broadcast else alike(operands_in_place(node))}

    def _refuse_shape_of_constant(self, name: str) -> None:
        if name in self.shapes.given.shapes:
            raise Error(f'--shape: tensor "{name}" is a constant, whose shape is known')

    @staticmethod
    def _look_up(names: list[str], scope: Scope) -> Inputs:
        for name in names:
            if name and name not in scope:
                raise Error(f'tensor "{name}" is read before anything makes it. The nodes must be '
                            "in topological order")
        return [scope[name] if name else None for name in names]

    def _add_activation(self, name: str, tensor: Tensor) -> int:
        if tensor.is_known and tensor.kind not in BITS:
            self.shapes.missing.add_unsized(name, tensor.kind)
        if tensor.size >= 2**48:
            raise Error(f'tensor "{name}" has the shape {tensor}, which is 256 TiB or more')
        tensor.number = len(self.tensors)
        while name in self.names:
            name += f"#{tensor.number}"
        self.names.add(name)
        self.tensors.append((name, tensor.size if tensor.is_known else 0))
        return tensor.number


def _inherit(outputs: list[Tensor], sources: list[Tensor]) -> None:
    for one in outputs:
        one.is_changed |= any(source.is_changed for source in sources)
        one.is_bound |= any(source.is_bound for source in sources)
        one.is_scaled |= any(source.is_scaled for source in sources)
