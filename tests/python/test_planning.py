import doctest
import os
import random
import re
import signal
import threading
import time
from pathlib import Path

import numpy
import pytest

import idealloc
from idealloc import Error, Problem

DOCS = Path(__file__).resolve().parents[2] / "docs"


def hard(count=3000):
    draw = random.Random(1)
    lower = [draw.randrange(count) for _ in range(count)]
    return Problem(lower, [time + draw.randint(1, 900) for time in lower],
                   [draw.randint(1, 9999) for _ in lower])


def test_the_docstring():
    assert doctest.testmod(idealloc) == (0, 3)


@pytest.mark.parametrize("kind", [list, tuple, iter, numpy.array, numpy.uint64, numpy.int16,
                                  numpy.float64, lambda values: numpy.repeat(values, 2)[::2]])
def test_lists_and_arrays(kind):
    problem = Problem(kind([0, 2, 3]), kind([3, 6, 5]), kind([4096, 6144, 2048]))
    plan = idealloc.plan(problem)
    assert (plan.makespan, plan.max_load, plan.optimal, plan.fits) == (10240, 10240, True, True)
    assert idealloc.validate(problem, kind(plan.offsets))
    assert plan.offsets == list(plan.offsets) == numpy.asarray(plan.offsets).tolist()
    assert (problem.size, problem.ids) == ([4096, 6144, 2048], ["0", "1", "2"])


@pytest.mark.parametrize("constraint, makespan", [
    ({}, 200), ({"gaps": {0: [(3, 7)]}}, 100), ({"gaps": [[(3, 7, 0, 30)], None]}, 130),
    ({"alias": {1: 0}}, 100), ({"id": "ab", "inplace": {"b": "a"}}, 100),
    ({"overlap": numpy.array([-1, 0]), "overlap_distance": [None, 16]}, 116),
    ({"alignment": 64}, 228), ({"alignment": [64, 64], "start_address": 60}, 232),
    ({"offset": [None, 50]}, 250), ({"pool": ["x", "y"]}, 200)])
def test_constraints(constraint, makespan):
    problem = Problem([0, 3], [10, 7], [100, 100], **constraint)
    plan = idealloc.plan(problem)
    assert plan.makespan == makespan and idealloc.validate(problem, plan.offsets)
    idealloc.write(plan, "plan.json")
    start = constraint.get("start_address", 0)
    assert idealloc.validate(problem, idealloc.read("plan.json", start_address=start))


@pytest.mark.parametrize("change, message", [
    ({"upper": [3, 2]}, 'buffer "1" ends at 2'), ({"size": [1]}, "size has 1 values, for 2"),
    ({"size": [1, 1.5]}, r"size\[1\] is 1.5"), ({"size": [1, 2**63]}, "overflows"),
    ({"size": numpy.ones((2, 2))}, "one axis"), ({"id": ["a", "a"]}, "duplicate id"),
    ({"alias": {0: 1, 1: 0}}, "cycle"), ({"alias": {0: 5}}, "no buffer 5"),
    ({"offset": {"z": 0}}, 'names "z"'), ({"gaps": {0: (1, 2)}}, "is not"),
    ({"pool": ["x"]}, "pool has 1 values"), ({"offset": [0, 0]}, "collides")])
def test_bad_problems(change, message):
    with pytest.raises(Error, match=message):
        idealloc.plan(Problem(**{"lower": [0, 2], "upper": [3, 6], "size": [8, 8]} | change))


def test_a_capacity_that_is_not_met():
    plan = idealloc.plan(idealloc.read("traces/pools.csv"), capacity={"SRAM": 1})
    assert plan.fit == "impossible" and not plan.fits and idealloc.validate(plan)
    with pytest.raises(Error, match="proven impossible"):
        idealloc.write(plan, "plan.csv")


def test_a_wrong_plan():
    verdict = idealloc.validate(Problem([0, 2], [3, 6], [8, 8]), [0, 4])
    assert not verdict and 'collides with "0"' in verdict.faults[0]
    assert not idealloc.validate(Problem([0], [1], [8], offset=[8]), [0])
    assert not idealloc.validate(Problem([0], [1], [8]), [0], capacity=7)


@pytest.mark.parametrize("name, output", [("five.csv", "h"), ("views.json", "csv.gz"),
                                          ("contest.json", "json"), ("v1.zst", "replay"),
                                          ("branches.tflite", "tflite")])
