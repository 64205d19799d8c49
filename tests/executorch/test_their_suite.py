"""ExecuTorch's own tests of memory planning, which its wheel ships, with our planner put in."""

import unittest

import pytest
from executorch.exir.capture import _config
from executorch.exir.tests import test_memory_planning as theirs
from idealloc.executorch import MemoryPlanningPass, algorithm

CASES = [case for suite in unittest.defaultTestLoader.loadTestsFromModule(theirs) for case in suite]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.id().split(".", 4)[-1])
def test_theirs(case, monkeypatch):
    monkeypatch.setattr(theirs, "MemoryPlanningPass", MemoryPlanningPass)
    monkeypatch.setattr(theirs, "greedy", algorithm)
    monkeypatch.setattr(theirs, "ExecutorchBackendConfig", lambda **given: (
        _config.ExecutorchBackendConfig(**{"memory_planning_pass": MemoryPlanningPass()} | given)))
    case.debug()
