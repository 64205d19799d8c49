"""Repeats the paper's five research questions, and writes tables and plots."""

import argparse
import statistics
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from .running import Peer, Result, find_inputs, markdown_header, markdown_row, name_of, plan
from .tournament import points

BOXING = ("boxing", "boxing-calibrated")
HEURISTICS = ("slff", "sizefirst", "sizebest", "randomfirst", "randombest")
ONE_ITERATION = "boxing, 1 iteration"
MIB = 2**20


@dataclass
class Race:
    """All runs on one input."""

    name: str
    runs: dict[str, list[Result]]

    def wastes(self, planner: str) -> list[float]:
        return [run.fragmentation / MIB for run in self.runs[planner]
                if run.fragmentation is not None]

    def median(self, planner: str) -> float | None:
        wastes = self.wastes(planner)
        return statistics.median(wastes) if len(wastes) == len(self.runs[planner]) else None

    def seconds(self, planner: str) -> float:
        return statistics.median(run.seconds for run in self.runs[planner])

    def saving(self, planner: str) -> float:
        return (self.median("slff") or 0) - (self.median(planner) or 0)

    def random_wins(self) -> float:
        pairs = [shuffled < boxed for boxed in self.wastes("boxing")
                 for shuffled in self.wastes("randomfirst")]
        return sum(pairs) / max(len(pairs), 1)


def run_race(file: Path, arguments: argparse.Namespace, scratch: Path) -> Race:
    def seeded(algorithm: str, seeds: int, *options: str) -> list[Result]:
        return [plan(file, scratch, "--algorithm", algorithm, "--seed", str(seed), *options,
                     limit=arguments.limit) for seed in range(1, seeds + 1)]

    runs = {"auto": seeded("auto", 1), ONE_ITERATION: seeded("boxing", 1)}
    for name in BOXING:
        runs[name] = seeded(name, arguments.seeds, "--iterations", str(arguments.iterations))
    for name in HEURISTICS:
        runs[name] = seeded(name, 1 if name == "slff" else arguments.seeds)
    for peer in arguments.peer:
        runs[peer.name] = [peer.plan(file, scratch, arguments.limit)]
    return Race(name_of(file), runs)


def tables(races: list[Race], peers: list[str]) -> str:
    planners = ["auto", *BOXING, *HEURISTICS, *peers]
    lines = ["## 1 and 2. Median fragmentation in MiB, and how often a random order beats boxing",
             markdown_header("input", *planners, "random order wins")]
    for race in races:
        medians = ("failed" if (own := race.median(name)) is None else f"{own:.2f}"
                   for name in planners)
        lines.append(markdown_row(race.name, *medians, f"{race.random_wins():.0%}"))

    entrants = [name for name in planners if name != BOXING[1]]
    totals: Counter[str] = Counter()
    lines += ["\n## 3. Points", markdown_header("input", *entrants)]
    for race in races:
        earned = points({name: race.median(name) for name in entrants})
        totals.update(earned)
        lines.append(markdown_row(race.name, *earned.values()))
    lines.append(markdown_row("total", *(totals[name] for name in entrants)))

    timed = ["auto", ONE_ITERATION, "boxing", "slff", *peers]
    lines += ["\n## 4. Seconds", markdown_header("input", "buffers", *timed)]
    lines += [markdown_row(race.name, race.runs["auto"][0].buffers,
                           *(f"{race.seconds(name):.3f}" for name in timed)) for race in races]

    lines += ["\n## 5. Hardness, and the saving over slff, in MiB",
              markdown_header("input", "hardness", "boxing", "auto")]
    lines += [markdown_row(race.name, f"{race.median('slff') or 0:.2f}",
                           *(f"{race.saving(name):.2f}" for name in ("boxing", "auto")))
              for race in races]
    return "\n".join(lines) + "\n"


def plot(races: list[Race], peers: list[str], folder: Path) -> None:
    planners = ["auto", *BOXING, *HEURISTICS, *peers]
    spread = Figure(figsize=(8, 2.6 * len(races)), layout="constrained")
    for race, (axes,) in zip(races, spread.subplots(len(races), squeeze=False)):
        for row, name in enumerate(planners):
            axes.plot(race.wastes(name), [row] * len(race.wastes(name)), "o", alpha=0.6)
        axes.set_yticks(range(len(planners)), planners)
        axes.set_title(race.name, parse_math=False)
        axes.set_xlabel("fragmentation, MiB")
    spread.savefig(folder / "fragmentation.svg")

    figure = Figure(figsize=(11, 4.5), layout="constrained")
    latency, gain = figure.subplots(1, 2)
    for name in ("auto", ONE_ITERATION, "boxing", *peers):
        latency.loglog([race.runs["auto"][0].buffers for race in races],
                       [race.seconds(name) for race in races], "o", label=name)
    latency.set(xlabel="buffers", ylabel="seconds")
    hardness = [race.median("slff") or 0 for race in races]
    gain.plot(sorted(hardness), sorted(hardness), "k--", label="all of it")
    for name in ("auto", "boxing"):
        gain.plot(hardness, [race.saving(name) for race in races], "o", label=name)
    gain.set(xlabel="hardness, MiB", ylabel="saving, MiB", xscale="symlog", yscale="symlog")
    latency.legend()
    gain.legend()
    figure.savefig(folder / "latency-and-gain.svg")


def main() -> None:
    parser = argparse.ArgumentParser("scripts/evaluate", description=__doc__, epilog=Peer.__doc__)
    parser.add_argument("inputs", nargs="+", type=Path, metavar="DIR", help="folders or files")
    parser.add_argument("--out", type=Path, default=Path("out/evaluation"))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--iterations", type=int, default=100, help="of boxing")
    parser.add_argument("--peer", action="append", default=[], type=Peer.parse)
    parser.add_argument("--limit", type=float, default=900, help="seconds for any one run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        races = [run_race(file, arguments, Path(scratch)) for file in find_inputs(arguments.inputs)]
    if not races:
        parser.error("found no inputs")
    peers = [peer.name for peer in arguments.peer]
    text = tables(races, peers)
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "tables.md").write_text(text)
    plot(races, peers, arguments.out)
    print(f"{text}\nThe tables and plots are in {arguments.out}")


if __name__ == "__main__":
    main()
