"""Split models, on the real TFLite Micro and the real LiteRT."""

import json
import subprocess
from pathlib import Path

import numpy
import pytest
from ai_edge_litert.interpreter import Interpreter, OpResolverType
from image_networks import ImageNetwork, SequenceNetwork, WideWindowNetwork
from networks import VALID, Network, schema
from tflite_micro.python.tflite_micro import runtime

SAMPLES = Path(__file__).resolve().parents[2] / "traces"
IMAGE = (SAMPLES / "image.tflite").read_bytes()
DSP = ("--kernels", "cmsis-nn-dsp")
WAYS = (["--kernels", "reference"], ["--kernels", "reference", "--reuse", "overlap", "--reorder"],
        ["--kernels", "reference", "--reuse", "in-place", "--keep-inputs"],
        ["--kernels", "reference", "--reuse", "none"], [], ["--kernels", "cmsis-nn-helium"])


def unpacked(model):
    return schema.ModelT.InitFromObj(schema.Model.GetRootAsModel(model, 0))


def kinds_in(model):
    names = {code: name for name, code in vars(schema.BuiltinOperator).items()}
    return {names[max(code.builtinCode, code.deprecatedBuiltinCode)]
            for code in unpacked(model).operatorCodes}


def on_litert(model):
    interpreter = Interpreter(model_content=model, experimental_op_resolver_type=(
        OpResolverType.BUILTIN_REF))
    interpreter.allocate_tensors()
    for port in interpreter.get_input_details():
        values = numpy.random.default_rng(0).uniform(0, 100, port["shape"])
        interpreter.set_tensor(port["index"], values.astype(port["dtype"]))
    interpreter.invoke()
    return [interpreter.get_tensor(port["index"]).tobytes()
            for port in interpreter.get_output_details()]


