"""What each option saves on models, and what calling from Python costs."""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

from .running import BIN, ROOT, markdown_header, markdown_row

OPTIONS = ("--reuse none", "--reuse views --reorder", "--reuse in-place --reorder",
           "--reuse overlap --reorder", "--reuse overlap --reorder --kernels cmsis-nn")

CALL = """import sys, time, numpy, idealloc
columns = numpy.loadtxt(sys.stdin, numpy.int64, unpack=True).copy()
start = time.perf_counter()
plan = idealloc.plan(idealloc.Problem(*columns), iterations=1)
plan.offsets
print(time.perf_counter() - start, plan.makespan)"""


def measure_models(files: list[Path], rounds: int) -> None:
    print(markdown_header("model", "before", *OPTIONS, "longest time"))
    for file in files:
        runs = [[json.loads(subprocess.check_output(
            [BIN / "idealloc-plan", file, *options.split(), "-o", os.devnull, "--json"],
            stderr=subprocess.DEVNULL)) for _ in range(rounds)] for options in OPTIONS]
        seconds = max(statistics.median(run["seconds"] for run in own) for own in runs)
        print(markdown_row(file.stem, f"{runs[0][0]['model']['head_before']:,}",
                           *(f"{own[0]['makespan']:,}" for own in runs), f"{seconds:.2f} s"),
              flush=True)


def measure_python(problem: Path, rounds: int) -> None:
    """From NumPy arrays to offsets, by turns with the C++ call."""
    rows = "\n".join(" ".join(line.split(",")[1:4])
                     for line in problem.read_text().splitlines()[1:])
    ways: list[list[str | Path]] = [[BIN / "time-library"], [sys.executable, "-B", "-c", CALL]]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "build/python")}
    runs = [[subprocess.check_output(way, input=rows, text=True, env=environment).split()
             for way in ways] for _ in range(rounds)]
    if len({makespan for run in runs for _, makespan in run}) != 1:
        raise SystemExit("Python and C++ made different plans")
    native, python = (statistics.median(float(run[0]) for run in own) for own in zip(*runs))
    print(markdown_header("C++", "Python", "ratio"))
    print(markdown_row(f"{native:.3f} s", f"{python:.3f} s", f"{python / native:.2f}"))
