"""A compiler's graph of operators and tensors."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

from . import _core
from ._convert import answer
from ._core import Error
from ._frozen import ONNX_START, Origin
from ._problem import Problem

MOST_BYTES = 1 << 48


class Graph:
    """Operators that read and write tensors, in the order in which they run.

    From a graph, idealloc works out the lifetimes itself. So it can also share a tensor's bytes as
    soon as nothing else needs them, and find a better order.

        graph = Graph()
        for name in "abc":
            graph.add_tensor(name, 4096)
        graph.add_operator("conv", ["a"], ["b"])
        graph.add_operator("relu", ["b"], ["c"], in_place=["b"])
        graph.inputs, graph.outputs = ["a"], ["c"]
        plan(graph.problem(reuse="in-place"))

    Attributes:
        inputs: The tensors that have a value before the first operator runs.
        outputs: Those that must still have theirs after the last. A tensor that lasts from one run
            to the next is in both lists.
    """

    def __init__(self) -> None:
        self.inputs: list[str] = []
        self.outputs: list[str] = []
        self._tensors: dict[str, tuple[int, str, str]] = {}
        self._operators: list[dict[str, Any]] = []

    def add_tensor(self, name: str, size: int, *, pool: str = "", call_site: str = "") -> None:
        """Adds a tensor of so many bytes.

        One of size 0 gets no place. It may stand for a constant, or for any other value that one
        operator hands to another.

        Args:
            pool: The name of its address space.
            call_site: Where it comes from, such as a module's name. The report groups by that.
        """
        if not isinstance(name, str) or name in ("", "-1") or name in self._tensors:
            raise Error(f"Graph: {name!r} is no name for a new tensor")
        if not 0 <= operator.index(size) <= MOST_BYTES:
            raise Error(f'Graph: tensor "{name}" has the impossible size {size}')
        self._tensors[name] = (int(size), str(pool), str(call_site))

    def add_operator(self, kind: str, inputs: Iterable[str], outputs: Iterable[str], *,
                     view_of: str | None = None, in_place: Iterable[str] = (),
                     parts: Mapping[str, int] | None = None, calls: Iterable["Graph"] = (),
                     has_effects: bool = False, changes_inputs: bool = False,
                     moves_data: bool = True) -> None:
        """Adds the operator that runs next. Its scratch buffers are further outputs.

        Args:
            view_of: The first output is a copy of this input, byte for byte.
            in_place: The kernel is still right if the first output lies exactly on one of these
                inputs, which have its size.
            parts: The first output is a concatenation. It has a copy of each of these inputs, at
                that offset.
            calls: The graphs that it runs, such as branches or a loop's body.
            has_effects: It must keep its order among all such operators.
            changes_inputs: It may write to its inputs. All operators that use those then keep their
                order, and the inputs have no views.
            moves_data: False if it only needs its inputs to exist, so that it adds no traffic.
        """
        where = f'Graph: operator {len(self._operators)}, "{kind}",'
        inputs, outputs, in_place = list(inputs), list(outputs), list(in_place)
        views, parts = [] if view_of is None else [view_of], dict(parts or {})
        self._require_known(where, inputs + outputs)
        for name in (*views, *in_place, *parts):
            if name not in inputs or not outputs:
                raise Error(f'{where} shares "{name}", but needs that as an input, and an output')
        end, whole = 0, self._size(outputs[0]) if outputs else 0
        for name in views + in_place:
            if self._size(name) not in (whole, 0) and whole != 0:
                raise Error(f'{where} shares "{name}", whose size is not that of "{outputs[0]}"')
        for name, offset in sorted(parts.items(), key=lambda part: part[1]):
            if operator.index(offset) < end or offset + self._size(name) > whole > 0:
                raise Error(f'{where} has "{name}" on another part, or outside "{outputs[0]}"')
            end = offset + self._size(name)
        self._operators.append({
            "kind": str(kind), "place": len(self._operators), "inputs": inputs, "outputs": outputs,
            "views": views, "in_place": in_place, "parts": parts, "calls": list(calls),
            "has_effects": bool(has_effects), "is_unknown": bool(changes_inputs),
            "moves_data": bool(moves_data)})

    def problem(self, *, reuse: str = "views", reorder: bool = False, keep_inputs: bool = False,
                alignment: int = 16) -> Problem:
        """Its tensors as buffers, whose ids are their names. The options are those of `read`.

        With `reorder`, the operators must run in the order of `Plan.order`. That lists this graph
        first, and then the called ones as a walk through the operators first meets them.
        """
        if not 1 <= operator.index(alignment) <= MOST_BYTES:
            raise Error(f"Graph: the alignment {alignment} is impossible")
        graphs = self._with_called([], ())
        tensors = [[name, *facts] for graph in graphs for name, facts in graph._tensors.items()]
        numbers: dict[Any, int] = {tensor[0]: number for number, tensor in enumerate(tensors)}
        for number, (name, *_) in enumerate(tensors):
            if numbers[name] != number:
                raise Error(f'Graph: two of the graphs have a tensor "{name}"')
        numbers |= {graph: number for number, graph in enumerate(graphs)}
        origin = Origin(dict(reuse=reuse, reorder=reorder, keep_inputs=keep_inputs), answer({
            "tensors": tensors, "subgraphs": [graph._numbered(numbers) for graph in graphs],
            "alignment": int(alignment), "wants_advice": False}))
        table = _core.read(b"Graph", ONNX_START, _core.Settings(**origin.settings),
                           lambda content, words: origin.graph)
        return Problem._of(table, origin, [])

    def _size(self, name: str) -> int:
        return self._tensors[name][0]

    def _require_known(self, where: str, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._tensors:
                raise Error(f"{where} names {name!r}, but no such tensor was added")

    def _with_called(self, found: list["Graph"], callers: tuple["Graph", ...]) -> list["Graph"]:
        if self in callers:
            raise Error("Graph: a graph calls itself")
        if self not in found:
            found.append(self)
            for one in self._operators:
                for callee in one["calls"]:
                    callee._with_called(found, (*callers, self))
        return found

    def _numbered(self, numbers: Mapping[Any, int]) -> dict[str, Any]:
        self._require_known("Graph: its inputs or outputs", [*self.inputs, *self.outputs])
        changed = {name for one in self._operators if one["is_unknown"] for name in one["inputs"]}
        operators = [
            one | {key: [numbers[item] for item in one[key]]
                   for key in ("inputs", "outputs", "views", "in_place", "calls")}
            | {"parts": [[numbers[name], int(offset)] for name, offset in one["parts"].items()],
               "has_effects": one["has_effects"] or bool(one["calls"])
               or not changed.isdisjoint(one["inputs"])}
            for one in self._operators]
        return {"inputs": [numbers[name] for name in self.inputs],
                "outputs": [numbers[name] for name in self.outputs], "operators": operators}
