"""Which operators and types TFLite Micro has, against the real one."""

import json
import subprocess
from pathlib import Path

import numpy
import pytest
from networks import Network
from single_operators import KINDS, NAMES, SHAPE, SingleOperator
from tflite_micro.python.tflite_micro import runtime


def really_runs(network):
    try:
        interpreter = runtime.Interpreter.from_bytes(network.bytes(), arena_size=1 << 16)
        for index in range(len(network.graph.inputs)):
            details = interpreter.get_input_details(index)
            interpreter.set_input(numpy.ones(details["shape"], details["dtype"]), index)
        interpreter.invoke()
    except RuntimeError:
        return False
    return True


def analysis_of(network):
    Path("model.tflite").write_bytes(network.bytes())
    return json.loads(subprocess.check_output(["idealloc-analyze", "model.tflite", "--json"]))


@pytest.mark.parametrize("name", NAMES)
def test_an_operator_is_safe_for_just_the_types_that_run(name):
    networks = {kind: SingleOperator(name, kind) for kind in KINDS}
    safe = {kind for kind, network in networks.items()
            if analysis_of(network)["model"]["kernel_sets"]["reference"]["safe"]}
    assert safe == {kind for kind, network in networks.items() if really_runs(network)} != set()


def tile(network):
    return network.apply("TILE", [network.input(SHAPE), network.constant([1] * 4)], SHAPE)


def open_fill(network):
    value = network.constant(1, "int8")
    return network.apply("FILL", [network.input([4], "int32"), value], SHAPE)


def wide_index(network):
    return network.apply("ARG_MAX", [network.input(SHAPE), network.constant(3)],
                         network.tensor(SHAPE[:3], "int64"), "ArgMax", outputType=4)


def hybrid(network):
    source = network.input(SHAPE, "float32")
    return network.apply("CONV_2D", [source, *network.weights([8, 1, 1, 8])],
                         network.tensor(SHAPE, "float32"), "Conv2D", strideH=1, strideW=1)


def to_uint8(network):
    return network.apply("QUANTIZE", [network.input(SHAPE, "float32")],
                         network.tensor(SHAPE, "uint8"))


@pytest.mark.parametrize("build, lack", [
    (tile, "TILE"), (open_fill, "FILL with a shape or an axis that is not constant"),
    (wide_index, "ARG_MAX from int8 to int64"), (hybrid, "CONV_2D of float32 with int8 weights"),
    (to_uint8, "QUANTIZE from float32 to uint8")])
def test_what_it_lacks_is_named_and_gets_no_firmware(build, lack, plan):
    network = Network()
    network.graph.outputs = [build(network)]
    assert not really_runs(network)
    figures = plan(network.bytes())[1]["model"]
    assert figures["safe_on"] == f"NO known kernels: TFLite Micro lacks {lack}"
    assert not any(one["safe"] for one in figures["kernel_sets"].values())
    for flags, status in (["--setup", "setup.h"], 2), (["--arena", "1MiB"], 1):
        ran = subprocess.run(["idealloc-plan", "model.tflite", "-o", "model.cc", *flags],
                             capture_output=True, text=True, check=False)
        assert ran.returncode == status and lack in ran.stderr
    assert not Path("model.cc").exists() and not Path("setup.h").exists()


def test_what_only_arduinos_library_lacks_stops_its_build(plan):
    plan(SingleOperator("BATCH_MATMUL", "int8").bytes(), "--setup", "setup.h")
    assert '#error "This TFLite Micro lacks BATCH_MATMUL"' in Path("setup.h").read_text()
    assert b"NOT Arduino's library, which lacks BATCH_MATMUL" in subprocess.check_output(
        ["idealloc-analyze", "planned.tflite"])
