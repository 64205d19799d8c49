"""Checking a plan, from this planner or any other."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _core
from ._plan import Plan
from ._problem import Problem
from ._values import Capacity, Integers, Size, capacities, integers


@dataclass(frozen=True)
class Verdict:
    """It is true if the plan is valid.

    Attributes:
        faults: The first few of each kind, a line each.
        summary: All that `idealloc-analyze --json` prints.
    """

    valid: bool
    faults: list[str]
    makespan: int
    max_load: int
    summary: dict[str, Any] = field(repr=False)

    def __bool__(self) -> bool:
        return self.valid


def validate(problem: Problem | Plan, offsets: Plan | Problem | Integers | None = None, *,
             capacity: Capacity | None = None, memories: Mapping[str, Size] | None = None,
             ignore_offsets: bool = False) -> Verdict:
    """Checks as `idealloc-analyze` does, with code that the planner does not share.

    Args:
        problem: The buffers. Alone, it is a `Plan`, or a plan that was `read`.
        offsets: A plan for the problem, which must hold exactly its buffers and keep its pins.
        capacity: The most that the plan, or each pool of a dictionary, may take.
        memories: Those that `plan` was given to choose from.
        ignore_offsets: The problem's offsets are not pins.
    """
    is_split = isinstance(offsets, Plan) and offsets.summary.get("model", {}).get("split")
    # A split model has tensors of its own, so it is checked by itself.
    against = None if offsets is None or is_split else problem._table
    if isinstance(offsets, (Plan, Problem)):
        table = offsets._table
    elif against is not None:
        table = _core.with_offsets(against, integers("offsets", offsets, blank=-1))
    else:
        table = problem._table
    settings = _core.Settings(ignore_offsets=ignore_offsets, memories=memories,
                              **capacities(capacity))
    summary = json.loads(_core.analyze(table, against, settings))
    if summary["makespan"] is None:
        raise _core.Error(f"{table.name}: there is no plan to check, since it has no offsets")
    return Verdict(summary["valid"], summary["faults"], summary["makespan"], summary["max_load"],
                   summary)
