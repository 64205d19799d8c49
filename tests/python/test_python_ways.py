"""Pickling, and types."""

import copy
import os
import pickle
import subprocess
import sys
from pathlib import Path

import onnx
import pytest

import idealloc
from idealloc import Problem

ONNX = """<ir_version: 10, opset_import: ["": 20]> g (float[n, 64] x) => (float[] y) {
    a = Relu (x) b = Neg (a) y = Add (a, b) }"""


def problems():
    yield Problem([0, 2, 2], [3, 6, 4], [4096, 6144, 16], id=["a", "=b", "c"], pool=["p"] * 3,
                  offset={"a": 64}, alias={"c": "=b"}, gaps={"a": [(1, 1)]}, start_address=4,
                  alignment=4, semantics="in")
    yield Problem([], [], [])
    yield idealloc.read("traces/pools.csv")
    yield idealloc.read("traces/v1.zst", min_size=64)
    yield idealloc.read("traces/branches.tflite", reuse="overlap", reorder=True,
                        kernels="reference")
    yield idealloc.read(onnx.parser.parse_model(ONNX), dims={"n": 3}, reuse="in-place")


def test_problems_and_plans_are_pickled_without_their_files():
    before = [(problem, idealloc.plan(problem)) for problem in problems()]
    pickled = pickle.dumps(before)
    os.rename("traces", "gone")
    for (problem, plan), (same, same_plan) in zip(before, pickle.loads(pickled)):
        assert same.columns == problem.columns and same_plan.problem is same
        assert all(same[column] == problem[column] for column in problem.columns)
        assert idealloc.plan(same).offsets == plan.offsets == same_plan.offsets
        assert (same_plan.summary, str(same_plan)) == (plan.summary, str(plan))
        assert idealloc.validate(same, same_plan) and copy.deepcopy(same_plan).fits
        name = "plan.tflite" if "whole_arena" in plan.summary.get("model", {}) else "plan.csv"
        idealloc.write(plan, name)
        written = Path(name).read_bytes()
        idealloc.write(same_plan, name)
        assert Path(name).read_bytes() == written


def test_an_interrupt_has_its_plan():
    def interrupt(progress):
        raise KeyboardInterrupt
    with pytest.raises(idealloc.Interrupted) as caught:
        idealloc.plan(Problem([0, 2], [3, 6], [4, 6]), progress=interrupt)
    assert caught.value.plan.makespan == 10


def test_a_users_script_passes_strict_type_checks():
    Path("script.py").write_text("""
import idealloc, onnx
pins: dict[str, int] = {"a": 0}
views: dict[int, int] = {1: 0}
problem = idealloc.Problem([0, 0], [1, 1], [8, 8], id=["a", "b"], offset=pins, alias=views)
try:
    plan = idealloc.plan(idealloc.read(onnx.ModelProto()), capacity={"SRAM": 64})
except idealloc.Interrupted as interrupt:
    plan = interrupt.plan
first: int = plan.offsets[0]
""")
    sources = str(Path(__file__).resolve().parents[2] / "apps/python")
    ran = subprocess.run([sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent",
                          "script.py"], capture_output=True, text=True,
                         env=os.environ | {"MYPYPATH": sources, "PYTHONPATH": ""})
    assert ran.returncode == 0, ran.stdout


def test_offsets_of_a_split_model_are_written_only_with_that_model():
    model = Path(__file__).resolve().parents[2] / "traces/image.tflite"
    plan = idealloc.plan(idealloc.read(model, split=True, kernels="cmsis-nn-dsp"))
    with pytest.raises(idealloc.Error, match=r"\.tflite"):
        idealloc.write(plan, "offsets.h")
    assert not Path("offsets.h").exists()
