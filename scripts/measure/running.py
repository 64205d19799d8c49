"""Runs planners as whole processes, and has the analyzer check what they wrote."""

import json
import os
import re
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT / "build/bin"
TRACER = ROOT / "build/lib/libtrace.so"

Command = Sequence[str | Path]


@dataclass
class Timing:
    seconds: float
    peak_bytes: int
    output: str
    status: int

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.peak_bytes / 2**20:,.0f} MiB"


@dataclass
class Result:
    buffers: int
    max_load: int
    fragmentation: int | None  # None if the planner failed.
    seconds: float
    peak_bytes: int
    analysis: Timing | None = None  # The analyzer's run on our own plan.

    @property
    def percent(self) -> float:
        if self.fragmentation is None:
            return float("inf")
        return 100 * self.fragmentation / max(self.max_load, 1)

    def __str__(self) -> str:
        waste = "failed" if self.fragmentation is None else f"{self.percent:.3g}%"
        return f"{waste}, {self.seconds:.3g} s, {self.peak_bytes / 2**20:,.0f} MiB"


def timed(command: Command, scratch: Path, limit: float = 900) -> Timing:
    """GNU time reads the peak, since a child of this process would inherit its size."""
    peak = scratch / "peak"
    start = time.perf_counter()
    ran = subprocess.run(["/usr/bin/time", "-qf%M", "-o", peak, "timeout", str(limit), *command],
                         capture_output=True, text=True, errors="replace", cwd=scratch,
                         stdin=subprocess.DEVNULL, check=False)
    seconds = time.perf_counter() - start
    return Timing(seconds, 1024 * int(peak.read_text()), ran.stdout, ran.returncode)


def tool(name: str, *arguments: str | Path) -> str:
    return subprocess.run([BIN / name, *arguments], stdout=subprocess.PIPE, text=True,
                          check=True).stdout


def analyze(*arguments: str | Path) -> Any:
    """Its notes are dropped, unless it fails."""
    ran = subprocess.run([BIN / "idealloc-analyze", *arguments, "--json"], capture_output=True,
                         text=True, check=False)
    if ran.returncode != 0:
        print(ran.stderr, end="", file=sys.stderr)
    ran.check_returncode()
    return json.loads(ran.stdout)


def plan(problem: Path, scratch: Path, *options: str, limit: float = 900) -> Result:
    """Leaves the plan in scratch/plan.csv."""
    output = scratch / "plan.csv"
    timing = timed([BIN / "idealloc-plan", problem, "-o", output, *options], scratch, limit)
    subject: Command = [output, "--against", problem] if timing.status == 0 else [problem]
    analysis = timed([BIN / "idealloc-analyze", *subject, "--json"], scratch, limit)
    if analysis.status != 0:
        raise SystemExit(f"{problem}: the analyzer refuses the plan\n{analysis.output}")
    facts = json.loads(analysis.output)
    return Result(facts["buffers"], facts["max_load"], facts["fragmentation"], timing.seconds,
                  timing.peak_bytes, analysis)


def median_of(results: Sequence[Result]) -> Result:
    """Figure by figure. The fragmentation is that of the middle result."""
    middle = sorted(results, key=lambda result: result.percent)[len(results) // 2]
    analyses = sorted((result.analysis for result in results if result.analysis),
                      key=lambda timing: timing.seconds)
    return Result(middle.buffers, middle.max_load, middle.fragmentation,
                  statistics.median(result.seconds for result in results),
                  statistics.median_high(result.peak_bytes for result in results),
                  analyses[len(analyses) // 2] if analyses else None)


@dataclass
class Peer:
    """Another planner: NAME=COMMAND, where {input} is a plain CSV file. The command writes a plan
    to {output}; or, if it has no such word, prints "makespan" and a number, which is trusted."""

    name: str
    command: str

    @staticmethod
    def parse(text: str) -> "Peer":
        name, command = text.split("=", 1)
        return Peer(name, command)

    def plan(self, problem: Path, scratch: Path, limit: float) -> Result:
        plain, output = scratch / "peer-input.csv", scratch / "peer-plan.csv"
        tool("idealloc-adapt", problem, "-o", plain)
        output.unlink(missing_ok=True)
        words = [word.replace("{input}", str(plain)).replace("{output}", str(output))
                 for word in shlex.split(self.command)]
        timing = timed(words, scratch, limit)
        facts = analyze(plain)
        makespan = self.makespan(timing, plain, output) if timing.status == 0 else None
        waste = None if makespan is None else makespan - facts["max_load"]
        return Result(facts["buffers"], facts["max_load"], waste, timing.seconds, timing.peak_bytes)

    def makespan(self, timing: Timing, problem: Path, output: Path) -> int | None:
        if "{output}" not in self.command:
            printed = re.search(r"makespan\W*(\d+)", timing.output, re.IGNORECASE)
            return int(printed[1]) if printed else None
        try:
            return int(analyze(output, "--against", problem)["makespan"])
        except subprocess.CalledProcessError:
            return None


def find_inputs(paths: Iterable[Path],
                suffixes: Sequence[str] = (".csv", ".json", ".zst")) -> list[Path]:
    """The files named, and the problems and traces below the folders named."""
    found = []
    for path in paths:
        below = [file for file in path.rglob("*") if file.suffix in suffixes]
        found += sorted(below) if path.is_dir() else [path]
    return [Path(os.path.abspath(file)) for file in found]


def name_of(path: Path) -> str:
    return path.name.removesuffix(".zst").removesuffix(".csv")


def markdown_row(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def markdown_header(*names: str) -> str:
    return "\n" + markdown_row(*names) + "\n" + markdown_row(*["---"] * len(names))
