"""Real programs to trace, and what tracing them costs."""

import statistics
from pathlib import Path

from .running import BIN, ROOT, TRACER, Command, analyze, markdown_header, markdown_row, timed

PARSE_PYTHON = """import argparse, ast, json, typing
for module in argparse, ast, typing:
    json.dumps(ast.dump(ast.parse(open(module.__file__).read())))"""
FORMAT_POD = 'Pod::Text->new->parse_from_file($INC{"Pod/Text.pm"}) for 1..8'

PROGRAMS: dict[str, Command] = {
    "LevelDB": [BIN / "leveldb-workload"],
    "RocksDB": ["db_bench", "--benchmarks=fillrandom,readrandom", "--num=100000", "--threads=2",
                "--db=rocksdb"],
    "SQLite": ["sqlite3", ":memory:", f".read '{ROOT}/traces/sqlite_workload.sql'"],
    "Python": ["PYTHONMALLOC=malloc", "/usr/bin/python3", "-c", PARSE_PYTHON],
    "Perl": ["perl", "-MPod::Text", "-e", FORMAT_POD],
    "churn, 200 live": [BIN / "churn-workload", "200000", "200"],
    "churn, 2,000 live": [BIN / "churn-workload", "200000", "2000"],
}

LOADS: dict[str, Command] = {
    "LevelDB": PROGRAMS["LevelDB"],
    "RocksDB": PROGRAMS["RocksDB"],
    "malloc and free, 1 thread": [BIN / "churn-workload", "2000000", "16", "256", "1"],
    "malloc and free, 2 threads": [BIN / "churn-workload", "1000000", "16", "256", "2"],
}


def traced(command: Command, depth: int = 0) -> Command:
    return ["env", f"LD_PRELOAD={TRACER}", f"IDEALLOC_TRACE_STACKS={depth}", *command]


def record(command: Command, scratch: Path) -> Path:
    if timed(traced(command), scratch).status != 0:
        raise SystemExit(f"{command[0]} failed")
    return scratch / "trace.zst"


def measure_tracer(scratch: Path, rounds: int) -> None:
    """The ways take turns, so that all see the same noise."""
    print(markdown_header("load", "untraced", "traced", "with 16 frames", "heaptrack",
                          "share of heaptrack's added time", "bytes a call"))
    for name, command in LOADS.items():
        ways = [["env", *command], traced(command, 16), traced(command),
                ["heaptrack", "-o", "heaptrack", *command]]
        runs = [[timed(way, scratch).seconds for way in ways] for _ in range(rounds)]
        plain, stacks, ours, theirs = (statistics.median(column) for column in zip(*runs))
        trace = scratch / "trace.zst"
        density = trace.stat().st_size / analyze(trace)["trace"]["calls"]
        shares = " and ".join(f"{(own - plain) / (theirs - plain):.2f}" for own in (ours, stacks))
        print(markdown_row(name, f"{plain:.3f} s", *(f"{own / plain:.2f}x" for own in
                                                     (ours, stacks, theirs)),
                           shares, f"{density:.2f}"), flush=True)
