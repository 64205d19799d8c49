"""An ExecuTorch graph module as a `Graph`."""

import operator
from collections.abc import Mapping
from typing import Any

import torch
from executorch.exir import memory
from executorch.exir.delegate import executorch_call_delegate
from executorch.exir.memory_planning import get_node_tensor_specs, update_all_tensors_lifetime
from torch.fx import GraphModule, Node

from . import _executorch_operators as operators
from ._executorch_buffers import Buffer, Buffers, Placement
from ._graph import Graph
from ._plan import plan

# These name a tensor, or ask for its shape, and touch none of its bytes.
BOOKKEEPING = (operator.getitem, memory.view, torch.ops.aten.sym_size.int)


def _is_alloc(node: Node) -> bool:
    return node.target is memory.alloc


def _backend_of(node: Node) -> str:
    if node.target is not executorch_call_delegate:
        return ""
    return str(getattr(node.graph.owning_module, node.args[0].target).backend_id)


def _changes_inputs(node: Node, allocs: list[Node]) -> bool:
    """XNNPACK leaves its inputs alone. Of other delegates, and of branches, that is not known."""
    if node.op == "get_attr" or node.target in BOOKKEEPING or _is_alloc(node):
        return False
    schema = getattr(node.target, "_schema", None)
    if schema is None:
        return _backend_of(node) != "XnnpackBackend"
    given = dict(zip((argument.name for argument in schema.arguments), node.args)) | node.kwargs
    return any(argument.alias_info is not None and argument.alias_info.is_write
               and given.get(argument.name) not in (None, *allocs) for argument in schema.arguments)


class _Families:
    """Buffers that lie on or in each other. A family has at most one output, since the caller may
    write on each output, as an optimiser does on gradients."""

    def __init__(self, outputs: list[Buffer]) -> None:
        self._outputs = set(outputs)
        self._parents: dict[Buffer, Buffer] = {}

    def _root_of(self, buffer: Buffer) -> Buffer:
        while buffer in self._parents:
            buffer = self._parents[buffer]
        return buffer

    def join(self, first: Buffer, second: Buffer) -> bool:
        """Returns whether they may share bytes. A family's output is its root."""
        root, other = sorted(map(self._root_of, (first, second)), key=self._outputs.__contains__,
                             reverse=True)
        if root is not other and other not in self._outputs:
            self._parents[other] = root
        return root is other or other not in self._outputs


