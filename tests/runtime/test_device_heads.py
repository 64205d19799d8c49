"""The heads that are predicted for devices, against those that TFLite Micro reported there.

measured_heads.csv has the heads of unplanned random networks; docs/tflite.md says how they were
run. A change to random_networks.py needs them measured again. The ESP32-S3's cell is blank where
the head depends on the size of a pointer, since that code ran on a 64-bit host.
"""

import csv
from pathlib import Path

from random_networks import RandomNetwork


def test_each_kernel_sets_head_is_the_measured_one(plan):
    with open(Path(__file__).with_name("measured_heads.csv"), encoding="ascii") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 300
    for row in rows:
        seed = int(row.pop("seed"))
        sets = plan(RandomNetwork(seed).bytes())[1]["model"]["kernel_sets"]
        measured = {name: int(head) for name, head in row.items() if head}
        assert {name: sets[name]["runtime_head"] for name in measured} == measured, seed
        assert all(one["head"] <= one["runtime_head"] for one in sets.values()), seed
