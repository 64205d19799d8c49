"""What each option saves on models, and what calling from Python costs."""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

from .running import BIN, ROOT, markdown_header, markdown_row

MOST = "--reuse overlap --reorder"
SPLIT = "--split --max-extra-work 15%"
DEVICES = {"Cortex-M7": "cmsis-nn-dsp", "Cortex-M55": "cmsis-nn-helium", "ESP32": "esp-nn",
           "ESP32-S3": "esp-nn-s3"}
ONNX_OPTIONS = ("--reuse none", "--reuse in-place --reorder")
EXPORT_PACKAGES = ("timm==1.0.31", "torchvision==0.29.2", "transformers==5.27.1")

CALL = """import sys, time, numpy, idealloc
columns = numpy.loadtxt(sys.stdin, numpy.int64, unpack=True).copy()
start = time.perf_counter()
plan = idealloc.plan(idealloc.Problem(*columns), iterations=1)
plan.offsets
print(time.perf_counter() - start, plan.makespan)"""


def plan(file: Path, options: str, rounds: int,
         output: Path = Path(os.devnull)) -> tuple[dict[str, Any], float]:
    """The summary's "model", and the median of the time."""
    runs = [json.loads(subprocess.check_output(
        [BIN / "idealloc-plan", file, *options.split(), "-o", output, "--json"],
        stderr=subprocess.DEVNULL)) for _ in range(rounds)]
    return runs[0]["model"], statistics.median(run["seconds"] for run in runs)


def measure_tflite(file: Path, rounds: int) -> str:
    """Each cell has the runtime's own head, the one with no flags, and the lowest."""
    default, seconds = plan(file, "", rounds)
    cells = []
    for kernels in DEVICES.values():
        named, own_seconds = plan(file, f"{MOST} --kernels {kernels}", rounds)
        figures = default["kernel_sets"][kernels]
        cells.append(f"{figures['runtime_head']:,} / {figures['head']:,} / {named['head']:,}")
        seconds = max(seconds, own_seconds)
    return markdown_row(file.stem, *cells, f"{seconds:.2f} s")


def measure_split(file: Path, scratch: Path, rounds: int) -> str:
    """On a Cortex-M7, the whole arena: without splitting, with it, and with all else too."""
    def run(options: str) -> tuple[dict[str, Any], float]:
        return plan(file, f"--kernels cmsis-nn-dsp {options}", rounds, scratch / "split.tflite")

    runs = [run(options) for options in ("", SPLIT, f"{SPLIT} {MOST}")]
    split = runs[1][0]["split"] or {"extra_work": 0, "extra_flash": 0}
    return markdown_row(file.stem, *(f"{model['whole_arena']:,}" for model, _ in runs),
                        f"{split['extra_work']:.1%}", f"{split['extra_flash']:,}",
                        f"{max(seconds for _, seconds in runs):.2f} s")


def measure_splits(files: list[Path], scratch: Path, rounds: int) -> None:
    print(markdown_header("model", "whole", "split", f"and {MOST}", "extra work", "flash", "time"))
    for file in files:
        if file.suffix == ".tflite":
            print(measure_split(file, scratch, rounds), flush=True)


def measure_onnx(file: Path, rounds: int) -> str:
    runs = [plan(file, options, rounds) for options in ONNX_OPTIONS]
    return markdown_row(file.stem, f"{runs[0][0]['head_before']:,}",
                        *(f"{model['head']:,}" for model, _ in runs),
                        f"{max(seconds for _, seconds in runs):.2f} s")


def provide_converter(scratch: Path) -> None:
    """The commands read ONNX through the Python package, which a checkout has not installed."""
    folder = ROOT / "build-venv"
    subprocess.run([ROOT / "scripts/setup_venv", folder, ROOT / "tests/requirements.txt"],
                   check=True)
    converter = scratch / "idealloc-convert"
    converter.write_text(
        f"#!{folder}/bin/python\nimport sys\nsys.path.insert(0, {str(ROOT / 'build/python')!r})\n"
        "from idealloc._convert import main\nmain()\n")
    converter.chmod(0o755)
    os.environ["PATH"] = f"{scratch}:{os.environ['PATH']}"


def measure_models(files: list[Path], scratch: Path, rounds: int) -> None:
    if any(file.suffix == ".onnx" for file in files):
        provide_converter(scratch)
    for suffix, columns, measure in ((".tflite", tuple(DEVICES), measure_tflite),
                                     (".onnx", ("largest first", *ONNX_OPTIONS), measure_onnx)):
        own = [file for file in files if file.suffix == suffix]
        if own:
            print(markdown_header("model", *columns, "longest time"))
        for file in own:
            print(measure(file, rounds), flush=True)


def measure_exports(cases: list[str]) -> None:
    """The models' packages join those of `scripts/test executorch`."""
    folder = ROOT / "build-executorch"
    subprocess.run([ROOT / "scripts/setup_venv", folder,
                    ROOT / "tests/executorch/requirements.txt"], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", "--disable-pip-version-check",
                    *EXPORT_PACKAGES], check=True)
    subprocess.run([folder / "bin/python", "-B", "-m", "measure.exports", *cases], check=True,
                   env=os.environ | {"PYTHONPATH": f"{ROOT}/scripts:{ROOT}/build/python"})


def measure_python(problem: Path, rounds: int) -> None:
    """From NumPy arrays to offsets, by turns with the C++ call."""
    rows = "\n".join(" ".join(line.split(",")[1:4])
                     for line in problem.read_text().splitlines()[1:])
    ways: list[list[str | Path]] = [[BIN / "time-library"], [sys.executable, "-B", "-c", CALL]]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "build/python")}
    runs = [[subprocess.check_output(way, input=rows, text=True, env=environment).split()
             for way in ways] for _ in range(rounds)]
    if len({makespan for run in runs for _, makespan in run}) != 1:
        raise SystemExit("Python and C++ made different plans")
    native, python = (statistics.median(float(run[0]) for run in own) for own in zip(*runs))
    print(markdown_header("C++", "Python", "ratio"))
    print(markdown_row(f"{native:.3f} s", f"{python:.3f} s", f"{python / native:.2f}"))
