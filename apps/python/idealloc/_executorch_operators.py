"""What ExecuTorch's kernels let an output share with an input.

Each entry rests on the source of the portable kernel and, where there is one, of the optimised one,
in ExecuTorch 1.5. tests/executorch/test_kernels.py runs every one of them so.
"""

import math
from typing import Any

import torch
from torch.fx import Node

# With one dtype, order and number of elements, these copy each byte to its own place.
COPIES = frozenset("""
    aten::alias_copy aten::clone aten::expand_copy aten::squeeze_copy aten::unsqueeze_copy
    aten::view_copy dim_order_ops::_clone_dim_order""".split())
# These read an element of each input, and then write the output's at the same index.
ELEMENTWISE = frozenset("aten::" + name for name in """
    abs add bitwise_and bitwise_not bitwise_or ceil clamp cos div elu erf exp floor gelu hardtanh
    leaky_relu log logical_and logical_not maximum minimum mul neg pow reciprocal relu round rsqrt
    sigmoid sin sqrt sub tanh where""".split())
# These sum over a row of their first input, if at all, before they go through it in the same way.
BY_ROWS = frozenset("aten::" + name for name in """
    _native_batch_norm_legit_no_training _softmax native_layer_norm""".split())
# An operator from these libraries does no more than its schema says.
PURE_LIBRARIES = ("aten::", "dim_order_ops::", "quantized_decomposed::", "cortex_m::")


def name_of(node: Node) -> str:
    """Such as "aten::add". It is empty for what has no schema."""
    schema = getattr(node.target, "_schema", None)
    return "" if schema is None else str(schema.name)


def is_pure(node: Node) -> bool:
    return (name_of(node).startswith(PURE_LIBRARIES) and bool(node.users)
            and torch.Tag.nondeterministic_seeded not in getattr(node.target, "tags", ()))


def _value(node: Any) -> Any:
    """The first tensor that the node stands for, with its symbolic shape; or None."""
    value = node.meta.get("val") if isinstance(node, Node) else None
    value = value[0] if isinstance(value, (list, tuple)) and value else value
    return value if isinstance(value, torch.Tensor) else None


def _axes(value: Any) -> list[str]:
    """Those that are not 1, from the outermost in memory. A dynamic one goes by its formula."""
    return [str(value.shape[axis]) for axis in value.dim_order() if str(value.shape[axis]) != "1"]


def _is_laid_out_alike(source: Any, result: Any) -> bool:
    return (source is not None and source.dtype == result.dtype
            and list(map(str, source.shape)) == list(map(str, result.shape))
            and source.dim_order() == result.dim_order())


def viewed_by(node: Node) -> Node | None:
    if name_of(node) not in COPIES:
        return None
    source, result = _value(node.args[0]), _value(node)
    if source is None or result is None or source.dtype != result.dtype:
        return None
    is_reshaped = source.is_contiguous() and result.is_contiguous() and (
        name_of(node) != "aten::expand_copy" or _axes(source) == _axes(result))
    is_cloned = "clone" in name_of(node) and _is_laid_out_alike(source, result)
    return node.args[0] if is_reshaped or is_cloned else None


def overwritable_by(node: Node) -> list[Node]:
    name, result = name_of(node), _value(node)
    if result is None or result.is_complex() or not (name in ELEMENTWISE or name in BY_ROWS):
        return []
    operands = node.args if name in ELEMENTWISE else node.args[:1]
    return [operand for operand in operands if _is_laid_out_alike(_value(operand), result)]


def parts_of(node: Node) -> list[tuple[Node, int]]:
    """Of a concatenation whose inputs lie one after another in it: each, and its offset."""
    result = _value(node)
    if name_of(node) != "aten::cat" or result is None:
        return []
    values = [_value(part) for part in node.args[0]]
    if not all(value is not None and value.dtype == result.dtype and value.is_contiguous()
               and all(isinstance(extent, int) for extent in value.shape)
               for value in (result, *values)):
        return []
    axis = node.args[1] if len(node.args) > 1 else node.kwargs.get("dim", 0)
    if math.prod(result.shape[:axis]) != 1:
        return []
    parts, offset = [], 0
    for part, value in zip(node.args[0], values):
        parts.append((part, offset))
        offset += value.numel() * value.element_size()
    return parts
