"""Needs the build's bin folder on the PATH, and the packages of requirements.txt."""

import json
import re
import subprocess
from pathlib import Path

import numpy
import pytest
from tflite_micro.python.tflite_micro import runtime


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def plan():
    """Plans a model. Returns the file that is written, and the summary."""
    def run(model, *flags):
        Path("model.tflite").write_bytes(model)
        summary = subprocess.check_output(
            ["idealloc-plan", "model.tflite", "-o", "planned.tflite", "--json", *flags])
        return Path("planned.tflite").read_bytes(), json.loads(summary)
    return run


@pytest.fixture
def run(capfd):
    """Runs a model thrice on TFLite Micro. Returns all outputs, and the size of the head."""
    def run_model(model, inputs=1, outputs=1):
        interpreter = runtime.Interpreter.from_bytes(model, arena_size=1 << 22)
        random = numpy.random.default_rng(0)
        results = []
        for _ in range(3):
            for index in range(inputs):
                details = interpreter.get_input_details(index)
                kind = numpy.dtype(details["dtype"])
                most = 2 if kind.kind == "f" else numpy.iinfo(kind).max
                interpreter.set_input(random.uniform(-most, most, details["shape"]).astype(kind),
                                      index)
            interpreter.invoke()
            results += [interpreter.get_output(index).tobytes() for index in range(outputs)]
        interpreter.print_allocations()
        return results, int(re.search(r"allocation head (\d+)", capfd.readouterr().err)[1])
    return run_model
