"""Real programs to trace, and what tracing them costs."""

import statistics
import subprocess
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

# The C++ compiler proper reads this from a file.
COMPILED = """#include <nlohmann/json.hpp>
#include <regex>
int main(int, char** words) {
  const auto json = nlohmann::json::parse(words[1]);
  return std::regex_match(json.flatten().dump(), std::regex(words[2]));
}"""
HASH_OF_STRINGS = """srand 1; my %strings;
for (1..3e6) { my $key = int rand 20000; delete $strings{$key};
               $strings{$key} = "x" x (16 * 256 ** rand) }"""


def long_programs(scratch: Path) -> dict[str, Command]:
    """Runs of over 5 million allocations."""
    sql = (ROOT / "traces/sqlite_workload.sql").read_text()
    (scratch / "long.sql").write_text(sql.replace("i < 60000", "i < 1200000"))
    (scratch / "long.cpp").write_text(COMPILED)
    compiler, multiarch = (subprocess.check_output(["g++", flag], text=True).strip()
                           for flag in ("-print-prog-name=cc1plus", "-print-multiarch"))
    return {
        "leveldb-workload 1000000": [BIN / "leveldb-workload", "1000000"],
        "RocksDB": ["db_bench", "--benchmarks=fillrandom,overwrite,readrandom", "--num=600000",
                    "--write_buffer_size=4194304", "--db=rocksdb"],
        "Python, a cache": ["PYTHONMALLOC=malloc", "/usr/bin/python3",
                            ROOT / "traces/cache_workload.py"],
        "the C++ compiler": [compiler, "-quiet", "-imultiarch", multiarch, "-D_GNU_SOURCE", "-O2",
                             "-g", "long.cpp", "-o", "/dev/null"],
        "SQLite": ["sqlite3", ":memory:", ".read long.sql"],
        "Perl, strings of random sizes": ["perl", "-e", HASH_OF_STRINGS],
        "churn, 2,000 live": [BIN / "churn-workload", "9000000", "2000"],
    }


LOADS: dict[str, Command] = {
    "LevelDB": PROGRAMS["LevelDB"],
    "RocksDB": PROGRAMS["RocksDB"],
    "malloc and free, 1 thread": [BIN / "churn-workload", "2000000", "16", "256", "1"],
    "malloc and free, 2 threads": [BIN / "churn-workload", "1000000", "16", "256", "2"],
}


def traced(command: Command, depth: int = 0) -> Command:
    return ["env", f"LD_PRELOAD={TRACER}", f"IDEALLOC_TRACE_STACKS={depth}", *command]


def record_timed(command: Command, scratch: Path) -> tuple[Path, float]:
    timing = timed(traced(command), scratch)
    if timing.status != 0:
        raise SystemExit(f"{command[0]} failed")
    return scratch / "trace.zst", timing.seconds


def record(command: Command, scratch: Path) -> Path:
    return record_timed(command, scratch)[0]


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
