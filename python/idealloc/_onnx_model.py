"""Loads an ONNX model without its weights, and applies what the user says of its shapes."""

import math
import os
from collections.abc import Iterator

import onnx
from onnx import helper

from ._core import Error
from ._onnx_values import MOST_ELEMENTS

TYPE_NAMES = {"float32": "float", "float64": "double"}


def subgraphs_of(node: onnx.NodeProto) -> list[onnx.GraphProto]:
    graphs = {attribute.name: [attribute.g] if attribute.HasField("g") else attribute.graphs
              for attribute in node.attribute}
    return [graph for name in sorted(graphs, key=lambda name: bool(name != "then_branch"))
            for graph in graphs[name]]


def all_graphs(graph: onnx.GraphProto) -> Iterator[onnx.GraphProto]:
    yield graph
    for node in graph.node:
        for subgraph in subgraphs_of(node):
            yield from all_graphs(subgraph)


def described(graph: onnx.GraphProto) -> list[onnx.ValueInfoProto]:
    return [*graph.input, *graph.value_info, *graph.output]


def load(content: bytes, path: str) -> onnx.ModelProto:
    try:
        model = onnx.load_model_from_string(content)
    except Exception as error:  # Its class is protobuf's.
        raise Error(f"the ONNX model is damaged or cut short: {error}") from error
    if not model.HasField("graph") or not model.opset_import:
        raise Error("the ONNX model is damaged or cut short: it has no graph, or no operator set")
    for graph in all_graphs(model.graph):
        for tensor in [*graph.initializer, *(attribute.t for node in graph.node for attribute in
                                             node.attribute if attribute.HasField("t"))]:
            is_small = math.prod(tensor.dims) <= MOST_ELEMENTS
            if is_small and tensor.data_location == onnx.TensorProto.EXTERNAL:
                _load_external(tensor, os.path.dirname(path))
            elif not is_small:
                tensor.CopyFrom(onnx.TensorProto(name=tensor.name, dims=list(tensor.dims),
                                                 data_type=tensor.data_type))
    return model


def _load_external(tensor: onnx.TensorProto, folder: str) -> None:
    """It may be a shape. If its file is missing, only what depends on it is unknown."""
    where = {entry.key: entry.value for entry in tensor.external_data}
    location = os.path.normpath(where.get("location", ""))
    if os.path.isabs(location) or location.split(os.sep)[0] == os.pardir:
        raise Error(f'the data of "{tensor.name}" is said to be outside the model\'s folder')
    path = os.path.join(folder, location)
    if not os.path.isfile(path):
        return
    try:
        with open(path, "rb") as file:
            file.seek(int(where.get("offset", 0)))
            most = 16 * MOST_ELEMENTS
            tensor.raw_data = file.read(min(int(where.get("length", most)), most))
    except (OSError, ValueError) as error:
        raise Error(f'the data of "{tensor.name}" cannot be read: {error}') from error
    tensor.ClearField("data_location")
    tensor.ClearField("external_data")


def _extent(flag: str, word: str, text: str) -> int:
    if not text.strip().isdecimal() or int(text) >= 2**63:
        raise Error(f'{flag}: in "{word}", "{text}" is not a whole number')
    return int(text)


def set_dimensions(model: onnx.ModelProto, words: list[str]) -> None:
    """Each word is NAME=N."""
    dimensions = [dimension for graph in all_graphs(model.graph) for value in described(graph)
                  for dimension in value.type.tensor_type.shape.dim if dimension.dim_param]
    names = [dimension.dim_param for dimension in dimensions]
    for word in words:
        name, _, text = word.rpartition("=")
        if name not in names:
            raise Error(f'--dim: "{word}" names none of the model\'s symbolic dimensions: '
                        f'{", ".join(sorted(set(names))) or "it has none"}')
        for dimension, own in zip(dimensions, names):
            if own == name:
                dimension.dim_value = _extent("--dim", word, text)


def parse_shapes(model: onnx.ModelProto, words: list[str]) -> dict[str, onnx.TypeProto]:
    """Each word is TENSOR=[TYPE:]N,N,... A type that is left out is 0."""
    names = {name for graph in all_graphs(model.graph) for name in
             [*(value.name for value in graph.input),
              *(name for node in graph.node for name in node.output)]}
    shapes = {}
    for word in words:
        name, _, text = word.rpartition("=")
        kind, _, extents = text.rpartition(":")
        if name not in names:
            raise Error(f'--shape: "{word}" names none of the model\'s tensors')
        kind = TYPE_NAMES.get(kind.lower(), kind).upper() or "UNDEFINED"
        if kind not in onnx.TensorProto.DataType.keys():
            raise Error(f'--shape: in "{word}", ONNX has no such type')
        shapes[name] = helper.make_tensor_type_proto(
            onnx.TensorProto.DataType.Value(kind),
            [_extent("--shape", word, part) for part in extents.replace("x", ",").split(",")
             if extents])
    return shapes
