"""Generated problems with views, in-place operators and gaps."""

import csv
import random
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from .running import Peer, markdown_header, markdown_row, plan


@dataclass
class Buffer:
    id: int
    lower: int
    upper: int
    size: int
    alias: int | None = None
    alias_offset: int | None = None
    inplace: int | None = None
    gaps: str | None = None


def write(buffers: list[Buffer], path: Path) -> Path:
    rows = [asdict(buffer) for buffer in buffers]
    columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


Lifetime = Callable[[random.Random, int, int], int]


def with_skips(draw: random.Random, now: int, count: int) -> int:
    return 2 + int(draw.expovariate(1 / (300 if draw.random() < 0.05 else 3)))


def as_in_training(draw: random.Random, now: int, count: int) -> int:
    kept = now < count / 2 and draw.random() < 0.2
    return (count - 2 * now if kept else 0) + draw.randint(2, 6)


def all_alike(draw: random.Random, now: int, count: int) -> int:
    return 2 + int(draw.expovariate(1 / 200))


GRAPHS: dict[str, Lifetime] = {"short lives and skips": with_skips, "training": as_in_training,
                               "200 live, at random": all_alike}


def graph(lifetime: Lifetime, count: int, seed: int) -> list[Buffer]:
    """An operator a step. A sixth are views of a live buffer; a sixth may replace one that dies."""
    draw = random.Random(seed)
    buffers: list[Buffer] = []
    for now in range(count):
        size = 64 * int(16 * 1024 ** draw.random())
        own = Buffer(now, now, now + lifetime(draw, now, count), size)
        live = [buffer for buffer in buffers[-8:] if buffer.upper > now]
        kind = draw.randrange(6) if live else None
        if kind == 0:
            host = draw.choice(live)
            own.size = host.size if draw.random() < 0.5 else 64 * draw.randint(1, host.size // 64)
            own.alias = host.id
            own.alias_offset = 64 * draw.randint(0, (host.size - own.size) // 64)
        elif kind == 1:
            source = draw.choice(live)
            own.upper, source.upper = max(own.upper, source.upper), now + 1
            own.inplace = source.id
            own.size = source.size if draw.random() < 0.8 else 64 * -(-source.size // 256)
        buffers.append(own)
    return buffers


def gapped(count: int, windows: bool, seed: int) -> list[Buffer]:
    """Half of the buffers have one or two gaps, of which half may keep a window."""
    draw = random.Random(seed)
    buffers = []
    for number in range(count):
        lower = draw.randrange(count)
        own = Buffer(number, lower, lower + draw.randint(6, 30), 16 * draw.randint(2, 64))
        times = sorted(draw.sample(range(lower + 1, own.upper), draw.choice((0, 0, 2, 4))))
        gaps = []
        for start, end in zip(times[::2], times[1::2]):
            low, high = sorted(draw.sample(range(0, own.size + 1, 16), 2))
            keeps_window = windows and draw.random() < 0.5
            gaps.append(f"{start}-{end}" + (f"@{low}:{high}" if keeps_window else ""))
        own.gaps = " ".join(gaps)
        buffers.append(own)
    return buffers


def samples(scratch: Path) -> dict[str, Path]:
    """A problem of each kind."""
    problems = {name: graph(lifetime, 50_000, 0) for name, lifetime in GRAPHS.items()}
    problems |= {"300 with idle gaps": gapped(300, False, 0),
                 "300 with windows": gapped(300, True, 0)}
    return {name: write(buffers, scratch / f"{name}.csv") for name, buffers in problems.items()}


def measure_graphs(scratch: Path, seeds: int) -> None:
    print(markdown_header("50,000 buffers", *(f"seed {seed}" for seed in range(seeds))))
    for name, lifetime in GRAPHS.items():
        problems = (write(graph(lifetime, 50_000, seed), scratch / "graph.csv")
                    for seed in range(seeds))
        print(markdown_row(name, *(plan(problem, scratch) for problem in problems)), flush=True)


def measure_gaps(scratch: Path, seeds: int, peers: list[Peer], limit: float) -> None:
    """Each cell has the mean fragmentation, and the time in all."""
    print(markdown_header("buffers", "gaps", "idealloc", *(peer.name for peer in peers)))
    for count in 20, 50, 100, 300:
        for windows in False, True:
            results = []
            for seed in range(seeds):
                problem = write(gapped(count, windows, seed), scratch / "gaps.csv")
                results.append([plan(problem, scratch),
                                *(peer.plan(problem, scratch, limit) for peer in peers)])
            cells = []
            for column in zip(*results):
                solved = [result.percent for result in column if result.fragmentation is not None]
                lower = sum(own.percent < ours.percent for own, (ours, *_) in zip(column, results))
                cells.append(f"{sum(solved) / max(len(solved), 1):.2f}%, "
                             f"{sum(result.seconds for result in column):.2f} s"
                             + (f", {seeds - len(solved)} failed" if len(solved) < seeds else "")
                             + (f", lower on {lower}" if lower else ""))
            print(markdown_row(count, "with windows" if windows else "idle", *cells), flush=True)
