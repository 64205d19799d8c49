"""Programs on their plans, beside four allocators."""

import json
import statistics
from dataclasses import dataclass, field
from pathlib import Path

from . import programs
from .running import BIN, ROOT, Command, Timing, markdown_header, markdown_row, timed, tool

ALLOCATORS = {"glibc": "", "jemalloc": "libjemalloc.so.2", "mimalloc": "libmimalloc.so",
              "tcmalloc": "libtcmalloc_minimal.so.4"}
# One burst of noise can cover most of a few short rounds.
MORE_ROUNDS_IF_SHORT = 7


@dataclass
class Case:
    run: Command
    min_size: str = "0"
    traced: Command = field(default_factory=list)  # If it is not the same.
    compares_output: bool = True


def cases(scratch: Path) -> dict[str, Case]:
    long = programs.long_programs(scratch)
    leveldb: Command = [BIN / "leveldb-workload", "100000"]
    found = {
        "SQLite": Case(programs.PROGRAMS["SQLite"]),
        "SQLite, 20 times as long": Case(long["SQLite"]),
        "the C++ compiler": Case([*long["the C++ compiler"][:-1], "-"], "4KiB"),
        "Python": Case(programs.PROGRAMS["Python"], "4KiB"),
        "Python, a cache": Case(long["Python, a cache"], "4KiB"),
        "Perl": Case(programs.PROGRAMS["Perl"], "4KiB"),
        "LevelDB": Case(leveldb, compares_output=False),
        "LevelDB on SQLite's plan": Case(leveldb, "0", programs.PROGRAMS["SQLite"], False),
        "SQLite on LevelDB's plan": Case(programs.PROGRAMS["SQLite"], "0", leveldb),
        "Python on Perl's plan": Case(long["Python, a cache"], "0", programs.PROGRAMS["Perl"]),
    }
    for network in "mobilenet_v2", "resnet18":
        for task in "inference", "training":
            start: Command = ["OPENBLAS_NUM_THREADS=1", "/usr/bin/python3",
                              ROOT / "traces/torch_workload.py", network, task]
            found[f"PyTorch, {network}, {task}"] = Case([*start, "30"], "64KiB", [*start, "4"])
    return found


def describe(timings: tuple[Timing, ...]) -> str:
    return (f"{statistics.median(timing.seconds for timing in timings):.3g} s, "
            f"{statistics.median(timing.peak_bytes for timing in timings) / 2**20:,.0f} MiB")


def relative_times(runs: list[list[Timing]]) -> tuple[float, float]:
    """The last way against glibc, and against the fastest allocator.

    The machine's speed drifts by more than they differ, so each ratio is within one round.
    """
    def against(way: int) -> float:
        return statistics.median(timings[-1].seconds / timings[way].seconds for timings in runs)

    return against(0), max(map(against, range(len(ALLOCATORS))))


def measure(scratch: Path, rounds: int, wanted: list[str]) -> None:
    """The ways take turns, in a changing order, so that all see the same noise."""
    print(markdown_header("program", "planned", "served", *ALLOCATORS, "on its plan",
                          "against glibc", "against the fastest"))
    plan, stats = scratch / "app.replay", scratch / "stats.json"
    for name, case in cases(scratch).items():
        if wanted and not name.startswith(tuple(wanted)):
            continue
        trace = programs.record(case.traced or case.run, scratch)
        tool("idealloc-plan", trace, "--min-size", case.min_size, "-o", plan)
        ways: list[Command] = [["env", f"LD_PRELOAD={library}", *case.run]
                               for library in ALLOCATORS.values()]
        ways.append([BIN / "idealloc-run", plan, "--stats", stats, "--", "env", *case.run])
        runs, shares = [], []
        is_short = timed(ways[0], scratch).seconds < 1
        for number in range(rounds * (MORE_ROUNDS_IF_SHORT if is_short else 1)):
            order = [(at + 2 * number) % len(ways) for at in range(len(ways))]
            timings = {at: timed(ways[at], scratch) for at in order}
            runs.append([timings[at] for at in range(len(ways))])
            if any(timing.status != 0 or case.compares_output and timing.output != timings[0].output
                   for timing in runs[-1]):
                raise SystemExit(f"{name}: a run failed, or its output differs")
            facts = json.loads(stats.read_text())
            shares.append(facts["served_bytes"] / (facts["served_bytes"] + facts["missed_bytes"]))
        print(markdown_row(name, "all" if case.min_size == "0" else f"from {case.min_size}",
                           f"{statistics.median(shares):.2%}", *map(describe, zip(*runs)),
                           *(f"{ratio:.2f}x" for ratio in relative_times(runs))), flush=True)
