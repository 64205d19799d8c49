"""Planned models on the real TFLite Micro, with its reference kernels."""

import json
import subprocess
from pathlib import Path

import numpy
import pytest
from networks import VALID, Network, schema
from random_networks import RandomNetwork
from tflite_micro.python.tflite_micro import runtime


def with_offsets(network, offsets):
    entry = schema.MetadataT()
    entry.name, entry.buffer = "OfflineMemoryAllocation", len(network.model.buffers)
    network.model.buffers.append(schema.BufferT())
    words = numpy.array([1, len(network.model.subgraphs), len(offsets), *offsets], "int32")
    network.model.buffers[-1].data = words.view("uint8")
    network.model.metadata = [entry]
    return network.bytes()


@pytest.mark.parametrize("seed", range(120))
def test_a_plan_changes_no_output_and_has_the_head_that_is_printed(seed, plan, run):
    network = RandomNetwork(seed)
    ports = len(network.graph.inputs), len(network.graph.outputs)
    expected, own_head = run(network.bytes(), *ports)
    most = ["--reuse", "overlap", "--reorder"]
    for flags in ([], most, most + ["--kernels", "reference"]):
        planned, summary = plan(network.bytes(), *flags)
        outputs, head = run(planned, *ports)
        assert outputs == expected
        figures = summary["model"]["kernel_sets"]
        assert (figures["reference"]["head"], own_head >= head) == (head, True)
        assert head <= summary["makespan"]
    assert (summary["makespan"], summary["model"]["head_before"]) == (head, own_head)


def test_a_wrong_plan_would_be_noticed(run):
    changed = 0
    for seed in range(20):
        network = RandomNetwork(seed)
        ports = len(network.graph.inputs), len(network.graph.outputs)
        expected, _ = run(network.bytes(), *ports)
        offsets = [-1 if tensor.isVariable else 0 for tensor in network.graph.tensors]
        changed += run(with_offsets(network, offsets), *ports)[0] != expected
    assert changed >= 15


def branches_with_variables():
    network = Network(kind="float32")
    last = network.dense(network.apply("NEG", [network.input([1, 256])], [1, 256]), 16)
    last = network.apply("NEG", [last], [1, 16])  # It has the index of each branch's variable.
    condition = network.constant([True], "bool")
    network.graph.outputs = [network.apply("IF", [condition, last], [1, 4], "If",
                                           thenSubgraphIndex=1, elseSubgraphIndex=2)]
    for _ in range(2):
        network.start_subgraph()
        network.graph.outputs = [network.svdf(network.input([1, 16]), 4, 5)]
    return network


def test_a_variable_in_a_branch_gets_its_memory(plan, run):
    model = branches_with_variables().bytes()
    planned, summary = plan(model, "--reuse", "in-place", "--kernels", "reference")
    assert summary["model"]["plan"] == "planned"
    assert run(planned) == (run(model)[0], summary["makespan"])
    text = subprocess.check_output(["idealloc-plan", "planned.tflite"], text=True)
    assert 'left open      "t0_5"' in text


def test_a_plan_that_leaves_a_variable_without_memory_is_invalid():
    network = branches_with_variables()
    count = sum(len(graph.tensors) for graph in network.model.subgraphs)
    Path("m.tflite").write_bytes(with_offsets(network, [-1] * 5 + [4096] + [-1] * (count - 6)))
    found = subprocess.run(["idealloc-analyze", "m.tflite", "--json"], capture_output=True)
    assert found.returncode == 1
    assert 'variable "t1_5" would get no memory' in json.loads(found.stdout)["faults"][0]


GROWING = {
    "DEPTH_TO_SPACE": (4, 256, lambda net: [], "DepthToSpace", {"blockSize": 2}),
    "SPACE_TO_DEPTH": (4, 256, lambda net: [], "SpaceToDepth", {"blockSize": 2}),
    "GATHER": (4, 384, lambda net: [net.constant([7, 0, 3] * 4)], "Gather", {"axis": -2}),
    "GATHER_ND": (3, 320, lambda net: [net.constant([[0, 5], [0, 1]] * 5)], None, {}),
    "L2_POOL_2D": (4, 196, lambda net: [], "Pool2D",
                   {"padding": VALID, "strideH": 1, "strideW": 1, "filterHeight": 2,
                    "filterWidth": 2}),
}


@pytest.mark.parametrize("name", GROWING)
def test_an_output_that_prepare_enlarges_gets_its_real_size(name, plan, run):
    rank, elements, operands, options, fields = GROWING[name]
    network = Network(kind="float32")
    source = network.apply("NEG", [network.input([1, 8, 8, 4])], [1, 8, 8, 4])
    grown = network.apply(name, [source, *operands(network)], [1] * rank, options, **fields)
    network.graph.tensors[grown].shapeSignature = [-1] * rank
    other = network.apply("NEG", [source], [1, 8, 8, 4])
    network.graph.outputs = [network.reshape(grown, [elements]), other]
    planned, summary = plan(network.bytes(), "--reuse", "in-place", "--kernels", "reference")
    assert summary["model"]["plan"] == "planned"
    assert run(planned, 1, 2) == (run(network.bytes(), 1, 2)[0], summary["makespan"])


def test_the_whole_arena_is_estimated_within_a_few_percent(plan):
    network = Network()
    last = network.input([1, 32, 32, 3])
    for channels in (8, 16, 32, 64):
        last = network.slide("CONV_2D", last, channels, (3, 3), (2, 2))
        last = network.slide("DEPTHWISE_CONV_2D", last, channels, (3, 3))
    network.graph.outputs = [network.softmax(network.dense(network.reshape(last, [1, 256]), 10))]
    planned, summary = plan(network.bytes(), "--kernels", "reference")
    estimate = summary["model"]["whole_arena"]
    assert estimate > 1.5 * summary["makespan"]
    # The package's allocator also records its use, which takes a few hundred bytes.
    runtime.Interpreter.from_bytes(planned, arena_size=int(1.08 * estimate))
    with pytest.raises(RuntimeError):
        runtime.Interpreter.from_bytes(planned, arena_size=int(0.97 * estimate))


@pytest.mark.parametrize("depth, dilation, overlaps",
                         [(56, 1, True), (57, 1, False), (8, 2, False)])
def test_no_overlap_where_arduinos_int16_convolution_goes_by_channels(depth, dilation, overlaps,
                                                                      plan):
    network = Network(kind="int16")
    network.graph.outputs = [network.slide("CONV_2D", network.input([1, 12, 12, depth]), depth,
                                           (3, 3), dilations=(dilation, 1))]
    for kernels, expected in ("cmsis-nn-dsp", overlaps), ("cmsis-nn-helium", True):
        summary = plan(network.bytes(), "--reuse", "overlap", "--kernels", kernels)[1]
        assert (summary["model"]["reuse"] == "overlap") == expected


def test_a_custom_operators_output_without_a_shape_is_left_to_the_runtime(plan):
    network = Network()
    wide = network.slide("CONV_2D", network.input([1, 8, 8, 4]), 8)
    network.graph.outputs = [network.apply("CUSTOM", [network.reshape(wide, [512])], [])]
    network.model.operatorCodes[-1].customCode = "Boxes"
    planned, summary = plan(network.bytes(), "--split")
    assert planned == network.bytes() and summary["model"]["plan"] == "left_to_runtime"
