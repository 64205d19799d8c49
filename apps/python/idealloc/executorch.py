"""idealloc as ExecuTorch's memory planner.

    from idealloc.executorch import MemoryPlanningPass

    planner = MemoryPlanningPass(reuse="in-place", reorder=True)
    program = edge.to_executorch(ExecutorchBackendConfig(memory_planning_pass=planner))
    print(planner.results[0])
    idealloc.write(planner.results[0].plan, "report.html")
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

from executorch.exir import memory_planning, passes
from executorch.exir.banked_memory_planning import (BankedGreedy, BankPlacementError,
                                                    TargetMemoryMap)
from executorch.exir.memory_planning import MemoryAlgoResult, SpecAllocResult
from torch.fx import GraphModule

from ._core import Error
from ._executorch_branches import called_by, move_results, results_to_move
from ._executorch_buffers import Buffer, Buffers, Placement, Spec, rounded_up
from ._executorch_graph import Translation, put_in_order, record_sharing
from ._plan import Plan

__all__ = ["MemoryPlanningPass", "Result", "algorithm"]

_LEVELS = ("none", "views", "in-place")


@dataclass
class Result:
    """What became of one method. It prints as a line on the saving.

    Attributes:
        sizes: The bytes of each arena, by `mem_id`, without mutable buffers that methods share.
        greedy_sizes: The same with ExecuTorch's `greedy`; with a memory map, `BankedGreedy`. It is
            empty if that finds no room.
        plan: That of the main graph, for `idealloc.write`. Its pools are the `mem_id`s, and its
            offsets count from above the branches' and loops' bytes.
    """

    sizes: list[int]
    greedy_sizes: list[int]
    plan: Plan

    def __str__(self) -> str:
        ours, theirs = sum(self.sizes), sum(self.greedy_sizes)
        text = f"{ours:,} B in {' + '.join(f'{size:,}' for size in self.sizes[1:])}"
        text = text if len(self.sizes) > 2 else f"{ours:,} B"
        if not theirs:
            return text
        return (f"{text}; greedy takes {theirs:,} B, so that is {abs(1 - ours / theirs):.1%} "
                + ("less" if ours <= theirs else "more"))


def _added(*lists: list[int]) -> list[int]:
    return [sum(sizes) for sizes in itertools.zip_longest(*lists, fillvalue=0)]


class _Arenas:
    """One call of an algorithm: the specs of one graph module, on one device."""

    def __init__(self, alignment: int, specs: Iterable[Spec], module: GraphModule,
                 padding: int) -> None:
        self.buffers = Buffers(specs, module, alignment)
        self.alignment, self.padding = alignment, padding
        self.reserved = list(getattr(module, "input_mem_buffer_sizes", None) or [])

    def start_of(self, mem_id: int, alignment: int) -> int:
        return rounded_up(sum(self.reserved[mem_id:mem_id + 1]), alignment)

    def improved(self, algorithm: Any) -> tuple[Placement, list[int]]:
        """Starts from the plan of one of ExecuTorch's algorithms, so that it is never worse.
        Returns that one's sizes too, without the reserved bytes."""
        buffers = self.buffers.all
        module = SimpleNamespace(input_mem_buffer_sizes=self.reserved)
        theirs = algorithm(self.alignment, buffers, module, None, self.padding)
        places = [theirs.spec_dict[buffer] for buffer in buffers]
        offsets = [place.mem_offset - self.start_of(place.mem_id, 1) for place in places]
        sizes = [max(size - self.start_of(at, 1), 0) for at, size in enumerate(theirs.bufsizes)]
        return self.buffers.place([place.mem_id for place in places], warm_start=offsets), sizes

    def result_of(self, placement: Placement) -> MemoryAlgoResult:
        """Specs that share bytes, at any time, get one `mem_obj_id`."""
        sizes = _added(self.reserved, [0] * (max(placement.tops, default=1) + 1))
        results: dict[Spec, SpecAllocResult] = {}
        objects, last_id, top = -1, 0, 0
        for buffer, (mem_id, offset) in sorted(placement.places.items(), key=lambda one: one[1]):
            offset += self.start_of(mem_id, buffer.alignment)
            if mem_id != last_id or offset >= top:
                objects, last_id, top = objects + 1, mem_id, offset
            top = max(top, offset + buffer.spec.realign(buffer.alignment))
            sizes[mem_id] = top + self.padding
            results[buffer.spec] = SpecAllocResult(mem_id, objects, offset)
        for spec, (host, offset) in self.buffers.inside.items():
            spec.realign(self.alignment)
            place = results[host.spec]
            results[spec] = replace(place, mem_offset=place.mem_offset + offset)
        return MemoryAlgoResult(results, sizes)


