"""Needs the build's python folder on PYTHONPATH, and its bin folder on the PATH."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "traces", tmp_path / "traces")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shell(tmp_path):
    """Runs a script as if the package were installed, and returns what it prints."""
    helper = tmp_path / "helper/idealloc-convert"
    helper.parent.mkdir()
    helper.write_text(f"#!{sys.executable}\nfrom idealloc._convert import main\nmain()\n")
    helper.chmod(0o755)

    def run(script, status=0):
        ran = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, check=False,
                             env=os.environ | {"PATH": f"{helper.parent}:{os.environ['PATH']}"})
        assert ran.returncode == status, ran.stderr
        return json.loads(ran.stdout) if script.endswith("--json") else ran.stdout + ran.stderr
    return run