def test_files_are_the_commands(name, output, shell):
    model = {"reuse": "overlap", "reorder": True} if output == "tflite" else {}
    problem = idealloc.read(Path("traces", name), **model)
    plan = idealloc.plan(problem, replay=output == "replay")
    idealloc.write(plan, f"p.{output}")
    shell(f"mkdir other; idealloc-plan traces/{name} -o other/p.{output} "
          f"{'--reuse overlap --reorder' * bool(model)}; cmp p.{output} other/p.{output}")
    assert idealloc.validate(problem, plan) and plan._repr_svg_().startswith("<svg")
    with pytest.raises(Error, match="replace its own input"):
        idealloc.write(plan, f"traces/{name}")


@pytest.mark.parametrize("reading, planning, message", [
    ({"alignment": 64}, {}, "--alignment does not apply to a model"),
    ({"start_address": 8}, {}, "--start-address does not apply to a model"),
    ({}, {"max_fragmentation": 0}, "--max-fragmentation does not apply to a model"),
    ({}, {"replay": True}, "is made from a trace")])
def test_a_model_ignores_no_option(reading, planning, message):
    model = idealloc.read("traces/branches.tflite", **reading)
    with pytest.raises(Error, match=message):
        idealloc.plan(model, **planning)


@pytest.mark.parametrize("reading", [{"trace_sizes": "usable"}, {"start_address": 16}])
def test_a_plan_to_run_on_needs_the_traces_own_sizes_and_addresses(reading):
    trace = idealloc.read("traces/v1.zst", **reading)
    with pytest.raises(Error, match="do not apply to a plan to run on"):
        idealloc.plan(trace, replay=True)


def test_errors_are_the_commands(shell):
    Path("bad.csv").write_text("lower,upper,size\n1,x,3\n")
    for name in "bad.csv", "missing.csv":
        with pytest.raises(Error) as raised:
            idealloc.read(name)
        assert f"{raised.value}\n" == shell(f"idealloc-plan {name}", 2)


def test_the_best_warm_start_is_taken():
    problem = hard()
    plans = [idealloc.plan(problem, algorithm="randomfirst"), idealloc.plan(problem, iterations=9)]
    for starts in plans, [plans[1].offsets, plans[0].offsets], plans[1]:
        again = idealloc.plan(problem, warm_start=starts, algorithm="randomfirst")
        assert again.makespan == plans[1].makespan < plans[0].makespan


def test_the_recipe_for_gnu_parallel(shell):
    recipe = re.findall(r"^    (parallel .*\n.*)", (DOCS / "planning.md").read_text(), re.M)[0]
    idealloc.write(hard(), "traces/five.csv")
    shell(recipe.replace("--time-limit 60", "--algorithm randomfirst"))
    makespans = [idealloc.validate(idealloc.read(f"seed-{seed}.csv")).makespan
                 for seed in range(1, 5)]
    assert len(set(makespans)) > 1
    assert idealloc.validate(idealloc.read("best.csv")).makespan <= min(makespans)
    assert shell("idealloc-plan traces/five.csv --warm-start seed-*.csv --algorithm randomfirst "
                 "--json")["makespan"] == min(makespans)
    shell("sed -i '2s/[0-9]*$//' seed-3.csv; idealloc-plan traces/five.csv --warm-start seed-*", 2)


def test_ctrl_c_from_another_thread_gives_the_best_plan_so_far():
    seen = []

    def interrupt():
        while not seen:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        idealloc.plan(hard(), time_limit=3000, progress=seen.append)
    assert raised.value.plan.summary["interrupted"] and idealloc.validate(raised.value.plan)
    assert seen[0].lower_bound <= raised.value.plan.makespan <= seen[0].makespan


def test_an_exception_from_the_callback_stops_it():
    with pytest.raises(ZeroDivisionError):
        idealloc.plan(hard(), time_limit=3000, progress=lambda progress: 1 / 0)


def test_offsets_that_collide_are_written_only_as_a_table():
    colliding = Problem([0, 0], [4, 4], [16, 16], offset=[0, 8])
    with pytest.raises(idealloc.Error, match="collides with"):
        idealloc.write(colliding, "colliding.h")
    assert not Path("colliding.h").exists()
    with pytest.warns(UserWarning, match="not valid"):
        idealloc.write(colliding, "colliding.csv")
    assert not idealloc.validate(idealloc.read("colliding.csv"))
