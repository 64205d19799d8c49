"""An ONNX model's activations, as a graph for the C++ code."""

import math
from collections import ChainMap
from typing import Any, NoReturn

import onnx

from ._core import Error
from ._onnx_model import load, parse_shapes, set_dimensions, subgraphs_of
from ._onnx_shapes import Inference, Types, is_standard, shape_of, types_in

VIEWS = set("Dropout Flatten Identity Reshape Squeeze Unsqueeze".split())
# Each element of the output depends on no other element of an input of its size.
ELEMENTWISE = set("""
    Abs Acos Acosh Add And Asin Asinh Atan Atanh BatchNormalization BitShift Cast Ceil Celu Clip Cos
    Cosh Div Elu Erf Exp Floor Gelu HardSigmoid HardSwish LeakyRelu Log Max Mean Min Mish Mod Mul
    Neg Not Or Pow PRelu Reciprocal Relu Round Selu Shrink Sigmoid Sign Sin Sinh Softplus Softsign
    Sqrt Sub Sum Tan Tanh ThresholdedRelu Where Xor""".split())
# How many of the first inputs may be written over. A kernel may sum up further ones in its output.
OPERANDS = {"BatchNormalization": 1, "Max": 2, "Mean": 2, "Min": 2, "Sum": 2}
RANDOM = set("""Bernoulli Multinomial RandomNormal RandomNormalLike RandomUniform
    RandomUniformLike""".split())
# By type code.
BITS = {1: 32, 2: 8, 3: 8, 4: 16, 5: 16, 6: 32, 7: 64, 9: 8, 10: 16, 11: 64, 12: 32, 13: 64, 14: 64,
        15: 128, 16: 16, 17: 8, 18: 8, 19: 8, 20: 8, 21: 4, 22: 4, 23: 4}

Scope = ChainMap[str, int | None]
"""Each name's tensor, or None for a constant. The first map is that of the innermost graph."""


def read_onnx(content: bytes, path: str, dimensions: list[str],
              shapes: list[str]) -> dict[str, Any]:
    model = load(content, path)
    set_dimensions(model, dimensions)
    model = Inference(model, parse_shapes(model, shapes)).run()
    builder = GraphBuilder()
    builder.add_graph(model.graph, ChainMap())
    return {"tensors": builder.tensors, "subgraphs": builder.subgraphs, "notes": builder.notes}


def is_known(node: onnx.NodeProto) -> bool:
    return is_standard(node) and bool(onnx.defs.has(node.op_type))


def names_read(graph: onnx.GraphProto) -> set[str]:
    return {value.name for value in graph.output}.union(
        *(node.input for node in graph.node),
        *(names_read(subgraph) for node in graph.node for subgraph in subgraphs_of(node)))


