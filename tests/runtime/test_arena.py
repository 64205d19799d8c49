"""--arena, and the whole arena that is printed, on the real TFLite Micro."""

import json
import subprocess
from pathlib import Path

import pytest
from image_networks import ImageNetwork, SequenceNetwork, WideWindowNetwork
from networks import Network
from random_networks import RandomNetwork
from tflite_micro.python.tflite_micro import runtime

IMAGE = (Path(__file__).resolve().parents[2] / "traces/image.tflite").read_bytes()
DSP = ("--kernels", "cmsis-nn-dsp")


def attempt(*flags):
    ran = subprocess.run(["idealloc-plan", "model.tflite", "-o", "no.cc", "--setup", "no.h",
                          "--json", *flags], capture_output=True, text=True, check=False)
    assert (ran.returncode == 0) == Path("no.cc").exists() == Path("no.h").exists()
    return json.loads(ran.stdout)["fit"], ran.stderr


@pytest.mark.parametrize("kind", [RandomNetwork, ImageNetwork, WideWindowNetwork, SequenceNetwork])
def test_a_model_loads_in_its_whole_arena(kind, plan):
    for seed in range(15):
        planned, summary = plan(kind(seed).bytes(), "--kernels", "reference", "--split")
        arena, parts = summary["model"]["whole_arena"], summary["model"]["arena_parts"]
        assert sum(parts.values()) == arena
        runtime.Interpreter.from_bytes(planned, arena_size=arena)
        if parts["loading"] == 0:  # With less room for that, the runtime may crash.
            with pytest.raises(RuntimeError):
                runtime.Interpreter.from_bytes(planned, arena_size=int((arena - 256) / 1.03))


def test_an_arena_gets_the_least_work_that_fits(plan):
    most = ("--split", "--max-extra-work", "25%", *DSP)
    whole, smallest = (plan(IMAGE, *flags)[1]["model"]["whole_arena"] for flags in (DSP, most))
    assert plan(IMAGE, *most, "--arena", str(whole))[1]["model"]["split"] is None
    works = []
    for arena in whole - 16, (whole + smallest) // 2, smallest:
        figures = plan(IMAGE, *most, "--arena", str(arena))[1]["model"]
        assert figures["whole_arena"] <= arena
        works.append(figures["split"]["extra_work"])
    assert works == sorted(works) and works[0] < works[-1] / 4


def test_an_arena_that_is_short_says_by_how_much_and_only_what_can_help(plan):
    whole = plan(IMAGE, *DSP)[1]["model"]["whole_arena"]
    fit, message = attempt(*DSP, "--arena", str(whole - 100))
    assert fit == "not_found" and f"100 B short of the {whole:,} B" in message
    assert "--split" in message or "It would fit with" in message
    assert attempt(*DSP, "--split", "--arena", "1000")[0] == "impossible"
    assert "--max-extra-work" not in attempt(*DSP, "--split", "--arena", "13000")[1]

    arena = str(plan(IMAGE, *DSP, "--split")[1]["model"]["whole_arena"] + 1000)
    message = attempt(*DSP, "--split", "--max-extra-work", "1%", "--arena", arena)[1]
    limit = message.split("--max-extra-work ")[1].split(",")[0]
    assert attempt(*DSP, "--split", "--max-extra-work", limit, "--arena", arena)[0] == "fits"


def test_a_capacity_says_that_it_is_for_the_head(plan):
    arena = plan(IMAGE, *DSP)[1]["model"]["whole_arena"]
    text = subprocess.check_output(["idealloc-plan", "model.tflite", *DSP, "--capacity", "1MiB"])
    assert f"for the head alone, and the whole arena is {arena:,} B" in text.decode()


def test_a_float_input_is_pointed_out(plan):
    network = Network()
    source = network.apply("QUANTIZE", [network.input([1, 40, 40, 3], "float32")], [1, 40, 40, 3])
    network.graph.outputs = [network.slide("CONV_2D", source, 2)]
    plan(network.bytes())
    assert b"int8 inputs, which take 4,800 B in place of 19,200 B" in subprocess.check_output(
        ["idealloc-analyze", "planned.tflite"])
