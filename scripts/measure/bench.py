"""Prints fragmentation, time and peak memory, of whole processes, as Markdown tables."""

import argparse
import json
import shlex
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import (ablation, constraints, models, programs, replay, resident, tuning, variations,
               whole_run)
from .running import (BIN, Command, Peer, Result, analyze, find_inputs, markdown_header,
                      markdown_row, median_of, name_of, plan, timed)

SHAPES = ("all-live", "disjoint", "nested", "staircase", "identical", "huge")


class Bench:
    def __init__(self, arguments: argparse.Namespace, scratch: Path) -> None:
        self.files = find_inputs(arguments.inputs)
        self.model_files = find_inputs(arguments.inputs, (".tflite", ".onnx"))
        self.options = shlex.split(arguments.options)
        self.peers: list[Peer] = arguments.peer
        self.limit: float = arguments.limit
        self.rounds: int = arguments.rounds
        self.programs: list[str] = arguments.program
        self.cases: list[str] = arguments.case
        self.seeds: int = arguments.seeds
        self.scratch = scratch

    def row(self, *cells: object) -> None:
        print(markdown_row(*cells), flush=True)

    def plan(self, problem: Path, *options: str) -> Result:
        return median_of([plan(problem, self.scratch, *options) for _ in range(self.rounds)])

    def usual(self, *command: str | Path) -> float:
        return statistics.median(timed(command, self.scratch).seconds for _ in range(self.rounds))

    def generate(self, shape: str, buffers: int, seed: int = 0) -> Path:
        path = self.scratch / "generated.csv"
        with path.open("w") as file:
            subprocess.run([BIN / "generate-problem", shape, f"--buffers={buffers}",
                            f"--seed={seed}"], stdout=file, check=True)
        return path

    def plans(self) -> None:
        print(markdown_header("input", "buffers", "idealloc", *(peer.name for peer in self.peers)))
        for file in self.files:
            runs = [[plan(file, self.scratch, *self.options),
                     *(peer.plan(file, self.scratch, self.limit) for peer in self.peers)]
                    for _ in range(self.rounds)]
            self.row(name_of(file), f"{runs[0][0].buffers:,}", *map(median_of, zip(*runs)))

    def robustness(self) -> None:
        print(markdown_header("input", "worst fragmentation", "longest time"))
        for file in self.files:
            results = [self.plan(file, "--seed", str(seed)) for seed in range(1, 11)]
            for change in variations.reverse_time, variations.shuffle:
                changed = variations.rewrite(file, self.scratch / "changed.csv", change)
                results.append(self.plan(changed))
            self.row(name_of(file), f"{max(result.percent for result in results):.3g}%",
                     f"{max(result.seconds for result in results):.2f} s")

    def constrained(self) -> None:
        print(markdown_header("input", *(f"seed {seed}" for seed in range(self.seeds))))
        for file in self.files:
            problem = variations.constrained(file, self.scratch)
            self.row(name_of(file), *(plan(problem, self.scratch, "--seed", str(seed))
                                      for seed in range(self.seeds)))

    def traces(self) -> None:
        print(markdown_header("program", "buffers", "idealloc", "bytes a buffer"))
        for name, command in programs.PROGRAMS.items():
            result = median_of([plan(programs.record(command, self.scratch), self.scratch)
                                for _ in range(self.rounds)])
            self.row(name, f"{result.buffers:,}", result, result.peak_bytes // result.buffers)

    def long(self) -> None:
        print(markdown_header("program", "buffers", "traced run", "idealloc", "analyzer"))
        own = [(program, shlex.split(program)) for program in self.programs]
        for name, command in own or programs.long_programs(self.scratch).items():
            runs = (programs.record_timed(command, self.scratch) for _ in range(self.rounds))
            times, results = zip(*((seconds, plan(trace, self.scratch, *self.options))
                                   for trace, seconds in runs))
            result = median_of(results)
            self.row(name, f"{result.buffers:,}", f"{statistics.median(times):.3g} s", result,
                     result.analysis)

    def ablation(self) -> None:
        problems = {name_of(file): file for file in self.files} or constraints.samples(self.scratch)
        ablation.measure(problems, self.scratch, self.seeds, self.cases)

    def report(self) -> None:
        print(markdown_header("input", "time", "size"))
        page = self.scratch / "report.html"
        for file in self.files:
            plan(file, self.scratch)
            seconds = self.usual(BIN / "idealloc-analyze", "plan.csv", "--html", page)
            self.row(name_of(file), f"{seconds:.3g} s", f"{page.stat().st_size / 1e6:.1f} MB")

    def graphs(self) -> None:
        constraints.measure_graphs(self.scratch, self.seeds)

    def gaps(self) -> None:
        constraints.measure_gaps(self.scratch, self.seeds, self.peers, self.limit)

    def tilings(self) -> None:
        print(markdown_header("tiling", "buffers", *(f"seed {seed}" for seed in range(3))))
        for shape in "guillotine", "pinwheel", "mosaic":
            for buffers in 100, 2000:
                results = [plan(self.generate(shape, buffers, n), self.scratch) for n in range(3)]
                self.row(shape, f"{results[0].buffers:,}", *results)

    def scale(self) -> None:
        print(markdown_header("shape", "buffers", "first plan", "bytes a buffer"))
        for shape, buffers in [(shape, 10**6) for shape in (*SHAPES, "heap")] + [("heap", 10**7)]:
            result = self.plan(self.generate(shape, buffers), "--iterations", "1")
            self.row(shape, f"{buffers:,}", result, result.peak_bytes // buffers)

    def tracer(self) -> None:
        programs.measure_tracer(self.scratch, self.rounds)

    def models(self) -> None:
        models.measure_models(self.model_files, self.scratch, self.rounds)

    def splits(self) -> None:
        models.measure_splits(self.model_files, self.scratch, self.rounds)

    def executorch(self) -> None:
        models.measure_exports(self.cases)

    def memories(self) -> None:
        print(markdown_header("input", "fast bytes", "slow traffic", "time"))
        for file in self.files:
            load = analyze(file)["max_load"]
            command: Command = [BIN / "idealloc-plan", file, "--memory", f"fast={load // 2}",
                                "--memory", f"slow={4 * load}", "-o", "plan.csv", "--json"]
            pools = json.loads(timed(command, self.scratch).output)["pools"]
            traffic = {pool["pool"]: pool["traffic"] for pool in pools}
            self.row(name_of(file), f"{load // 2:,}",
                     f"{traffic.get('slow', 0) / sum(traffic.values()):.1%}",
                     f"{self.usual(*command):.2f} s")

    def python(self) -> None:
        models.measure_python(self.generate("heap", 10**6), self.rounds)

    def replay(self) -> None:
        replay.measure(self.scratch, self.rounds, self.cases)

    def resident(self) -> None:
        resident.measure(self.scratch, self.programs, self.cases)

    def tuning(self) -> None:
        tuning.measure(self.scratch, self.rounds, self.programs, self.cases)

    def processes(self) -> None:
        whole_run.measure(self.scratch)

    def reading(self) -> None:
        print(markdown_header("task", "speed"))
        # Asking for a pool that is not there ends the planner as soon as it has read the file.
        stop = ("--capacity", "no such pool=0")
        problem = self.generate("heap", 4_000_000)
        seconds = self.usual(BIN / "idealloc-plan", problem, *stop)
        self.row("read CSV", f"{problem.stat().st_size / seconds / 1e6:.0f} MB/s")
        trace = programs.record(programs.PROGRAMS["RocksDB"], self.scratch)
        calls = analyze(trace)["trace"]["calls"]
        seconds = self.usual(BIN / "idealloc-plan", trace, *stop)
        self.row("read a trace", f"{calls / seconds / 1e6:.0f} million events/s")


SUITES: dict[str, Callable[[Bench], None]] = {suite.__name__: suite for suite in (
    Bench.plans, Bench.robustness, Bench.constrained, Bench.ablation, Bench.report, Bench.models,
    Bench.splits, Bench.memories, Bench.traces, Bench.long, Bench.graphs, Bench.gaps, Bench.tilings,
    Bench.scale, Bench.tracer, Bench.replay, Bench.reading, Bench.python, Bench.executorch,
    Bench.resident, Bench.tuning, Bench.processes)}


def main() -> None:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__, epilog=Peer.__doc__)
    parser.add_argument("inputs", nargs="*", type=Path, metavar="DIR", help="folders or files")
    parser.add_argument("--suite", action="append", choices=SUITES,
                        help="default: plans; only the first eight read inputs")
    parser.add_argument("--options", default="",
                        help="for idealloc-plan in the plans and long suites")
    parser.add_argument("--program", action="append", default=[], metavar="COMMAND",
                        help="to trace in the long, resident and tuning suites")
    parser.add_argument("--case", action="append", default=[], metavar="START",
                        help="only the rows that start so, in the suites that have names for them")
    parser.add_argument("--seeds", type=int, default=3,
                        help="of the constrained, ablation, graphs and gaps suites")
    parser.add_argument("--peer", action="append", default=[], type=Peer.parse)
    parser.add_argument("--limit", type=float, default=120, help="seconds for a peer's run")
    parser.add_argument("--rounds", type=int, default=3, help="runs to take the median of")
    arguments = parser.parse_args()
    if not arguments.inputs and not arguments.suite:
        parser.error("name a folder of inputs, or a suite")
    with tempfile.TemporaryDirectory() as scratch:
        for suite in arguments.suite or ["plans"]:
            SUITES[suite](Bench(arguments, Path(scratch)))


if __name__ == "__main__":
    main()
