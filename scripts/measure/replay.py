"""Programs on their plans, beside the usual allocators."""

import json
import statistics
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from . import programs
from .running import BIN, ROOT, Command, Timing, markdown_header, markdown_row, timed, tool

# With these, glibc keeps freed blocks in its heap, on huge pages.
TUNABLES = ":".join(f"glibc.malloc.{setting}" for setting in (
    "hugetlb=1", f"mmap_threshold={32 << 20}", f"trim_threshold={4 << 30}"))
ALLOCATORS = {"glibc": "LD_PRELOAD=", "glibc, tuned": f"GLIBC_TUNABLES={TUNABLES}",
              "jemalloc": "LD_PRELOAD=libjemalloc.so.2", "mimalloc": "LD_PRELOAD=libmimalloc.so",
              "tcmalloc": "LD_PRELOAD=libtcmalloc_minimal.so.4"}
# One burst of noise can cover most of a few short rounds.
MORE_ROUNDS_IF_SHORT = 3


@dataclass
class Case:
    run: Command
    min_size: str = "0"
    traced: Command = field(default_factory=list)  # If it is not the same.
    compares_output: bool = True
    has_peers: bool = True  # If not, only plain glibc runs beside it.


def make_media(scratch: Path) -> None:
    for name, size, frames in ("large", "1280x720", "40"), ("small", "1024x576", "60"):
        subprocess.run(["ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i", f"testsrc2=size={size}",
                        "-frames:v", frames, "-pix_fmt", "yuv420p", scratch / f"{name}.y4m"],
                       check=True)


def hard_cases() -> dict[str, Case]:
    """Programs that an arena could harm, each with the input that was traced and with another."""
    python: Command = ["OPENBLAS_NUM_THREADS=1", "/usr/bin/python3"]
    arrays: Command = [*python, ROOT / "traces/array_workload.py"]
    pairs: dict[str, tuple[Command, str, str]] = {
        "ffmpeg": (["ffmpeg", "-v", "error", "-i", "{}.y4m", "-vf", "scale=iw*1.5:-2,unsharp",
                    "-c:v", "mpeg4", "-f", "md5", "-"], "large", "small"),
        "x264": (["x264", "--quiet", "--threads", "1", "--preset", "fast", "-o", "-", "{}.y4m"],
                 "large", "small"),
        "ImageMagick": (["/usr/bin/convert", "-size", "{}", "gradient:red-blue", "-swirl", "90",
                         "-resize", "150%", "-blur", "0x2", "-format", "%#", "info:"],
                        "1600x1200", "1500x900"),
        "NumPy": ([*arrays, "arrays", "12", "{}"], "1000000", "800000"),
        "pandas": ([*arrays, "tables", "6", "{}"], "1000000", "800000"),
        "growing texts": ([*arrays, "texts", "4", "{}"], "1000000", "2000000"),
        "PyTorch, varying batches": ([*python, ROOT / "traces/torch_workload.py", "resnet18",
                                      "training", "8", "--vary", "{}"], "0", "1"),
    }
    for kind in ("sparse", "append", "resize", "capacity", "worker", "small-blocks", "own-mapping",
                 "page-state", "libc-handle", "collected", "reserve", "together", "by-turns"):
        pairs[kind] = ([BIN / "pages-workload", kind, "{}"], "64", "70")
    pairs["varying"] = ([BIN / "pages-workload", "varying", "{}"], "40", "50")
    found = {}
    for name, (command, *inputs) in pairs.items():
        traced, other = ([str(word).replace("{}", one) for word in command] for one in inputs)
        found[name] = Case(traced, "64KiB", has_peers=False)
        found[f"{name}, other input"] = Case(other, "64KiB", traced, has_peers=False)
    return found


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
    return found | hard_cases()


def describe(timings: tuple[Timing, ...]) -> str:
    return (f"{statistics.median(timing.seconds for timing in timings):.3g} s, "
            f"{statistics.median(timing.peak_bytes for timing in timings) / 2**20:,.0f} MiB")


def compare(runs: list[list[Timing]]) -> list[str]:
    """The last way's time and memory against glibc's, and its time against the fastest other's.

    The machine's speed drifts by more than they differ, so each ratio is within one round.
    """
    def against(way: int) -> float:
        return statistics.median(timings[-1].seconds / timings[way].seconds for timings in runs)

    memory = statistics.median(timings[-1].peak_bytes / timings[0].peak_bytes for timings in runs)
    fastest = max(map(against, range(len(runs[0]) - 1)))
    return [f"{against(0):.2f}x", f"{memory:.2f}x", f"{fastest:.2f}x" if len(runs[0]) > 2 else ""]


def measure(scratch: Path, rounds: int, wanted: list[str]) -> None:
    """The ways take turns, in a changing order, so that all see the same noise."""
    print(markdown_header("program", "planned", "served", *ALLOCATORS, "on its plan",
                          "time against glibc", "memory against glibc", "against the fastest"))
    plan, stats = scratch / "app.replay", scratch / "stats.json"
    for name, case in cases(scratch).items():
        if wanted and not name.startswith(tuple(wanted)):
            continue
        if name.startswith(("ffmpeg", "x264")):
            make_media(scratch)
        trace = programs.record(case.traced or case.run, scratch)
        tool("idealloc-plan", trace, "--min-size", case.min_size, "-o", plan)
        settings = list(ALLOCATORS.values())[:None if case.has_peers else 1]
        ways: list[Command] = [["env", setting, *case.run] for setting in settings]
        ways.append([BIN / "idealloc-run", plan, "--stats", stats, "--", "env", *case.run])
        runs: list[list[Timing]] = []
        shares = []
        while len(runs) < rounds or (runs[0][0].seconds < 0.5
                                     and len(runs) < rounds * MORE_ROUNDS_IF_SHORT):
            order = [(at + len(runs)) % len(ways) for at in range(len(ways))]
            timings = {at: timed(ways[at], scratch) for at in order}
            runs.append([timings[at] for at in range(len(ways))])
            if any(timing.status != 0 or case.compares_output and timing.output != timings[0].output
                   for timing in runs[-1]):
                raise SystemExit(f"{name}: a run failed, or its output differs")
            facts = json.loads(stats.read_text())
            asked = facts["served_bytes"] + facts["missed_bytes"]
            shares.append(facts["served_bytes"] / max(asked, 1))
        *others, ours = map(describe, zip(*runs))
        print(markdown_row(name, "all" if case.min_size == "0" else f"from {case.min_size}",
                           f"{statistics.median(shares):.2%}", *others,
                           *[""] * (len(ALLOCATORS) - len(others)), ours, *compare(runs)),
              flush=True)
