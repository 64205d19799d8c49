"""The rates of models/kernels/work_rates.inc are those that the script fits to the counts."""

import csv
import re
import subprocess
import sys

import pytest
from counted_layers import COUNTS, network_of

ROOT = COUNTS.parents[2]


def test_the_rates_can_be_fitted_again():
    def numbers(text):
        return map(float, re.findall(r"(?<=[{ ])[\d.]+(?:e[-+]\d+)?(?=[,}])", text))

    fitted = subprocess.check_output([sys.executable, ROOT / "scripts/measure/work_rates.py"],
                                     text=True)
    kept = COUNTS.with_name("work_rates.inc").read_text()
    assert re.findall('".*"', fitted) == re.findall('".*"', kept)
    # Where two terms are the same in all of a loop's layers, either may get the rate.
    assert sum(numbers(fitted)) == pytest.approx(sum(numbers(kept)), 0.01)


def test_each_counted_layer_can_be_made_again():
    with open(COUNTS, encoding="ascii") as file:
        for row in list(csv.DictReader(file))[::7]:
            network = network_of(row)
            shape = "x".join(map(str, network.shape(network.graph.outputs[0])))
            assert row["output"] in (shape, f"1x1x{shape}")
