import gzip
import json
import os
import pickle
from pathlib import Path

import pytest

import idealloc
from idealloc import Error

FRAMES = [{"filename": "??", "name": "malloc", "line": 0},
          {"filename": "/site/torch/nn/linear.py", "name": "forward", "line": 9},
          {"filename": "train.py", "name": "<step>", "line": 7}]


def event(action, address, size):
    return {"action": action, "addr": address, "size": size, "stream": 0, "frames": FRAMES}


SNAPSHOT = {
    "segments": [{"device": 1, "address": 0, "total_size": 8192, "blocks": [
        {"size": 1024, "requested_size": 600, "state": "active_allocated", "frames": []},
        {"size": 512, "requested_size": 4, "state": "active_allocated", "frames": FRAMES},
        {"size": 6656, "requested_size": 99, "state": "inactive", "frames": []}]}],
    "device_traces": [[], [
        event("segment_alloc", 9000, 2048), event("alloc", 9000, 2000),
        event("free_requested", 9000, 2000), event("alloc", 1024, 4),
        event("free_completed", 9000, 2000), event("segment_free", 9000, 2048),
        event("free_completed", 4096, 512)]]}


def rows(problem):
    return list(zip(problem["pool"], problem.lower, problem.upper, problem.size))


def test_a_snapshot(shell):
    Path("s.pickle").write_bytes(pickle.dumps(SNAPSHOT))
    problem = idealloc.read("s.pickle")
    assert rows(problem) == [("cuda:1", 0, 4, 512), ("cuda:1", 0, 5, 1024), ("cuda:1", 1, 3, 2048),
                             ("cuda:1", 2, 5, 512)]
    assert problem["call_site"] == ["", "", "<step> (train.py:7)", "<step> (train.py:7)"]
    assert problem.reserved == {"cuda:1": 10240}
    assert "10,240 B (10.00 KiB) by PyTorch, 150.00% more" in shell("idealloc-plan s.pickle")
    pool, = shell("idealloc-analyze s.plan.csv --against s.pickle --html r.html --json")["pools"]
    assert pool["reserved"] == 10240
    assert pool["peak"]["call_sites"][0] == {"call_site": "<step> (train.py:7)", "size": 2560}
    assert "<step>" not in Path("r.html").read_text()
    assert "pip install ." in shell("P=$(which idealloc-plan); PATH= $P s.pickle", 2)


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("made",)


@pytest.mark.parametrize("content, message", [
    (pickle.dumps({"segments": [MakesAFolder()]}), "mkdir, and code in a pickle is never run"),
    (pickle.dumps(SNAPSHOT)[:-9], "cut short"), (pickle.dumps({"a": 1}), "no segments"),
    (pickle.dumps({"segments": [{}]}), "'total_size' is missing")])
def test_what_is_no_snapshot(content, message):
    Path("s.pickle").write_bytes(content)
    with pytest.raises(Error, match=message):
        idealloc.read("s.pickle")
    assert not Path("made").exists()


def profile(*events):
    return json.dumps({"schemaVersion": 1, "traceEvents": [{"ph": "X", "name": "aten::mm"}] + [
        {"ph": "i", "name": "[memory]", "ts": time,
         "args": {"Addr": address, "Bytes": size, "Device Type": kind, "Device Id": 0,
                  "Total Reserved": 4096 * kind}} for time, address, size, kind in events]})


def test_a_profile_is_sorted_and_its_ties_are_resolved(shell):
    text = profile((9, 1, 1024, 1), (9, 1, -512, 1), (1.5, 1, 512, 1), (3, 2, -512, 1),
                   (3, 2, 512, 1), (2, 3, -2048, 1), (1, 1, 10, 0))
    Path("p.json.gz").write_bytes(gzip.compress(text.encode()))
    assert rows(idealloc.read("p.json.gz")) == [
        ("cpu", 1, 2, 64), ("cuda:0", 0, 2, 2048), ("cuda:0", 1, 5, 512), ("cuda:0", 3, 4, 512),
        ("cuda:0", 6, 7, 1024)]
    Path("p.json").write_text(text.replace('"Addr"', '"Total Allocated": 1030, "Addr"'))
    with pytest.warns(UserWarning, match="on cuda:0, a further 6 bytes"):
        idealloc.read("p.json")
    assert shell("idealloc-plan - <p.json.gz --json")["pools"][1]["reserved"] == 4096


@pytest.mark.parametrize("text, message", [
    (profile(), "profile_memory=True"), (profile((1, 1, 8, 0))[:-5], "cut short"),
    (profile((1, 1, 8, 0)).replace("Addr", "Other"), "cannot be paired")])
def test_what_is_no_profile(text, message):
    Path("p.json").write_text(text)
    with pytest.raises(Error, match=message):
        idealloc.read("p.json")


def test_frees_that_a_snapshot_skips():
    def read(*actions):
        events = [event(action, 4096 * at, 512) for at in range(4) for action in actions]
        Path("s.pickle").write_bytes(pickle.dumps({"segments": [], "device_traces": [events]}))
        return idealloc.plan(idealloc.read("s.pickle")).makespan
    with pytest.warns(UserWarning, match="no free_completed actions"):
        assert read("alloc", "free_requested") == 512
    with pytest.warns(UserWarning, match="4 blocks on cuda:0 are free at the end"):
        assert read("alloc") == 2048


def test_on_the_cpu_only_an_operators_input_shows_an_older_block(recwarn):
    text = profile((1, 1, 4096, 0)).replace('"Addr"', '"Total Allocated": 999999, "Addr"')
    inputs = '"aten::mm", "args": {"Input type": ["float"], "Input Dims": [[1000, 8]], %s}'
    Path("p.json").write_text(text.replace('"aten::mm"', inputs % '"Input Strides": [[0, 1]]'))
    assert "older than the recording" in idealloc.read("p.json").notes[-1] and not recwarn
    Path("p.json").write_text(text.replace('"aten::mm"', inputs % '"Input Strides": [[8, 1]]'))
    with pytest.warns(UserWarning, match="at least 32,000 bytes"):
        idealloc.read("p.json")


def test_a_memory_timeline_is_told_from_a_trace():
    Path("t.json").write_text("[[1, 2], [[0, 64], [0, 128]]]")
    with pytest.raises(Error, match="use export_chrome_trace"):
        idealloc.read("t.json")
