"""The same problem, in other forms."""

import csv
import io
import random
from collections.abc import Callable
from pathlib import Path

from .running import plan, tool

Rows = list[dict[str, str]]
ALIGNMENTS = (1, 2, 4, 8, 16, 24, 32, 64)
PINS = 5


def rewrite(source: Path, target: Path, change: Callable[[Rows], None]) -> Path:
    rows = list(csv.DictReader(io.StringIO(tool("idealloc-adapt", source, "-o", "-"))))
    change(rows)
    with target.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return target


def reverse_time(rows: Rows) -> None:
    for row in rows:
        row["lower"], row["upper"] = str(-int(row["upper"])), str(-int(row["lower"]))


def shuffle(rows: Rows) -> None:
    random.Random(1).shuffle(rows)


def constrained(source: Path, scratch: Path) -> Path:
    """Random alignments; then a few buffers pinned where a quick plan with those put them."""
    chance = random.Random(1)

    def align(rows: Rows) -> None:
        for row in rows:
            row["alignment"] = str(chance.choice(ALIGNMENTS))

    def pin(rows: Rows) -> None:
        low = [at for at, row in enumerate(rows)
               if int(row["offset"]) + int(row["size"]) <= quick.max_load]
        kept = set(chance.sample(low, min(PINS, len(low))))
        for at, row in enumerate(rows):
            row["offset"] = row["offset"] if at in kept else ""

    aligned = rewrite(source, scratch / "aligned.csv", align)
    quick = plan(aligned, scratch, "--iterations", "2000", "--time-limit", "2", "--seed", "99")
    return rewrite(scratch / "plan.csv", scratch / "constrained.csv", pin)
