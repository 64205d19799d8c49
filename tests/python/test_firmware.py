"""The header for a firmware, against the arenas that TFLite Micro needed on emulated cores.

measured_arenas.csv has the least in which unplanned random networks loaded; docs/tflite.md says
how they were run. A cell is blank where the model does not run on that build.
"""

import csv
import pickle
import re
import subprocess
import sys
from pathlib import Path

import idealloc
import pytest

RUNTIME = Path(__file__).resolve().parents[1] / "runtime"
sys.path.append(str(RUNTIME))

# The kernels, and what that core's compiler defines. Only Arduino's library has the header.
BUILDS = {"m7": ("cmsis-nn-dsp", "-D__ARM_FEATURE_DSP"),
          "m55": ("cmsis-nn-helium", "-D__ARM_FEATURE_DSP -D__ARM_FEATURE_MVE"),
          "arduino": ("cmsis-nn-dsp", "-D__ARM_FEATURE_DSP -Iold"), "esp": ("esp-nn", "")}


def arena_in(header, flags):
    for folder, name in ("new", "micro_mutable_op_resolver.h"), ("old", "all_ops_resolver.h"):
        Path(folder, "tensorflow/lite/micro").mkdir(parents=True, exist_ok=True)
        Path(folder, "tensorflow/lite/micro", name).touch()
    Path("new/stdint.h").write_text("#define UINTPTR_MAX 0xffffffff\n")
    macros = subprocess.check_output(["cpp", "-dM", "-xc++", "-Inew", *flags.split(), header])
    return int(re.search(rb"SETUP_ARENA_SIZE (\d+)", macros)[1])


@pytest.mark.parametrize("build", BUILDS)
def test_the_headers_arena_is_enough_and_hardly_more(build):
    from random_networks import RandomNetwork
    kernels, flags = BUILDS[build]
    with open(RUNTIME / "measured_arenas.csv", encoding="ascii") as file:
        needs = {int(row["seed"]): int(row[build]) for row in csv.DictReader(file) if row[build]}
    assert len(needs) > 80
    for seed, need in needs.items():
        Path("model.tflite").write_bytes(RandomNetwork(seed).bytes())
        idealloc.write(idealloc.read("model.tflite", kernels=kernels), "model.cc", setup="setup.h")
        assert need <= arena_in("setup.h", flags) <= 1.03 * need + 256, seed


def test_python_writes_what_the_command_does(shell):
    shell("idealloc-adapt traces/image.tflite -o mine.cc; echo '// Mine.' >> mine.cc; mkdir c p\n"
          "idealloc-plan mine.cc -o c/planned.cc --split --kernels cmsis-nn-dsp --arena 48KiB "
          "--setup c/setup.h")
    model = idealloc.read("mine.cc", split=True, kernels="cmsis-nn-dsp")
    plan = idealloc.plan(model, arena="48KiB")
    for one in plan, pickle.loads(pickle.dumps(plan)):
        idealloc.write(one, "p/planned.cc", setup="p/setup.h")
        shell("diff -r c p; grep -q Mine p/planned.cc; rm p/*")
    calls = re.findall(r"resolver\.(Add\w+)\(\)", Path("c/setup.h").read_text())
    assert {"AddConv2D", "AddConcatenation", "AddGather"} <= set(calls)
    assert f"MicroMutableOpResolver<{len(calls)}>" in Path("c/setup.h").read_text()
    with pytest.raises(idealloc.Error, match="B short"):
        idealloc.write(idealloc.plan(model, arena="20KiB"), "p/planned.cc", setup="p/setup.h")
    assert not list(Path("p").iterdir())


@pytest.mark.parametrize("words, cause", [
    ("traces/five.csv --arena 1MiB", "--arena is for a TFLite model"),
    ("traces/five.csv --setup s.h", "--setup is for a TFLite model"),
    ("traces/image.tflite -o a.csv --setup s.h", "--setup goes with a model"),
    ("traces/image.tflite --setup s.cc", "Name it .h"),
    ("traces/image.tflite -o a.bin", "Name it .tflite, .cc"),
    ("a.h -o s.h --setup ./s.h", "a file each"), ("a.h -o s.h --setup a.h", "a.h")])
def test_what_makes_no_sense_is_refused(words, cause, shell):
    shell("idealloc-adapt traces/image.tflite -o a.cc; cp a.cc a.h")
    assert cause in shell(f"idealloc-plan {words} 2>&1", 2)
    shell("cmp a.cc a.h; test ! -e s.h")
