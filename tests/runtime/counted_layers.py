"""Writes a model for each row of models/kernels/work_counts.csv, to count its instructions again.

    python tests/runtime/counted_layers.py FOLDER

docs/splitting.md says how they are counted.
"""

import csv
import sys
from pathlib import Path

from networks import SAME, VALID, Network
from single_operators import WINDOWS, SingleOperator

COUNTS = Path(__file__).resolve().parents[2] / "models/kernels/work_counts.csv"


def network_of(row):
    name, kind, variant = row["kind"], row["type"], row["variant"]
    shape, out_shape, taps, strides, dilations = (
        [int(extent) for extent in row[key].split("x") if extent]
        for key in ("input", "output", "taps", "strides", "dilations"))
    network = Network(0, kind)
    source = network.input(shape, variant.removeprefix("from ") if "from" in variant else kind)
    if name in WINDOWS:
        output = network.slide(name, source, out_shape[3], taps, strides, dilations,
                               SAME if variant == "same" else VALID)
    elif name == "FULLY_CONNECTED":
        network.graph.tensors[source].shape = shape[2:]  # CMSIS-NN has another loop for more axes.
        output = network.dense(source, out_shape[3])
    elif name == "PAD":
        added = [after - before for before, after in zip(shape, out_shape)]
        output = network.pad(source, [(both // 2, both - both // 2) for both in added])
    elif name == "GATHER":
        output = network.apply(name, [source, network.constant(range(out_shape[1]))], out_shape,
                               "Gather", axis=1)
    elif name == "STRIDED_SLICE":
        bounds = map(network.constant, ([0] * 4, out_shape, [1] * 4))
        output = network.apply(name, [source, *bounds], out_shape, "StridedSlice")
    elif name == "CONCATENATION":
        output = network.apply(name, [source, source], out_shape, "Concatenation",
                               axis=1 if shape[1] != out_shape[1] else 3)
    elif name == "LEAKY_RELU":
        output = network.apply(name, [source], out_shape, "LeakyRelu", alpha=0.1)
    elif "from" in variant:
        output = network.apply(name, [source], out_shape)
    else:
        return SingleOperator(name, kind, shape, shape[3:] if variant == "broadcast" else None)
    network.graph.outputs = [output]
    return network


if __name__ == "__main__":
    with open(COUNTS, encoding="ascii") as file:
        for line, layer in enumerate(csv.DictReader(file), 2):
            Path(sys.argv[1], f"{line}.tflite").write_bytes(network_of(layer).bytes())