def algorithm(alignment: int, specs: Iterable[Spec], graph_module: GraphModule,
              graph_signature: Any = None, extra_padding: int = 0) -> MemoryAlgoResult:
    """For a `MemoryPlanningAlgorithmSuite`, beside `greedy` or in its place. It only places."""
    arenas = _Arenas(alignment, specs, graph_module, extra_padding)
    return arenas.result_of(arenas.improved(memory_planning.greedy)[0])


class MemoryPlanningPass(passes.MemoryPlanningPass):  # type: ignore[misc]
    """It takes the arguments of ExecuTorch's own pass, and three more.

    A `memory_planning_algo`, if one is given, plans in idealloc's place.

    Args:
        reuse: "none" asks nothing of the kernels. With "views", a copy that changes no byte lies on
            its input, and the inputs of a `cat` lie in it. With "in-place", elementwise operators,
            softmax and the norms also write on an input that nothing needs any more.
        reorder: Run the operators in the order with the lowest peak.
        memory_map: The banks, the fastest first. Each tensor without a `mem_id` gets one, so that
            the least traffic goes to the slower ones.

    Attributes:
        results: A `Result` for each method that it has planned, in that order.
    """

    def __init__(self, memory_planning_algo: Any = None, *arguments: Any, reuse: str = "none",
                 reorder: bool = False, memory_map: TargetMemoryMap | None = None,
                 **keywords: Any) -> None:
        super().__init__(memory_planning_algo or self._plan, *arguments, **keywords)
        if reuse not in _LEVELS:
            raise Error(f"reuse: {reuse!r} is none of {', '.join(_LEVELS)}")
        if memory_planning_algo and (reuse != "none" or reorder or memory_map):
            raise Error("reuse, reorder and memory_map do not apply to a memory_planning_algo")
        if memory_map and self.share_mutable_buffers:
            raise Error("share_mutable_buffers needs arenas 1 and 2, so it excludes a memory_map")
        self.reuse, self.reorder, self.memory_map = reuse, reorder, memory_map
        self.results: list[Result] = []
        self._is_ours = not memory_planning_algo
        self._main: GraphModule | None = None
        self._moves: dict[Spec, Spec] = {}
        self._planned: dict[GraphModule, Result] = {}

    def run(self, graph_module: GraphModule, graph_signature: Any = None) -> Any:
        if not self._is_ours:
            return super().run(graph_module, graph_signature)
        self._main, self._moves, self._planned = graph_module, results_to_move(graph_module), {}
        outcome = super().run(graph_module, graph_signature)
        sizes = graph_module.meta["non_const_buffer_sizes"]
        move_results(self._moves, sizes, self.alignment,
                     self.memory_map.banks if self.memory_map else [])
        for result in filter(None, [self._planned.get(graph_module)]):
            self.results.append(Result(list(sizes), result.greedy_sizes, result.plan))
        self._main, self._moves, self._planned = None, {}, {}
        return outcome

    def _plan(self, alignment: int, specs: Iterable[Spec], module: GraphModule, signature: Any,
              padding: int) -> list[int]:
        specs = list(specs)
        staying = [spec for spec in specs if spec not in self._moves]
        arenas = _Arenas(alignment, staying, module, padding)
        state = {arenas.buffers.holder_of(spec) for spec in
                 memory_planning._get_mutable_buffer_specs(module.graph.nodes, signature)}
        translation = Translation(module, arenas.buffers, {one for one in state if one})
        placement, greedy_sizes = self._best(arenas, translation)
        if placement.nodes:
            put_in_order(module, placement.nodes, signature)
        result = arenas.result_of(placement)
        for bank in self.memory_map.banks if self.memory_map else []:
            if sum(result.bufsizes[bank.mem_id:bank.mem_id + 1]) > bank.size:
                raise BankPlacementError(f"Bank {bank.name} has no room to align its buffers")
        for spec, place in result.spec_dict.items():
            spec.mem_id, spec.mem_obj_id = place.mem_id, place.mem_obj_id
            spec.mem_offset = place.mem_offset
        record_sharing(placement)
        if len(staying) < len(specs) and not self.memory_map:
            whole = _Arenas(alignment, specs, module, padding)
            greedy_sizes = whole.improved(memory_planning.greedy)[1]
        self._note(module, Result(result.bufsizes, greedy_sizes, placement.plan))
        return list(result.bufsizes)

    def _note(self, module: GraphModule, result: Result) -> None:
        if module in self._planned:  # A further device has arenas of its own.
            self._planned[module].greedy_sizes += result.greedy_sizes[1:]
            return
        called = [self._planned[one].greedy_sizes for _, modules in called_by(module)
                  for one in modules if one in self._planned]
        shared = [max(sizes) for sizes in itertools.zip_longest(*called, fillvalue=0)]
        result.greedy_sizes = _added(result.greedy_sizes, shared) if result.greedy_sizes else []
        self._planned[module] = result

    def _best(self, arenas: _Arenas, translation: Translation) -> tuple[Placement, list[int]]:
        """Each way of planning that the options allow is tried, so that none does harm."""
        banks = self.memory_map.banks if self.memory_map else []
        buffers = arenas.buffers.all
        try:
            best, sizes = arenas.improved(
                BankedGreedy(self.memory_map) if banks else memory_planning.greedy)
        except BankPlacementError:
            if any(bank.alignment and bank.alignment % arenas.alignment for bank in banks) or any(
                    one.device != Buffer.device for one in buffers):
                raise
            best, sizes = None, []
        alignments = {buffer: buffer.alignment for buffer in buffers}
        limits = best.tops if best else {}
        costs = [self._cost_of(best)] if best else []
        alignment = math.lcm(arenas.alignment, *(bank.alignment or 1 for bank in banks))
        capacities = {
            str(bank.mem_id):
            max(bank.size - arenas.padding - arenas.start_of(bank.mem_id, alignment), 0)
            for bank in banks} or None
        for buffer in buffers:
            buffer.realign(alignment)
        given = [buffer.mem_id for buffer in buffers]
        others = [arenas.buffers.place(given, memories=capacities)] if banks else []
        # After one device's tensors are planned, the order must stay.
        reorder = self.reorder and translation.module not in self._planned
        if buffers and (self.reuse != "none" or reorder):
            others.append(translation.place(self.reuse, reorder, alignment, capacities))
        # A branch that took more of a bank would leave less to its caller.
        has_limits = best and (not banks or translation.module is not self._main)
        for other in others:
            if (other.plan.fits and all(self._cost_of(other) < cost for cost in costs) and not (
                    has_limits and any(top > limits.get(at, 0) for at, top in other.tops.items()))):
                best, alignments = other, dict.fromkeys(buffers, alignment)
                costs.append(self._cost_of(other))
        if best is None:
            names = ", ".join(f"{bank.mem_id} is {bank.name}" for bank in banks)
            raise BankPlacementError(f"{others[-1].plan.refusal}. Of the pools, {names}")
        for buffer in buffers:
            buffer.realign(alignments[buffer])
        return best, sizes

    def _cost_of(self, placement: Placement) -> tuple[int, ...]:
        """The traffic that misses the first bank, that which misses the second too, and so on; and
        then the bytes."""
        ids = self.memory_map.mem_ids() if self.memory_map else []
        misses = (sum(buffer.traffic for buffer, (mem_id, _) in placement.places.items()
                      if mem_id in ids[first:]) for first in range(1, len(ids)))
        return *misses, sum(placement.tops.values())
