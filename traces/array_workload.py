"""Loops over large arrays, tables or texts, and prints a digest of the results."""

import argparse
import hashlib
from collections.abc import Iterator


def arrays(rounds: int, size: int) -> Iterator[object]:
    import numpy

    chance = numpy.random.default_rng(0)
    for _ in range(rounds):
        points = chance.random((size, 4))
        distances = numpy.sqrt(((points - points.mean(axis=0)) ** 2).sum(axis=1))
        counts = numpy.zeros(8 * size)
        counts[(distances[:100] * 1000).astype(int)] = 1
        yield numpy.sort(distances[distances > 0.5])[:9].tolist(), counts[:2000].sum()


def tables(rounds: int, size: int) -> Iterator[object]:
    import numpy
    import pandas

    chance = numpy.random.default_rng(0)
    for _ in range(rounds):
        sales = pandas.DataFrame({"shop": chance.integers(5000, size=size),
                                  "price": chance.random(size)})
        means = sales.groupby("shop").mean().rename(columns={"price": "usual"})
        joined = sales.merge(means, on="shop")
        dear = joined[joined.price > joined.usual].sort_values("price")
        yield dear.shop.head(size // 10).astype(str).str.len().sum()


def texts(rounds: int, size: int) -> Iterator[object]:
    for _ in range(rounds):
        report = ""
        for line in range(size // 100):
            report += f"{line:09}" * 100
        yield report[-20:]


def main() -> None:
    kinds = {"arrays": arrays, "tables": tables, "texts": texts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("rounds", type=int)
    parser.add_argument("size", type=int)
    arguments = parser.parse_args()
    results = list(kinds[arguments.kind](arguments.rounds, arguments.size))
    print(hashlib.sha256(repr(results).encode()).hexdigest())


if __name__ == "__main__":
    main()
