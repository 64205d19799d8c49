"""Planning, and its result."""

import array
import json
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _core
from ._frozen import Frozen, Origin
from ._problem import Problem
from ._values import Capacity, Integers, Size, capacities, integers, pass_on_warnings

if TYPE_CHECKING:
    IntegerArray = array.array[int]
else:
    IntegerArray = array.array


class Offsets(IntegerArray):
    """It compares and prints as a list. `numpy.asarray` takes it without a copy."""

    def __eq__(self, other: object) -> bool:
        return self.tolist() == other if isinstance(other, list) else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return self.tolist() != other if isinstance(other, list) else super().__ne__(other)

    def __repr__(self) -> str:
        return repr(self.tolist())


class Progress(NamedTuple):
    """The best plan so far, of the pool that is being planned."""

    makespan: int
    lower_bound: int


class Plan:
    """An offset for each buffer of `problem`. It is valid even if it does not fit.

    With pools, the figures are sums. In a notebook, it shows its picture.

    Attributes:
        makespan: The highest offset + size.
        max_load: The most bytes that are live at once.
        fragmentation: Their difference.
        lower_bound: No plan is lower.
        optimal: The makespan meets that bound.
        fit: "fits", also without a capacity; "impossible", which is proven; or "not_found".
        refusal: Why it does not fit, if it does not.
        summary: All that `idealloc-plan --json` prints.
    """

    def __init__(self, problem: Problem, planned: _core.Planned) -> None:
        self.problem = problem
        self._planned: _core.Planned | None = planned  # None once it has been pickled.
        self._table = planned.table
        self._text = planned.text().rpartition("\nwritten")[0]
        self.summary: dict[str, Any] = json.loads(planned.json())
        self.makespan: int = self.summary["makespan"]
        self.max_load: int = self.summary["max_load"]
        self.fragmentation: int = self.summary["fragmentation"]
        self.lower_bound: int = self.summary["lower_bound"]
        self.optimal: bool = self.summary["optimal"]
        self.fit: str = self.summary["fit"]
        self.refusal = "\n".join(planned.refusals())

    @cached_property
    def offsets(self) -> "Offsets":
        """In the order of the problem's buffers."""
        offsets = Offsets("q", [0])
        offsets *= len(self._table)
        _core.copy_offsets(self._table, offsets)
        return offsets

    @property
    def pools(self) -> list[str]:
        """Each buffer's pool, given or chosen; "" if it has none."""
        return [pool or "" for pool in self._table.column("pool") or [""] * len(self._table)]

    @property
    def order(self) -> list[list[int]] | None:
        """If a model's operators must run in a new order: their old positions, by subgraph."""
        cells = self._table.column("new_operator_order")
        if not cells:
            return None
        return [[int(word) for word in part.split()] for part in cells[0].split("|")]

    def __getstate__(self) -> dict[str, Any]:
        # A planned TFLite model records its own settings.
        origin = Origin({} if self._table.is_tflite else self.problem._origin.settings)
        return vars(self) | {"_planned": None, "_table": Frozen(self._table, origin),
                             "offsets": self.offsets.tobytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _table=state["_table"].thaw()[0],
                          offsets=Offsets("q", state["offsets"]))

    @property
    def fits(self) -> bool:
        """Whether it is within the capacity and the arena, if those were given."""
        return self.fit == "fits"

    def __repr__(self) -> str:
        return (f"<idealloc.Plan of {len(self.problem):,} buffers: makespan {self.makespan:,}, "
                f"max load {self.max_load:,}{', optimal' if self.optimal else ''}>")

    def __str__(self) -> str:
        return self._text

    def _repr_svg_(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "plan.svg")
            _core.draw(self._table, os.fsencode(path), [])
            with open(path, encoding="utf-8") as file:
                return file.read()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `plan`. Its attribute `plan` is the best so far."""

    plan: Plan


WarmStart = Plan | Problem | Integers


def plan(problem: Problem, *, capacity: Capacity | None = None, arena: Size | None = None,
         memories: Mapping[str, Size] | None = None,
         max_fragmentation: Size | None = None, time_limit: float | None = None,
         iterations: int | None = None, algorithm: str = "auto", seed: int = 0,
         threads: int | None = None, warm_start: WarmStart | Sequence[WarmStart] | None = None,
         ignore_offsets: bool = False, replay: bool = False,
         progress: Callable[[Progress], object] | None = None) -> Plan:
    """Plans as `idealloc-plan` does, while other Python threads run.

    Ctrl-C, or an exception from `progress`, stops it. The exception is raised with the best plan so
    far as its attribute `plan`. For Ctrl-C, it is an `Interrupted`.

    Args:
        capacity: Stop at the first plan within this. A dictionary gives each pool its own. See
            `Plan.fit`.
        arena: For a TFLite model: the RAM for the whole arena, where `capacity` is for the head.
        memories: The sizes of pools, the fastest first. Each buffer that has no pool gets one, so
            that the least traffic goes to the slower ones. See `Plan.pools`.
        max_fragmentation: Stop at the first plan that wastes no more bytes, or no more than "0.5%".
        time_limit, iterations: Go on for this long, instead of for a fixed amount of work.
        algorithm: "auto", or one of the paper's.
        seed: The same seed gives the same plan, on any number of threads.
        threads: The most cores to use. Default: all.
        warm_start: Start from this plan, or the best of several, and never return a worse one. Each
            is a `Plan`, a plan that was `read`, or offsets.
        ignore_offsets: The problem's offsets are not pins.
        replay: Plan a trace so that its loops can run longer, for writing a .replay file.
        progress: Is told of better plans, on the calling thread.
    """
    if not isinstance(problem, Problem):
        raise TypeError("plan() takes a Problem; read() makes one from a file")
    planned, raised = _core.plan(
        problem._table,
        _core.Settings(max_fragmentation=max_fragmentation, time_limit=time_limit,
                       iterations=iterations, algorithm=algorithm, seed=seed, threads=threads,
                       ignore_offsets=ignore_offsets, replay=replay, memories=memories,
                       arena=arena, **capacities(capacity)),
        _warm_starts(warm_start),
        None if progress is None else _adapted(progress))
    result = Plan(problem, planned)
    if raised is not None:
        if type(raised) is KeyboardInterrupt:
            raised = Interrupted(*raised.args).with_traceback(raised.__traceback__)
        setattr(raised, "plan", result)
        raise raised
    pass_on_warnings(planned.notes())
    return result


def _adapted(progress: Callable[[Progress], object]) -> Callable[[int, int], object]:
    return lambda makespan, lower_bound: progress(Progress(makespan, lower_bound))


def _warm_starts(given: Any) -> list[Any]:
    if given is None:
        return []
    if isinstance(given, (Plan, Problem)):
        return [given._table]
    if isinstance(given, (list, tuple)) and given and (
            isinstance(given[0], Plan) or hasattr(given[0], "__len__")):
        return [start for one in given for start in _warm_starts(one)]
    return [integers("warm_start", given)]
