"""Loads an ONNX model without its weights."""

import math
import os
from collections.abc import Iterator
from importlib import import_module

import onnx

from ._core import Error
from ._onnx_values import MOST_ELEMENTS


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
    for tensor in _stored_tensors(model):
        is_small = math.prod(tensor.dims) <= MOST_ELEMENTS
        if is_small and tensor.data_location == onnx.TensorProto.EXTERNAL:
            _load_external(tensor, os.path.dirname(path))
        elif not is_small:
            _drop_data(tensor)
    return _inlined(model) if model.functions else model


def without_weights(model: onnx.ModelProto) -> bytes:
    """A model that is in memory may be too large to serialize as it is."""
    copy = onnx.ModelProto()
    copy.CopyFrom(model)
    for tensor in _stored_tensors(copy):
        if math.prod(tensor.dims) > MOST_ELEMENTS:
            _drop_data(tensor)
    return bytes(copy.SerializeToString())


def _stored_tensors(model: onnx.ModelProto) -> Iterator[onnx.TensorProto]:
    for graph in all_graphs(model.graph):
        yield from graph.initializer
        yield from (attribute.t for node in graph.node for attribute in node.attribute
                    if attribute.HasField("t"))


def _drop_data(tensor: onnx.TensorProto) -> None:
    tensor.CopyFrom(onnx.TensorProto(name=tensor.name, dims=list(tensor.dims),
                                     data_type=tensor.data_type))


def _inlined(model: onnx.ModelProto) -> onnx.ModelProto:
    """The tensors inside a function need memory too."""
    try:
        inlined: onnx.ModelProto = import_module("onnx.inliner").inline_local_functions(model)
        return inlined
    except ImportError as error:
        raise Error(f"the model has functions, which onnx {onnx.__version__} cannot inline. "
                    "Upgrade it to 1.15 or later") from error
    except Exception as error:  # Its classes are pybind11's.
        raise Error(f"the model's functions cannot be inlined: {error}") from error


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