class Translation:
    """Each node is an operator, but for the allocations that come just before theirs.

    Each also makes a tensor of no size, which its users read. That keeps the order for values that
    are not planned, such as numbers.
    """

    def __init__(self, module: GraphModule, buffers: Buffers, state: set[Buffer]) -> None:
        self.module, self.buffers = module, buffers
        self.steps: list[tuple[list[Node], Node]] = []
        allocs: list[Node] = []
        for node in module.graph.nodes:
            if _is_alloc(node):
                allocs.append(node)
                continue
            own = [one for one in allocs if node in one.users and node.op != "output"]
            self.steps += [([], one) for one in allocs if one not in own]
            self.steps += [(own, node)] * (node.op not in ("placeholder", "output"))
            allocs = []
        self.inputs = self._buffers_of(module.graph.find_nodes(op="placeholder"))
        output = module.graph.output_node()
        self.outputs = self._buffers_of([output, *output.all_input_nodes])
        self.outputs += [buffer for buffer in self.inputs if buffer in state]
        # What lies inside another tensor changes that, in ways that no node shows.
        self.hosts = {host for host, _ in buffers.inside.values()}
        self._count_traffic()

    def _buffers_of(self, nodes: list[Node]) -> list[Buffer]:
        found = (self.buffers.holder_of(spec) for node in nodes
                 for spec in get_node_tensor_specs(node))
        return list(dict.fromkeys(buffer for buffer in found if buffer is not None))

    def _count_traffic(self) -> None:
        for _, node in self.steps:
            if node.target not in BOOKKEEPING and not _is_alloc(node):
                for buffer in self._buffers_of([*node.all_input_nodes, node]):
                    buffer.traffic += buffer.size

    def _sharing_of(self, node: Node, written: list[Buffer],
                    families: "_Families") -> dict[str, Any]:
        results = get_node_tensor_specs(node)
        if not written or not results or written[0].spec is not results[0]:
            return {}

        def usable(nodes: list[Any], size: int | None = written[0].size) -> list[Buffer]:
            return [buffer for buffer in self._buffers_of([one for one in nodes if one])
                    if buffer not in self.hosts and size in (None, buffer.size)]

        return {"view_of": next((one.name for one in usable([operators.viewed_by(node)])
                                 if families.join(one, written[0])), None),
                "in_place": [one.name for one in usable(operators.overwritable_by(node))],
                "parts": {one.name: offset for part, offset in operators.parts_of(node)
                          for one in usable([part], None) if families.join(one, written[0])}}

    def graph(self, pools: Mapping[Buffer, str]) -> Graph:
        graph = Graph()
        for buffer in self.buffers.all:
            graph.add_tensor(buffer.name, buffer.size, pool=pools[buffer], call_site=buffer.module)
        for node in self.module.graph.nodes:
            graph.add_tensor("after " + node.name, 0)
        made, families = set(self.inputs), _Families(self.outputs)
        for allocs, node in self.steps:
            used = self._buffers_of([node, *node.all_input_nodes])
            written = [buffer for buffer in used if buffer not in made]
            read = [buffer.name for buffer in used if buffer in made]
            made.update(written)
            changes = _changes_inputs(node, allocs) or not self.hosts.isdisjoint(used)
            is_pure = (node.op == "get_attr" or node.target in BOOKKEEPING
                       or operators.is_pure(node) or bool(_backend_of(node)))
            # A buffer that is not planned here can be changed too, so it needs a name as well.
            outside = [self._name_outside(graph, spec) for one in node.all_input_nodes
                       for spec in get_node_tensor_specs(one) if not self.buffers.holder_of(spec)]
            graph.add_operator(
                _backend_of(node) or operators.name_of(node) or node.name.rstrip("_0123456789"),
                read + outside + ["after " + one.name for one in node.all_input_nodes],
                [buffer.name for buffer in written] + ["after " + node.name],
                has_effects=not is_pure, changes_inputs=changes,
                moves_data=node.target not in BOOKKEEPING,
                **({} if changes else self._sharing_of(node, written, families)))
        graph.inputs = [buffer.name for buffer in self.inputs]
        graph.outputs = [buffer.name for buffer in self.outputs]
        return graph

    @staticmethod
    def _name_outside(graph: Graph, spec: Any) -> str:
        name = f"outside {id(spec)}"
        if name not in graph._tensors:
            graph.add_tensor(name, 0)
        return name

    def place(self, reuse: str, reorder: bool, alignment: int,
              memories: Mapping[str, int] | None) -> Placement:
        buffers = self.buffers.all
        has_pools = memories is not None or any(one.mem_id not in (None, 1) for one in buffers)
        usual = "" if memories is not None else "1"
        pools = {one: str(one.mem_id or usual) if has_pools else "" for one in buffers}
        problem = self.graph(pools).problem(reuse=reuse, reorder=reorder, alignment=alignment)
        made = plan(problem, memories=memories)
        found = dict(zip(problem.ids, zip(made.pools, made.offsets)))
        places = {}
        for buffer in buffers:
            pool, offset = found.get(buffer.name, (pools[buffer], 0))
            places[buffer] = int(pool or next(iter(memories or "1"))), offset
        if made.order is None:
            return Placement(places, made)
        steps = (self.steps[at] for at in made.order[0])
        return Placement(places, made, [one for allocs, node in steps for one in (*allocs, node)])


def put_in_order(module: GraphModule, nodes: list[Node], signature: Any) -> None:
    output = module.graph.output_node()
    for node in nodes:
        output.prepend(node)
    module.graph.lint()
    module.recompile()
    for node in module.graph.nodes:
        for spec in get_node_tensor_specs(node):
            spec.lifetime = [None, None]
    update_all_tensors_lifetime(module, signature)


def record_sharing(placement: Placement) -> None:
    """ExecuTorch's Verifier lets two live specs overlap only if one is, directly or not, the
    `storage_base` of the other. Those that a plan ties together are nested, or apart."""
    table = placement.plan._table
    by_name = {buffer.name: buffer for buffer in placement.places}
    groups = {buffer: [buffer] for buffer in placement.places}
    for column in "alias", "inplace":
        for name, other in zip(table.column("id") or [], table.column(column) or []):
            pair = by_name[name], by_name.get(other, by_name[name])
            is_used = column == "alias" or placement.places[pair[0]] == placement.places[pair[1]]
            if is_used and groups[pair[0]] is not groups[pair[1]]:
                small, large = sorted((groups[pair[0]], groups[pair[1]]), key=len)
                large += small
                groups.update(dict.fromkeys(small, large))
    for group in {id(group): group for group in groups.values()}.values():
        around: list[Any] = []
        for spec in sorted((buffer.spec for buffer in group),
                           key=lambda spec: (spec.mem_offset, -spec.allocated_memory)):
            while around and around[-1].mem_offset + around[-1].allocated_memory <= spec.mem_offset:
                around.pop()
            if around:
                spec.storage_base = around[-1]
                spec.storage_base_offset = spec.mem_offset - around[-1].mem_offset
            around.append(spec)
