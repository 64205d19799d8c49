"""Where the results of a `cond` lie.

ExecuTorch does not copy a branch's results out: the rest of the program reads them where the branch
wrote them. But a view of a result looks where the caller has planned it, and all branches and loop
bodies share one stretch of the arena, so the next of them may overwrite those results. Each branch
therefore writes its results straight to where its caller has planned them.
"""

import math
import sys
from collections.abc import Iterator, Sequence

import torch
from executorch.exir.banked_memory_planning import Bank, BankPlacementError
from executorch.exir.memory_planning import get_node_tensor_specs
from torch.fx import GraphModule, Node

from ._executorch_buffers import Spec, rounded_up


def called_by(module: GraphModule) -> Iterator[tuple[Node, list[GraphModule]]]:
    """Its control-flow operators, each with its branches or its body."""
    for node in module.graph.nodes:
        named = (getattr(module, one.target) for one in node.all_input_nodes
                 if one.op == "get_attr")
        if called := [one for one in named if isinstance(one, GraphModule)]:
            yield node, called


def _all_calls(module: GraphModule) -> Iterator[tuple[Node, list[GraphModule]]]:
    """Callers come before what they call."""
    for node, called in called_by(module):
        yield node, called
        for one in called:
            yield from _all_calls(one)


def results_to_move(module: GraphModule) -> dict[Spec, Spec]:
    """For each such result of a branch, the caller's spec. Those of outer branches come first."""
    moves = {}
    for node, branches in _all_calls(module):
        if node.target is not torch.ops.higher_order.cond:
            continue
        for branch in branches:
            for result, target in zip(branch.graph.output_node().args[0], node.meta["spec"]):
                specs = get_node_tensor_specs(result) if isinstance(result, Node) else []
                if (specs and result.op != "placeholder" and not specs[0].is_dynamic_unbound_tensor
                        and "_share_alloc_with_arg_idx" not in result.meta):
                    moves[specs[0]] = target
    return moves


def move_results(moves: dict[Spec, Spec], sizes: list[int], alignment: int,
                 banks: Sequence[Bank]) -> None:
    """Where the caller has planned no place, as for an output that is left to the user, one is
    added to an arena, whose entry in `sizes` grows."""
    added: dict[Spec, tuple[int, int]] = {}
    for spec, target in moves.items():
        size = spec.realign(alignment)
        if target.mem_offset is not None and size <= target.allocated_memory:
            spec.mem_id, spec.mem_offset = target.mem_id, target.mem_offset
            spec.mem_obj_id = target.mem_obj_id
            continue
        if target not in added:
            largest = max(one.realign(alignment) for one in moves if moves[one] is target)
            added[target] = _add_place(largest, sizes, alignment, banks)
        (spec.mem_id, spec.mem_offset), spec.mem_obj_id = added[target], -1


def _add_place(size: int, sizes: list[int], alignment: int,
               banks: Sequence[Bank]) -> tuple[int, int]:
    """The mem_id and the offset, in the first bank that has room; without banks, in arena 1."""
    arenas = [(bank.mem_id, math.lcm(alignment, bank.alignment or 1), bank.size) for bank in banks]
    for mem_id, unit, capacity in arenas or [(1, alignment, sys.maxsize)]:
        offset = rounded_up(sum(sizes[mem_id:mem_id + 1]), unit)
        if offset + size <= capacity:
            sizes += [0] * (mem_id + 1 - len(sizes))
            sizes[mem_id] = offset + size
            return mem_id, offset
    raise BankPlacementError(f"No bank has room for the {size:,} B that a branch returns")
