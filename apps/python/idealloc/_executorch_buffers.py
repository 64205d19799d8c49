"""ExecuTorch's tensor specs as buffers, with the lifetimes that it has worked out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from executorch.exir.memory_planning import get_node_tensor_specs
from executorch.exir.schema import DeviceType
from torch.fx import GraphModule, Node

from ._core import Error
from ._plan import Plan, plan
from ._problem import Problem

# It bounds the planner's work, so that an export never waits long for the last few bytes.
ITERATIONS = 8
Spec = Any


def rounded_up(size: int, alignment: int) -> int:
    return -(-size // alignment) * alignment


def module_of(node: Node) -> str:
    stack = node.meta.get("nn_module_stack")
    return str(list(stack.values())[-1][0]) if stack else ""


@dataclass(eq=False)
class Buffer:
    """A spec that lies in no other. It can stand in for that before ExecuTorch's algorithms, which
    then leave the spec itself as it is."""

    spec: Spec
    name: str
    module: str
    size: int
    lifetime: list[int]
    mem_id: int | None
    alignment: int
    traffic: int = 0
    allocated_memory: int = 0
    shape: list[int] = field(default_factory=list)
    device: Any = DeviceType.CPU
    storage_base: None = None

    def realign(self, alignment: int) -> None:
        self.alignment = alignment
        self.allocated_memory = rounded_up(self.size, alignment)


@dataclass
class Placement:
    """Offsets count from the first byte that is not reserved for submodules."""

    places: dict[Buffer, tuple[int, int]]  # The mem_id, and the offset.
    plan: Plan
    nodes: list[Node] | None = None  # If they must run in a new order.

    @property
    def tops(self) -> dict[int, int]:
        tops: dict[int, int] = {}
        for buffer, (mem_id, offset) in self.places.items():
            tops[mem_id] = max(tops.get(mem_id, 0), offset + buffer.allocated_memory)
        return tops


class Buffers:
    """Those of one graph module. Specs with a `storage_base` go wherever that goes."""

    def __init__(self, specs: Iterable[Spec], module: GraphModule, alignment: int) -> None:
        self.specs = list(specs)
        makers: dict[Spec, Node] = {}
        for node in module.graph.nodes:
            for spec in get_node_tensor_specs(node):
                if spec not in makers or makers[spec].name.startswith("alloc"):
                    makers[spec] = node
        self.by_spec: dict[Spec, Buffer] = {}
        names: set[str] = set()
        for spec in self.specs:
            if spec.storage_base is not None:
                continue
            name = makers[spec].name if spec in makers else "tensor"
            name += f"#{len(names)}" * (name in names)
            names.add(name)
            self.by_spec[spec] = Buffer(
                spec, name, module_of(makers[spec]) if spec in makers else "", spec.nbytes(),
                list(spec.lifetime), spec.mem_id, alignment, shape=spec.shape, device=spec.device)
        self.all = list(self.by_spec.values())
        for buffer in self.all:
            buffer.realign(alignment)
        self.inside = {spec: self._host_of(spec, alignment) for spec in self.specs
                       if spec.storage_base is not None}

    def _host_of(self, spec: Spec, alignment: int) -> tuple[Buffer, int]:
        host, offset = spec, 0
        for _ in self.specs:
            if host.storage_base is not None:
                space = rounded_up(host.storage_base.nbytes(), alignment) - host.storage_base_offset
                if host.storage_base_offset < 0 or host.nbytes() > space:
                    raise Error(f"{host!r} does not fit within its storage_base")
                host, offset = host.storage_base, offset + host.storage_base_offset
        if host not in self.by_spec:
            raise Error(f"the storage_base of {spec!r} is not planned, or leads back to it")
        if offset % alignment:
            raise Error(f"{spec!r} lies {offset} bytes into its storage_base, against the "
                        f"alignment of {alignment}")
        return self.by_spec[host], offset

    def holder_of(self, spec: Spec) -> Buffer | None:
        return self.inside[spec][0] if spec in self.inside else self.by_spec.get(spec)

    def place(self, mem_ids: list[int | None], *, warm_start: list[int] | None = None,
              memories: Mapping[str, int] | None = None) -> Placement:
        """Each buffer by itself, in its present alignment."""
        buffers = self.all
        problem = Problem(
            [one.lifetime[0] for one in buffers], [one.lifetime[1] + 1 for one in buffers],
            [one.allocated_memory for one in buffers], id=[one.name for one in buffers],
            alignment=[one.alignment for one in buffers], pool=mem_ids,
            traffic=[one.traffic for one in buffers], call_site=[one.module for one in buffers])
        made = plan(problem, warm_start=warm_start, memories=memories, iterations=ITERATIONS)
        return Placement(dict(zip(buffers, zip(map(int, made.pools), made.offsets))), made)
