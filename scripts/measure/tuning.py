"""What idealloc-tune predicts, beside the programs' real peaks on each of its settings."""

import json
import shlex
import statistics
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from . import programs, resident
from .resident import MIB, Run, Subject
from .running import BIN, Command, markdown_header, markdown_row

GROUP_IN_PANDAS = """import numpy, pandas
random = numpy.random.default_rng(1)
frame = pandas.DataFrame({"key": random.integers(0, 50000, 1000000), "x": random.random(1000000)})
for _ in range(3):
    frame.merge(frame.groupby("key").mean(), on="key").sort_values("x_x")"""


def subjects(scratch: Path) -> dict[str, Subject]:
    long = programs.long_programs(scratch)
    commands: dict[str, Command] = {
        "Python": ["/usr/bin/python3", "-c", resident.KEEP_SOME_JSON],
        "pandas": ["/usr/bin/python3", "-c", GROUP_IN_PANDAS],
        "LevelDB": [BIN / "leveldb-workload", "300000"],
        "RocksDB": ["db_bench", "--benchmarks=fillrandom,readrandom", "--num=60000", "--threads=4",
                    "--write_buffer_size=8388608", "--db=rocksdb"],
        "SQLite": programs.PROGRAMS["SQLite"],
        "Perl": ["perl", "-e", programs.HASH_OF_STRINGS.replace("3e6", "5e5")],
        "cc1plus": [word for word in long["the C++ compiler"] if word != "-O2"],
        "ffmpeg": shlex.split("ffmpeg -nostdin -f lavfi -i testsrc=d=3:s=1280x720 -threads 4 "
                              "-c:v mpeg4 -f null -")}
    return {"Redis": resident.redis(),
            **{name: Subject(command, lambda run: None) for name, command in commands.items()}}


def real_run(subject: Subject, environment: dict[str, str], scratch: Path,
             front: Command = ()) -> Run:
    settings = [f"{name}={value}" for name, value in environment.items()]
    run = Run(["env", *settings, *front, *subject.command], scratch, is_wrapped=bool(front))
    run.complete(subject.drive)
    return run


def measure_one(name: str, subject: Subject, scratch: Path, rounds: int) -> list[float]:
    start = time.monotonic()
    real_run(subject, {}, scratch, [BIN / "idealloc-trace", "--"])
    middle = time.monotonic()
    answer = json.loads(subprocess.check_output([BIN / "idealloc-tune", "trace.zst", "--json"],
                                                cwd=scratch))
    seconds = f"{middle - start:.1f} s; {time.monotonic() - middle:.1f} s"
    real, errors = {}, []
    for trial in answer["trials"]:
        peak = real[trial["name"]] = statistics.median(
            real_run(subject, trial["environment"], scratch).peak for _ in range(rounds))
        errors.append(trial["peak"] / peak - 1)
    typical = statistics.median(abs(error) for error in errors)
    print(markdown_row(name, f"{real[answer['today']] / MIB:.1f}", len(errors),
                       f"{typical:.1%}", f"{max(errors, key=abs):+.1%}",
                       answer["best"], f"{1 - real[answer['best']] / real[answer['today']]:.1%}",
                       f"{real[answer['best']] / min(real.values()) - 1:.1%}", seconds), flush=True)
    return [abs(error) for error in errors]


def measure(scratch: Path, rounds: int, commands: Sequence[str], cases: Sequence[str]) -> None:
    print(markdown_header("program", "today's peak, MiB", "trials", "error: median", "worst",
                          "advice", "real gain", "above the best", "traced run; idealloc-tune"))
    chosen = {command: Subject(shlex.split(command), lambda run: None) for command in commands}
    errors = [error for name, subject in (chosen or subjects(scratch)).items()
              if name.startswith(tuple(cases) or "")
              for error in measure_one(name, subject, scratch, rounds)]
    print(f"In all: a median error of {statistics.median(errors):.1%}, and {max(errors):.1%} at "
          "worst.")
