"""What the user says of an ONNX model's shapes, and what the file's shapes then come to."""

import ast
import math
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import onnx

from ._core import Error
from ._onnx_model import all_graphs, described
from ._onnx_tensor import Tensor

TYPE_NAMES = {"float32": "float", "float64": "double"}
# Exporters write a derived dimension as Python or SymPy would.
OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Mod: operator.mod,
    ast.Div: Fraction, ast.FloorDiv: operator.floordiv, ast.USub: operator.neg}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "floor": math.floor, "ceil": math.ceil, "ceiling": math.ceil, "max": max, "min": min,
    "mod": operator.mod}


def _parsed(dimension: str) -> ast.expr | None:
    """None for a plain name, however odd its letters are."""
    try:
        formula = ast.parse(dimension.strip(), mode="eval").body
        _evaluate(formula, lambda name: 1009)
    except (SyntaxError, ValueError, LookupError, TypeError, RecursionError):
        return None
    except ZeroDivisionError:
        pass
    return formula


def _evaluate(formula: ast.expr, value_of: Callable[[str], int]) -> Any:
    match formula:
        case ast.Constant(int() as number):
            return number
        case ast.Name(name):
            return value_of(name)
        case ast.UnaryOp(sign, operand):
            return OPERATIONS[type(sign)](_evaluate(operand, value_of))
        case ast.BinOp(left, sign, right):
            return OPERATIONS[type(sign)](_evaluate(left, value_of), _evaluate(right, value_of))
        case ast.Call(ast.Name(name), arguments):
            return FUNCTIONS[name.lower()](*(_evaluate(one, value_of) for one in arguments))
    raise ValueError("not a formula")


def symbols_in(dimension: str) -> list[str]:
    if _parsed(dimension) is None:
        return [dimension]
    return re.findall(r"\b[^\W\d]\w*\b(?!\s*\()", dimension)


def _extent(flag: str, word: str, text: str) -> int:
    if not text.strip().isdecimal() or int(text) >= 2**63:
        raise Error(f'{flag}: in "{word}", "{text}" is not a whole number')
    return int(text)


class Given:
    """A dimension is NAME=N, and a shape TENSOR=[TYPE:]N,N,..."""

    def __init__(self, model: onnx.ModelProto, dimensions: list[str], shapes: list[str]) -> None:
        written = {one.dim_param for graph in all_graphs(model.graph) for value in described(graph)
                   for one in value.type.tensor_type.shape.dim if one.dim_param}
        symbols = {symbol for dimension in written for symbol in symbols_in(dimension)}
        self.values: dict[str, int] = {}
        for word in dimensions:
            name, _, text = word.rpartition("=")
            if name not in written | symbols:
                raise Error(f'--dim: "{word}" names none of the model\'s symbolic dimensions: '
                            f'{", ".join(sorted(symbols)) or "it has none"}')
            self.values[name] = _extent("--dim", word, text)
        names = {name for graph in all_graphs(model.graph) for name in
                 [*(value.name for value in graph.input),
                  *(name for node in graph.node for name in node.output)]}
        self.shapes = dict(_parse_shape(word, names) for word in shapes)
        self._learn_from_inputs(model.graph)

    def _learn_from_inputs(self, graph: onnx.GraphProto) -> None:
        """The shape of one input gives its symbols to the others, unless --dim has."""
        for value in graph.input:
            dimensions = value.type.tensor_type.shape.dim
            shape = self.shapes.get(value.name, Tensor()).shape or ()
            for one, extent in zip(dimensions, shape) if len(dimensions) == len(shape) else ():
                if one.dim_param:
                    self.values.setdefault(one.dim_param, extent)

    def extent_of(self, dimension: onnx.TensorShapeProto.Dimension) -> int | None:
        if dimension.HasField("dim_value"):
            return int(dimension.dim_value) if dimension.dim_value >= 0 else None
        if dimension.dim_param in self.values or (formula := _parsed(dimension.dim_param)) is None:
            return self.values.get(dimension.dim_param)
        try:
            extent = math.ceil(_evaluate(formula, self.values.__getitem__))
        except (KeyError, ZeroDivisionError):
            return None
        return int(extent) if 0 <= extent < 2**63 else None

    def declared(self, kind: onnx.TypeProto) -> Tensor:
        """What the file says of a tensor."""
        extents = [self.extent_of(one) for one in kind.tensor_type.shape.dim]
        known = tuple(extent for extent in extents if extent is not None)
        is_whole = kind.tensor_type.HasField("shape") and len(known) == len(extents)
        return Tensor(kind.tensor_type.elem_type, known if is_whole else None)

    def missing_symbols(self, kind: onnx.TypeProto) -> list[str]:
        """Empty unless --dim could give the whole shape."""
        unknown = [one for one in kind.tensor_type.shape.dim if self.extent_of(one) is None]
        if not all(one.dim_param for one in unknown):
            return []
        return [symbol for one in unknown for symbol in symbols_in(one.dim_param)
                if symbol not in self.values]


def _parse_shape(word: str, names: set[str]) -> tuple[str, Tensor]:
    name, _, text = word.rpartition("=")
    kind, _, extents = text.rpartition(":")
    if name not in names:
        raise Error(f'--shape: "{word}" names none of the model\'s tensors')
    kind = TYPE_NAMES.get(kind.lower(), kind).upper() or "UNDEFINED"
    if kind not in onnx.TensorProto.DataType.keys():
        raise Error(f'--shape: in "{word}", ONNX has no such type')
    parts = extents.replace("x", ",").split(",") if extents else []
    return name, Tensor(onnx.TensorProto.DataType.Value(kind),
                        tuple(_extent("--shape", word, part) for part in parts))
