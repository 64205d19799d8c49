"""Where the results of a `cond` lie.

ExecuTorch does not copy a branch's results out: the rest of the program reads them where the branch
wrote them. But all branches and loop bodies share one stretch of the arena, so the next of them may
overwrite those results. If a program has several, each branch therefore writes its results straight
to where its caller has planned them.
"""

from collections.abc import Iterator

import torch
from executorch.exir.memory_planning import get_node_tensor_specs
from torch.fx import GraphModule, Node

from ._executorch_buffers import Spec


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
    calls = list(_all_calls(module))
    moves = {}
    for node, branches in calls:
        if len(calls) == 1 or node.target is not torch.ops.higher_order.cond:
            continue
        for branch in branches:
            for result, target in zip(branch.graph.output_node().args[0], node.meta["spec"]):
                specs = get_node_tensor_specs(result) if isinstance(result, Node) else []
                if (specs and result.op != "placeholder" and not specs[0].is_dynamic_unbound_tensor
                        and "_share_alloc_with_arg_idx" not in result.meta):
                    moves[specs[0]] = target
    return moves


def move_results(moves: dict[Spec, Spec], sizes: list[int], alignment: int) -> None:
    """Where the caller has planned no place, as for an output that is left to the user, one is
    added to the first arena."""
    added: dict[Spec, int] = {}
    for spec, target in moves.items():
        size = spec.realign(alignment)
        if target.mem_offset is not None and size <= target.allocated_memory:
            spec.mem_id, spec.mem_offset = target.mem_id, target.mem_offset
            spec.mem_obj_id = target.mem_obj_id
            continue
        if target not in added:
            added[target] = sizes[1]
            sizes[1] += max(one.realign(alignment) for one in moves if moves[one] is target)
        spec.mem_id, spec.mem_offset, spec.mem_obj_id = 1, added[target], -1
