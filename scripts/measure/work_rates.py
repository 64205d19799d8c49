"""Fits the rates by which models/kernels/work.cpp estimates instructions, to counted ones.

    build-venv/bin/python scripts/measure/work_rates.py > models/kernels/work_rates.inc

The errors of the fit go to standard error. `loop_of` mirrors the function in work.cpp, and the
tests hold that one against the counts.
"""

import csv
import math
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy
from scipy.optimize import nnls

COUNTS = Path(__file__).resolve().parents[2] / "models/kernels/work_counts.csv"
CODES = ("reference", "portable", "dsp", "helium", "esp")
WIDTHS = {"int8": 1, "int16": 2, "float32": 4}


class Terms(NamedTuple):
    """As the struct in work.cpp."""

    calls: float
    rows: float
    pixels: float
    elements: float
    taps: float = 0
    inner_taps: float = 0
    products: float = 0
    gathered: float = 0
    padded_products: float = 0
    vectors: float = 0


def extents(row: dict[str, str], key: str) -> list[int]:
    return [int(extent) for extent in row[key].split("x")]


def share_inside(taps: int, stride: int, dilation: int, extent: int, positions: int) -> float:
    before = max((positions - 1) * stride + (taps - 1) * dilation + 1 - extent, 0) // 2
    return sum(0 <= window * stride + tap * dilation - before < extent
               for window in range(positions) for tap in range(taps)) / (positions * taps)


def loop_of_window(row: dict[str, str]) -> str:
    _, height, _, depth = extents(row, "input")
    is_dilated = row["dilations"] != "1x1"
    if row["kind"] == "CONV_2D":
        if is_dilated or row["taps"] == "1x1":
            return "dilated" if is_dilated else "1x1"
        is_aligned = extents(row, "strides")[1] * depth % 4 == 0
        is_row = height == 1 == extents(row, "taps")[0]
        return "one row" if is_row and is_aligned else "convolution"
    if row["kind"] != "DEPTHWISE_CONV_2D":
        return row["kind"]
    if is_dilated or depth == 1:
        return "dilated depthwise" if is_dilated else "depthwise of one"
    if depth != extents(row, "output")[3]:
        return "widening depthwise"
    return "3x3 depthwise" if row["taps"] == "3x3" else "depthwise"


def loop_of(row: dict[str, str]) -> tuple[str, Terms]:
    kind, source, out = row["kind"], extents(row, "input"), extents(row, "output")
    terms = Terms(1, out[1], out[1] * out[2], math.prod(out))
    if row["taps"]:
        axes = [extents(row, key) for key in ("taps", "strides", "dilations")]
        taps, depth = math.prod(axes[0]), source[3] if kind == "CONV_2D" else 1
        inside = math.prod(map(share_inside, *axes, source[1:3], out[1:3]))
        products = terms.elements * taps * depth
        vectors = (terms.elements * math.ceil(taps * depth / 16) if kind == "CONV_2D"
                   else terms.pixels * taps * math.ceil(out[3] / 4))
        return loop_of_window(row), terms._replace(
            taps=terms.elements * taps, inner_taps=terms.elements * taps * inside,
            products=products * inside, gathered=terms.pixels * taps * depth,
            padded_products=products, vectors=vectors)
    if kind in ("GATHER", "STRIDED_SLICE", "CONCATENATION"):
        copies = {"GATHER": terms.rows, "STRIDED_SLICE": terms.pixels}.get(
            kind, 2 if source[1] != out[1] else 2 * terms.pixels)
        return kind, Terms(1, 0, copies, terms.elements * WIDTHS[row["type"]])
    if kind == "FULLY_CONNECTED":
        return kind, terms._replace(rows=0, products=terms.elements * source[3])
    if kind == "PAD":
        return "PAD" if source[3] == out[3] else "PAD of channels", terms
    return f"{kind} {row['variant']}".strip(), terms._replace(rows=0)


def fit(terms: list[Terms], counts: list[int]) -> tuple[list[float], list[float]]:
    """The rates, none negative, with the least squares of relative errors; and those errors."""
    shares = numpy.array(terms) / numpy.array(counts)[:, None]
    scales = numpy.maximum(shares.max(axis=0), 1e-30)
    rates = nnls(shares / scales, numpy.ones(len(counts)))[0]
    # A term that explains next to nothing is noise.
    rates = numpy.where(rates < 1e-3, 0, rates) / scales
    return list(rates), list(abs(shares @ rates - 1))


def main() -> None:
    layers: dict[tuple[str, str], list[tuple[Terms, dict[str, str]]]] = defaultdict(list)
    with open(COUNTS, encoding="ascii") as file:
        for row in csv.DictReader(file):
            loop, terms = loop_of(row)
            layers[loop, row["type"]].append((terms, row))
    print("// Written by scripts/measure/work_rates.py from work_counts.csv.")
    errors: dict[str, list[float]] = defaultdict(list)
    for (loop, kind), rows in sorted(layers.items()):
        by_code = []
        for code in CODES:
            rates, missed = fit([terms for terms, row in rows if row[code]],
                                [int(row[code]) for _, row in rows if row[code]])
            errors[code] += missed
            by_code.append(", ".join(f"{float(f'{rate:.3g}'):g}"
                                     for rate in numpy.trim_zeros(rates, "b")))
        print(f'{{"{loop}", k{kind.title()}, {{{{{{{"}, {".join(by_code)}}}}}}}}},')
    for code, missed in errors.items():
        median, most = numpy.percentile(missed, [50, 95])
        print(f"{code}: off by {median:.1%} in the median, and under {most:.1%} on 95% of layers",
              file=sys.stderr)


if __name__ == "__main__":
    main()