class GraphBuilder:
    def __init__(self) -> None:
        self.tensors: list[tuple[str, int]] = []
        self.subgraphs: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.layouts: list[tuple[int, int]] = []  # Each tensor's elements, and the bits of one.
        self.names = {"", "-1"}

    def add_graph(self, graph: onnx.GraphProto, outer: Scope) -> set[int]:
        """Returns the tensors of outer graphs that it uses. They count as its caller's inputs."""
        scope = outer.new_child({tensor.name: None for tensor in [
            *graph.initializer, *(sparse.values for sparse in graph.sparse_initializer)]})
        first, types, read = len(self.tensors), types_in(graph), names_read(graph)
        own: dict[str, Any] = {"operators": []}
        self.subgraphs.append(own)
        own["inputs"] = [self._add_tensor(value.name, types, scope, None) for value in graph.input
                         if value.name not in scope.maps[0]]
        captured = set()
        for place, node in enumerate(graph.node):
            if operator := self._operator(node, types, scope, read):
                captured |= {tensor for tensor in operator["inputs"] if tensor < first}
                for key in "inputs", "views", "in_place":
                    operator[key] = [tensor for tensor in operator[key] if tensor >= first]
                own["operators"].append({"place": place, **operator})
        outputs = self._look_up([value.name for value in graph.output], scope)
        own["outputs"] = [tensor for tensor in outputs if tensor >= first]
        return captured | {tensor for tensor in outputs if tensor < first}

    def _operator(self, node: onnx.NodeProto, types: Types, scope: Scope,
                  read: set[str]) -> dict[str, Any] | None:
        """None if it computes constants."""
        inputs = self._look_up(list(node.input), scope)
        bodies = subgraphs_of(node)
        is_random = node.op_type in RANDOM or node.op_type == "Dropout" and any(node.input[2:])
        if not inputs and not bodies and not is_random and is_known(node):
            scope.update(dict.fromkeys(node.output))
            return None
        calls = []
        for body in bodies:
            calls.append(len(self.subgraphs))
            inputs += sorted(self.add_graph(body, scope))
        names = [name for name in node.output if name]
        if node.op_type == "Dropout" and is_known(node) and names[1:] and names[1] not in read:
            self.notes.append(f'note: the mask "{names.pop()}" is optional and unused, so it needs '
                              "no memory")
        outputs = [self._add_tensor(name, types, scope, node) for name in names]

        def alike(count: int) -> list[int]:
            if len(outputs) != 1 or not is_known(node) or is_random:
                return []
            later = self._look_up(list(node.input[count:]), scope)
            first = self._look_up(list(node.input[:count]), scope)
            return [tensor for tensor in dict.fromkeys(first)
                    if self.layouts[tensor] == self.layouts[outputs[0]] and tensor not in later]

        operands = OPERANDS.get(node.op_type, 3)
        return {"kind": node.op_type, "inputs": inputs, "outputs": outputs, "calls": calls,
                "views": alike(1) if node.op_type in VIEWS else [],
                "in_place": alike(operands) if node.op_type in ELEMENTWISE else [],
                "has_effects": is_random or bool(bodies) or not is_known(node),
                "is_unknown": not is_known(node)}

    @staticmethod
    def _look_up(names: list[str], scope: Scope) -> list[int]:
        for name in names:
            if name and name not in scope:
                raise Error(f'tensor "{name}" is read before anything makes it. The nodes must be '
                            "in topological order")
        return [tensor for name in names if name and (tensor := scope[name]) is not None]

    def _add_tensor(self, name: str, types: Types, scope: Scope,
                    node: onnx.NodeProto | None) -> int:
        shape = shape_of(types.get(name))
        if shape is None:
            refuse_unknown(name, types.get(name, onnx.TypeProto()), node)
        if (bits := BITS.get(types[name].tensor_type.elem_type)) is None:
            raise Error(f'tensor "{name}" has type {types[name].tensor_type.elem_type}, which has '
                        f"no fixed size. Give a bound with --shape {name}=uint8:BYTES")
        if (size := -(-math.prod(shape) * bits // 8)) >= 2**48:
            raise Error(f'tensor "{name}" has the shape {shape}, which is 256 TiB or more')
        scope[name] = index = len(self.tensors)
        while name in self.names:
            name += f"#{index}"
        self.names.add(name)
        self.tensors.append((name, size))
        self.layouts.append((math.prod(shape), bits))
        return index


def refuse_unknown(name: str, kind: onnx.TypeProto, node: onnx.NodeProto | None) -> NoReturn:
    dimensions = kind.tensor_type.shape.dim
    symbols = [one.dim_param for one in dimensions if one.dim_param]
    text = ", ".join(str(one.dim_value) if one.HasField("dim_value") else one.dim_param or "?"
                     for one in dimensions)
    start = f'tensor "{name}" has no known size: '
    if node is None and symbols:
        raise Error(start + f"its shape is [{text}]. Give "
                    + " ".join(f"--dim {symbol}=N" for symbol in dict.fromkeys(symbols))
                    + f", or in Python dims={{{symbols[0]!r}: N}}")
    if node is None:
        cause = f"its shape is [{text}]" if dimensions else "the model gives it no shape"
    elif is_known(node):
        cause = f"ONNX cannot infer what {node.op_type} makes here" + (f", [{text}]" * bool(text))
    else:
        cause = f"onnx {onnx.__version__} does not know the operator {node.op_type}"
    spelling = ("" if kind.tensor_type.elem_type else "TYPE:") + "N,N,..."
    raise Error(start + f"{cause}. Give its shape, or a bound, with --shape {name}={spelling}, or "
                f"in Python shapes={{{name!r}: {spelling!r}}}")
