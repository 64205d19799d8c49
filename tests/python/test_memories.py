"""--memory, from the commands and from Python."""

from pathlib import Path

import idealloc
import pytest

ROWS = """id,lower,upper,size,traffic,pool,offset,alias
hot,0,4,100,9000,,,
cold,0,4,100,100,,,
view,2,6,50,,,,held
held,0,3,80,,DRAM,,
fixed,0,9,10,1,,110,
other,0,9,500,,flash,,
"""
MEMORIES = "--memory SRAM=128 --memory DRAM=1KiB"


def test_the_most_used_buffers_go_to_the_fastest_memory(shell):
    Path("b.csv").write_text(ROWS)
    summary = shell(f"idealloc-plan b.csv {MEMORIES} --json")
    assert {pool["pool"]: pool["traffic"] for pool in summary["pools"]} == {
        "SRAM": 9001, "DRAM": 230, "flash": 500}
    plan = idealloc.read("b.plan.csv")
    assert plan["pool"] == ["SRAM", "DRAM", "DRAM", "DRAM", "SRAM", "flash"]
    assert plan["offset"][4] == 110
    check = "idealloc-analyze b.plan.csv --against b.csv "
    assert "valid plan, with exactly" in shell(check + MEMORIES)
    assert 'has pool "SRAM", but ""' in shell(check, 1)
    assert "B_SRAM_ARENA_SIZE 120" in shell(f"idealloc-plan b.csv {MEMORIES} -o b.h; cat b.h")


@pytest.mark.parametrize("memories, fit, cause", [
    ("A=8KiB --memory B=8KiB", "impossible", "but all memories together have 16384 B: 2048 B"),
    ("A=10KiB --memory B=4KiB", "impossible", "that can only be in a memory of 10240 B"),
    ("A=1KiB --memory B=2KiB", "impossible", "no memory that it may go to has more than 2048 B")])
def test_it_says_what_is_short(memories, fit, cause, shell):
    assert cause in shell(f"idealloc-plan traces/five.csv --memory {memories}", 1)
    assert shell(f"idealloc-plan traces/five.csv --memory {memories} --json", 1)["fit"] == fit
    assert not Path("five.plan.csv").exists()


def test_a_choice_is_called_impossible_only_if_all_were_tried():
    plan = idealloc.plan(idealloc.Problem([0] * 3, [1] * 3, [60] * 3),
                         memories={"a": 100, "b": 100})
    assert plan.fit == "impossible" and plan.refusal.endswith("is 20 B short")
    plan = idealloc.plan(idealloc.Problem([0] * 99, [1] * 99, [60] * 99),
                         memories={"a": 2970, "b": 2970})
    assert plan.fit == "not_found" and plan.refusal.endswith("is 30 B short")


def test_a_models_traffic_comes_from_its_operators(shell):
    shell("idealloc-plan traces/image.tflite --memory A=20KiB --memory B=1MiB -o plan.csv")
    plan = idealloc.read("plan.csv")
    ratios = [int(traffic) / size for traffic, size in zip(plan["traffic"], plan["requested"])]
    assert ratios[:3] == [1, 2, 2] and set(plan["pool"]) == {"A", "B"}


def test_a_trace_can_be_spread_too():
    problem = idealloc.read("traces/v1.zst")
    memories = {"fast": idealloc.plan(problem).max_load // 2, "slow": "1GiB"}
    plan = idealloc.plan(problem, memories=memories)
    assert plan.fits and set(plan.pools) == set(memories)
    assert idealloc.validate(problem, plan, memories=memories)
    assert set(idealloc.plan(problem, memories={"all": "1GiB", "none": "1GiB"}).pools) == {"all"}