def command(*words):
    return subprocess.run(words, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("family, first_seed", [
    *((ImageNetwork, seed) for seed in range(0, 144, 24)),
    (WideWindowNetwork, 0), (SequenceNetwork, 0), (SequenceNetwork, 24)])
def test_a_split_changes_no_output_and_never_takes_more(family, first_seed, plan, run):
    split = 0
    for seed in range(first_seed, first_seed + 24):
        network, flags = family(seed), WAYS[seed % len(WAYS)]
        model, ports = network.bytes(), (len(network.graph.inputs), len(network.graph.outputs))
        if "--keep-inputs" in flags and network.graph.outputs[-1] in network.graph.inputs:
            continue
        whole, before = plan(model, *flags)
        planned, summary = plan(model, *flags, "--split", "--max-extra-work", "30%")
        figures = summary["model"]
        if figures["split"] is None:
            assert planned == whole, seed
            continue
        split += 1
        outputs, head = run(planned, *ports)
        assert outputs == run(model, *ports)[0], seed
        assert head == figures["kernel_sets"]["reference"]["head"], seed
        assert figures["split"]["whole_arena_before"] == before["model"]["whole_arena"]
        assert figures["whole_arena"] < before["model"]["whole_arena"], seed
        assert figures["split"]["extra_work"] <= 0.3
        assert figures["split"]["extra_flash"] == len(planned) - len(model)
        assert set(figures["split"]["operators_to_add"]) == kinds_in(planned) - kinds_in(model)
        assert command("idealloc-analyze", "planned.tflite").returncode == 0, seed
    assert split >= 8


def test_the_whole_arena_really_shrinks(plan):
    planned, summary = plan(IMAGE, "--split", "--kernels", "reference")
    arena = summary["model"]["whole_arena"]
    assert arena < 0.7 * summary["model"]["split"]["whole_arena_before"]
    runtime.Interpreter.from_bytes(planned, arena_size=arena)
    with pytest.raises(RuntimeError):
        runtime.Interpreter.from_bytes(IMAGE, arena_size=int(1.5 * arena))


@pytest.mark.parametrize("kind", ["int8", "float32"])
def test_litert_runs_it_too(kind, plan):
    split = 0
    for seed in range(12):
        model = ImageNetwork(seed, kind).bytes()
        try:
            expected = on_litert(model)
        except RuntimeError:  # It is stricter than TFLite Micro about what a converter writes.
            continue
        planned, summary = plan(model, "--split", "--max-extra-work", "30%", *DSP)
        split += summary["model"]["split"] is not None
        assert on_litert(planned) == expected, seed
    assert split >= 4


@pytest.mark.parametrize("family", [WideWindowNetwork, SequenceNetwork])
def test_litert_runs_the_rewrites_too(family, plan):
    added = set()
    for seed in 0, 1, 2, 4, 5, 6, 7, 9, 14, 19:
        model = family(seed).bytes()
        try:
            expected = on_litert(model)
        except RuntimeError:
            continue
        planned, summary = plan(model, "--split", "--max-extra-work", "30%", *DSP)
        added |= kinds_in(planned) - kinds_in(model)
        assert on_litert(planned) == expected, seed
    assert ("PAD" if family is WideWindowNetwork else "GATHER") in added


def test_a_tall_same_window_is_padded_explicitly(plan, run):
    network = Network()
    wide = network.slide("CONV_2D", network.input([1, 40, 40, 3]), 24, (7, 7))
    network.graph.outputs = [network.slide("MAX_POOL_2D", wide, 24, (4, 4), (4, 4))]
    planned, summary = plan(network.bytes(), "--split", *DSP)
    split = summary["model"]["split"]
    assert "PAD" in split["operators_to_add"] and split["extra_work"] < 0.03
    assert summary["model"]["whole_arena"] < 0.45 * split["whole_arena_before"]
    assert run(planned)[0] == run(network.bytes())[0]


def test_a_convolution_that_helium_gets_wrong_stays_whole(plan):
    """Its last window leaves a column over, which CMSIS-NN then takes for padding."""
    network = Network()
    wide = network.slide("CONV_2D", network.input([1, 1, 1001, 1]), 16, (1, 9), padding=VALID)
    network.graph.outputs = [network.slide("CONV_2D", wide, 2, (1, 2), (1, 2), padding=VALID)]
    for kernels, is_split in ("cmsis-nn-dsp", True), ("cmsis-nn-helium", False):
        summary = plan(network.bytes(), "--split", "--kernels", kernels)[1]
        assert (summary["model"]["split"] is not None) == is_split


@pytest.mark.parametrize("family", [ImageNetwork, WideWindowNetwork])
def test_more_options_never_give_a_larger_arena(family, plan):
    options = [], ["--reuse", "in-place"], ["--reuse", "overlap", "--reorder"], [
        "--reuse", "overlap", "--reorder", "--max-extra-work", "20%"]
    for seed in range(8):
        arenas = [plan(family(seed).bytes(), "--split", *DSP, *flags)[1]["model"]["whole_arena"]
                  for flags in options]
        assert arenas == sorted(arenas, reverse=True), seed


def in_uint8(model):
    """With one scale for each tensor, as such models have."""
    whole = unpacked(model)
    for tensor in whole.subgraphs[0].tensors:
        own = tensor.quantization
        own.scale, own.zeroPoint, own.quantizedDimension = own.scale[:1], own.zeroPoint[:1], 0
        if tensor.type == schema.TensorType.INT8:
            tensor.type, own.zeroPoint = schema.TensorType.UINT8, [own.zeroPoint[0] + 128]
            if tensor.buffer:
                whole.buffers[tensor.buffer].data = whole.buffers[tensor.buffer].data ^ 128
    network = Network()
    network.model = whole
    return network.bytes()


def layers(network, source):
    wide = network.slide("CONV_2D", source, 24, (3, 3))
    pooled = network.slide("MAX_POOL_2D", wide, 24, (2, 2), (2, 2))
    network.graph.outputs = [network.slide("CONV_2D", pooled, 4, (3, 3), (2, 2))]
    return network


def test_uint8_is_sliced_only_for_a_runtime_that_computes_with_it(plan, run):
    network = Network()
    model = in_uint8(layers(network, network.input([1, 45, 32, 3])).bytes())
    planned, summary = plan(model, "--split", *DSP)
    assert "STRIDED_SLICE" in summary["model"]["split"]["operators_to_add"]
    assert on_litert(planned) == on_litert(model)

    network = Network()
    camera = network.tensor([1, 45, 32, 3], "uint8", [1 / 32], 125)
    network.graph.inputs = [camera]
    model = layers(network, network.apply("QUANTIZE", [camera], [1, 45, 32, 3])).bytes()
    planned, summary = plan(model, "--split", "--kernels", "reference")
    assert summary["model"]["split"] and run(planned)[0] == run(model)[0]


def test_signatures_names_metadata_and_weights_survive(plan):
    network = Network()
    layers(network, network.input([1, 45, 32, 3]))
    signature, entry = schema.SignatureDefT(), schema.MetadataT()
    signature.signatureKey, ports = "main", (network.graph.inputs, network.graph.outputs)
    signature.inputs, signature.outputs = [schema.TensorMapT()], [schema.TensorMapT()]
    for port, name, tensors in zip(signature.inputs + signature.outputs, "xy", ports):
        port.name, port.tensorIndex = name, tensors[0]
    entry.name, entry.buffer = "licence", 1
    network.model.signatureDefs, network.model.metadata = [signature], [entry]
    network.model.description, network.graph.name = "mine", "first"
    network.graph.debugMetadataIndex = 7
    model = network.bytes()
    planned, summary = plan(model, "--split", *DSP)
    assert summary["model"]["split"]
    assert planned.endswith(model) and (len(planned) - len(model)) % 64 == 0
    old, new = unpacked(model), unpacked(planned)
    names = [[tensor.name for tensor in one.subgraphs[0].tensors] for one in (old, new)]
    assert names[1][:len(names[0])] == names[0] and len(set(names[1])) == len(names[1])
    assert (new.description, new.metadata[0].name) == (b"mine", b"licence")
    assert (new.subgraphs[0].name, new.subgraphs[0].debugMetadataIndex) == (b"first", 7)
    image = numpy.zeros([1, 45, 32, 3], "int8")
    results = [Interpreter(model_content=one).get_signature_runner("main")(x=image)["y"]
               for one in (model, planned)]
    assert numpy.array_equal(*results)


def test_a_capacity_gets_the_least_work_that_fits(plan):
    most = ("--split", "--max-extra-work", "25%", *DSP)
    whole, smallest = plan(IMAGE, *DSP)[1], plan(IMAGE, *most)[1]
    assert plan(IMAGE, *most, "--capacity", str(whole["makespan"]))[1]["model"]["split"] is None
    works = []
    for capacity in whole["makespan"] - 16, 2 * smallest["makespan"], smallest["makespan"]:
        summary = plan(IMAGE, *most, "--capacity", str(capacity))[1]
        assert summary["makespan"] <= capacity
        works.append(summary["model"]["split"]["extra_work"])
    assert works == sorted(works) and works[0] < works[-1] / 4
    words = ("idealloc-plan", "model.tflite", "-o", "no.tflite", "--json", *most, "--capacity")
    missed = command(*words, "12400")
    assert (missed.returncode, json.loads(missed.stdout)["fit"]) == (1, "not_found")
    assert "was not found, though one may exist" in missed.stderr
    assert json.loads(command(*words, "1000").stdout)["fit"] == "impossible"
    assert not Path("no.tflite").exists()


def test_without_the_flag_it_says_what_splitting_would_save(plan):
    promised = plan(IMAGE, *DSP)[1]["model"]["if_split"]["whole_arena"]
    assert plan(IMAGE, "--split", *DSP)[1]["model"]["whole_arena"] == pytest.approx(promised, 0.15)


def test_a_split_model_is_kept_and_can_be_planned_for_other_kernels(plan, run):
    split = (SAMPLES / "v1-split.tflite").read_bytes()
    expected = run(IMAGE)[0]
    assert run(split)[0] == expected
    for flags in [], ["--split"]:
        assert plan(split, *flags)[0] == split
    again, summary = plan(split, "--kernels", "reference", "--reuse", "overlap", "--reorder")
    assert run(again) == (expected, summary["makespan"])


def test_the_analyzer_finds_a_view_that_is_out_of_place(plan):
    model = unpacked(plan(IMAGE, "--split", *DSP)[0])
    found = json.loads(command("idealloc-analyze", "planned.tflite", "--json").stdout)
    names = [tensor.name.decode() for tensor in model.subgraphs[0].tensors]
    for kind in "GATHER", "CONCATENATION":
        view = next(one["id"] for one in found["model"]["overlaps"] if kind in one["operator"])
        entry = next(one for one in model.metadata if one.name == b"OfflineMemoryAllocation")
        kept = model.buffers[entry.buffer].data
        words = kept.copy().view("int32")
        words[3 + names.index(view)] += 16
        model.buffers[entry.buffer].data = words.view("uint8")
        network = Network()
        network.model = model
        Path("moved.tflite").write_bytes(network.bytes())
        model.buffers[entry.buffer].data = kept
        refused = command("idealloc-analyze", "moved.tflite")
        assert refused.returncode == 1 and "collides" in refused.stdout


@pytest.mark.parametrize("words, cause", [
    (["image.tflite", "--max-extra-work", "5%"], "needs --split"),
    (["image.tflite", "--split", "--max-extra-work", "0.15"], "not a percentage, such as 15%"),
    (["image.tflite", "--split", "-o", "plan.csv"], "must be a .tflite file"),
    (["five.csv", "--split"], "are for models")])
def test_what_makes_no_sense_is_refused(words, cause):
    refused = command("idealloc-plan", SAMPLES / words[0], *words[1:])
    assert refused.returncode == 2 and cause in refused.stderr
