"""What each strategy of `auto` is good for."""

import statistics
from collections.abc import Mapping
from pathlib import Path

from .running import BIN, Result, markdown_header, markdown_row, timed, tool

# Another seed changes a result by less than this, as a rule.
WORSE_BY_FACTOR = 1.5
WORSE_BY_PERCENT = 0.005
SLOWER_BY_FACTOR = 3
SLOWER_BY_SECONDS = 0.3


def plan_without(part: str, problem: Path, scratch: Path, seeds: int) -> Result:
    """The median of the seeds' results."""
    runs = [timed([BIN / "plan-without", problem, "--without", part, "--seed", str(seed)], scratch)
            for seed in range(seeds)]
    if any(run.status != 0 for run in runs):
        raise SystemExit(f"{problem}: no valid plan without {part}")
    buffers, max_load, waste = zip(*(map(int, run.output.split()) for run in runs))
    return Result(buffers[0], max_load[0], statistics.median_low(waste),
                  statistics.median(run.seconds for run in runs), runs[0].peak_bytes)


def compare(name: str, full: Result, partial: Result) -> str:
    """Empty unless the partial result is clearly worse."""
    if (partial.percent > WORSE_BY_FACTOR * full.percent + WORSE_BY_PERCENT
            or partial.percent > 0 and full.percent == 0):
        return f"{name} {partial.percent:.2g}% ({full.percent:.2g}%)"
    if partial.seconds > SLOWER_BY_FACTOR * full.seconds + SLOWER_BY_SECONDS:
        return f"{name} {partial.seconds:.2g} s ({full.seconds:.2g} s)"
    return ""


def measure(problems: Mapping[str, Path], scratch: Path, seeds: int, wanted: list[str]) -> None:
    lines = tool("plan-without", "--help").splitlines()
    parts = next(line for line in lines if line.startswith("nothing, ")).split(", ")
    print(markdown_header("left out", "time in all", "clearly worse on (with everything)"))
    full: dict[str, Result] = {}
    for part in parts:
        if full and wanted and not part.startswith(tuple(wanted)):
            continue
        results = {name: plan_without(part, path, scratch, seeds)
                   for name, path in problems.items()}
        full = full or results
        losses = [compare(name, full[name], result) for name, result in results.items()]
        print(markdown_row(part, f"{sum(result.seconds for result in results.values()):.0f} s",
                           "; ".join(filter(None, losses)) or "-"), flush=True)
