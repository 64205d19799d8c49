"""Gathers the tensors of unknown size, so that one error can ask for all that is needed."""

import shlex

import onnx

from . import _onnx_runtime as runtime
from ._core import Error
from ._onnx_operators import DEPEND_ON_DATA, is_known, is_runtimes
from ._onnx_tensor import BITS, Tensor

MOST_EXPLAINED = 4


class Missing:
    def __init__(self) -> None:
        self.causes: dict[str, str] = {}
        self.symbols: dict[str, None] = {}  # A set that keeps its order.
        self.shapes: dict[str, str] = {}
        self.needs_runtime = False

    def add_input(self, name: str, kind: onnx.TypeProto, symbols: list[str]) -> None:
        text = ", ".join(str(one.dim_value) if one.HasField("dim_value") else one.dim_param or "?"
                         for one in kind.tensor_type.shape.dim)
        self.causes[name] = f"its shape is [{text}]" if text else "the model gives it no shape"
        if symbols and kind.tensor_type.elem_type:
            self.symbols |= dict.fromkeys(symbols)
        else:
            self._ask_for_shape(name, kind.tensor_type.elem_type)

    def add_output(self, name: str, tensor: Tensor, node: onnx.NodeProto, inputs: list[Tensor],
                   is_stale: bool) -> None:
        """It is left out if it may follow from what is missing already."""
        lacks_runtime = is_runtimes(node) and runtime.module() is None
        if node.op_type in DEPEND_ON_DATA or tensor.depends_on_data:
            cause = f"that of {node.op_type} depends on the data"
            if tensor.hint is not None:
                cause += f", and {list(tensor.hint)} is only what one run may have"
        elif lacks_runtime:
            cause = f"only onnxruntime knows its operator {node.op_type}"
        elif not is_known(node):
            cause = f"onnx {onnx.__version__} does not know the operator {node.op_type}"
        elif self.causes and not all(one.is_known for one in inputs):
            return
        else:
            shapes = ", ".join(str(one) if one.is_known else "?" for one in inputs)
            cause = f"it cannot be worked out what {node.op_type} makes of {shapes}"
        self.needs_runtime |= lacks_runtime
        self.causes[name] = cause + ", and the file's shape is for other inputs" * is_stale
        self._ask_for_shape(name, tensor.kind)

    def add_unsized(self, name: str, kind: int) -> None:
        self.causes[name] = f"its type {kind} has no fixed size"
        self.shapes[name] = "uint8:BYTES"

    def _ask_for_shape(self, name: str, kind: int) -> None:
        self.shapes[name] = "N,N,..." if kind in BITS else "TYPE:N,N,..."

    def refuse_if_any(self) -> None:
        if not self.causes:
            return
        parts = [f'tensor "{name}" has no known size: {cause}.'
                 for name, cause in list(self.causes.items())[:MOST_EXPLAINED]]
        if len(self.causes) > MOST_EXPLAINED:
            parts.append(f"Nor have {len(self.causes) - MOST_EXPLAINED:,} more.")
        keywords = [f"dims={{{next(iter(self.symbols))!r}: N, ...}}"] if self.symbols else []
        keywords += [f"shapes={{{name!r}: {text!r}, ...}}"
                     for name, text in list(self.shapes.items())[:1]]
        if self.needs_runtime:
            parts.append("Install onnxruntime (pip install onnxruntime), which knows its own "
                         "operators' shapes. Otherwise:")
        flags = [f"--dim {shlex.quote(f'{symbol}=N')}" for symbol in self.symbols]
        flags += [f"--shape {shlex.quote(f'{name}={text}')}" for name, text in self.shapes.items()]
        parts.append(f"Give each size, or a bound (in Python, {' and '.join(keywords)}):")
        raise Error(" ".join(parts + flags))
