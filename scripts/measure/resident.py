"""The analyzer's account of resident memory, beside what the kernel counts."""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import programs
from .running import BIN, TRACER, Command, analyze, markdown_header, markdown_row

MIB = 2**20
ALLOCATORS = {"glibc": "", "jemalloc": "libjemalloc.so.2", "mimalloc": "libmimalloc.so",
              "tcmalloc": "libtcmalloc_minimal.so.4"}
KINDS = ("stranded", "unreturned", "arenas", "rounding", "mapped", "untouched", "resized")
PAUSE = 0.6
KEEP_SOME_JSON = """import json, sys
text = json.dumps([{"id": n, "name": "x" * (n % 700), "tags": [str(n)] * 3} for n in range(100000)])
kept = [row["name"] for row in json.loads(text)[::40]]
del text
print(flush=True)
sys.stdin.read()"""


def anonymous_bytes(pid: int) -> int:
    try:
        found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    except (FileNotFoundError, ProcessLookupError):
        return 0
    return 1024 * int(found[1]) if found else 0


class Run:
    """A program, of whose main process the kernel's count is read each millisecond."""

    def __init__(self, command: Command, scratch: Path, is_wrapped: bool) -> None:
        """The main process of a wrapped command is its child."""
        self.scratch, self.peak, self.steady, self.steady_at = scratch, 0, 0, 0.0
        self.facts: dict[str, int] = {}
        self.process = subprocess.Popen(command, cwd=scratch, stdin=subprocess.PIPE, text=True,
                                        stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children")
        while is_wrapped and not children.read_text():
            time.sleep(0.0005)
        self.follow(int(children.read_text().split()[0]) if is_wrapped else self.process.pid)
        self._watcher = threading.Thread(target=self._watch)
        self._watcher.start()

    def follow(self, pid: int) -> None:
        self.pid, self.start, self.peak = pid, time.monotonic(), 0

    def _watch(self) -> None:
        while self.process.poll() is None:
            self.peak = max(self.peak, anonymous_bytes(self.pid))
            time.sleep(0.001)

    def note_steady_state(self) -> None:
        time.sleep(PAUSE / 2)
        self.steady, self.steady_at = anonymous_bytes(self.pid), time.monotonic() - self.start
        time.sleep(PAUSE / 2)

    def complete(self, drive: Callable[["Run"], None]) -> None:
        try:
            drive(self)
        except BaseException:
            self.process.kill()
            raise
        self.process.communicate()
        self._watcher.join()

    def account(self) -> Any:
        """The analyzer's "resident", at the steady state."""
        # A process has a trace for each exec. That of the process that is followed is the longest.
        trace = max(self.scratch.glob("trace*.zst"), key=os.path.getsize)
        return analyze(trace, "--at", str(self.steady_at or "end"))["resident"]


def wait_for_its_line(run: Run) -> None:
    assert run.process.stdout
    run.process.stdout.readline()
    run.note_steady_state()


def stop_it_for_a_while(run: Run) -> None:
    """For a program that has no steady state of its own. One that ends first gets none."""
    time.sleep(1.5)
    if run.process.poll() is None:
        os.kill(run.pid, signal.SIGSTOP)
        run.note_steady_state()
        os.kill(run.pid, signal.SIGCONT)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def retried(command: Command) -> None:
    for _ in range(200):
        if subprocess.run(command, capture_output=True, check=False).returncode == 0:
            return
        time.sleep(0.05)
    raise SystemExit(f"{command[0]} finds no server")


def fill_redis(port: int, run: Run) -> None:
    """Sets 300,000 keys, and deletes nine in each ten."""
    client = ["redis-cli", "-h", "127.0.0.1", "-p", str(port)]
    retried([*client, "ping"])
    keys = range(300_000)
    for lines in ((f"SET key:{key} {'v' * 200}" for key in keys),
                  (f"DEL key:{key}" for key in keys if key % 10), ["MEMORY PURGE"]):
        subprocess.run([*client, "--pipe"], input="\r\n".join(lines) + "\r\n", text=True,
                       stdout=subprocess.DEVNULL, check=True)
    time.sleep(1)
    run.note_steady_state()
    info = subprocess.check_output([*client, "info", "memory"], text=True)
    run.facts = {name: int(value) for name, value in re.findall(r"(\w+):(\d+)$", info, re.M)}
    subprocess.run([*client, "shutdown", "nosave"], check=True)


def sort_in_postgres(port: int, run: Run) -> None:
    """The process that is measured is the one that serves the client."""
    address = ["-h", "127.0.0.1", "-p", str(port), "-U", "bench", "-d", "postgres"]
    retried(["pg_isready", *address])
    server = run.pid
    with subprocess.Popen(["psql", *address, "-Atq"], stdin=subprocess.PIPE, text=True,
                          stdout=subprocess.PIPE) as client:
        def ask(query: str) -> str:
            assert client.stdin and client.stdout
            print(query, file=client.stdin, flush=True)
            return str(client.stdout.readline())

        run.follow(int(ask("select pg_backend_pid();")))
        ask("set work_mem = '256MB'; begin; declare rows cursor for select md5(n::text) from "
            "generate_series(1, 700000) n order by 1; fetch 1 from rows;")
        run.note_steady_state()
    time.sleep(0.3)
    os.kill(server, signal.SIGINT)


@dataclass
class Subject:
    command: Command
    drive: Callable[[Run], None] = wait_for_its_line
    allocators: Sequence[str] = field(default_factory=lambda: list(ALLOCATORS))
    settings: Sequence[str] = ()

    def measure(self, allocator: str, scratch: Path, is_plain: bool = False) -> tuple[Run, Any]:
        for old in scratch.glob("trace*.zst*"):
            old.unlink()
        library = ALLOCATORS[allocator]
        front: Command = [f"LD_PRELOAD={TRACER} {library}"] if is_plain else [
            f"LD_PRELOAD={library}", BIN / "idealloc-trace", "--"]
        run = Run(["env", "IDEALLOC_TRACE_STACKS=16", *self.settings, *front, *self.command],
                  scratch, is_wrapped=not is_plain)
        run.complete(self.drive)
        return run, run.account()


def redis() -> Subject:
    port = free_port()
    return Subject(["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""],
                   lambda run: fill_redis(port, run), ["jemalloc"])


def postgres(scratch: Path) -> Subject:
    """It refuses to run as root."""
    tools = max(Path("/usr/lib/postgresql").glob("*/bin"))
    user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"] * (os.getuid() == 0)
    if user:
        shutil.chown(scratch, "nobody")
    data, port = scratch / "postgres", free_port()
    subprocess.run([*user, tools / "initdb", "-U", "bench", "--no-sync", data], cwd=scratch,
                   capture_output=True, check=True)
    return Subject([*user, tools / "postgres", "-D", data, "-h", "127.0.0.1", "-p", str(port),
                    "-k", "", "-c", "jit=off"], lambda run: sort_in_postgres(port, run))


def subjects(scratch: Path) -> dict[str, Subject]:
    long = programs.long_programs(scratch)
    return {**{kind: Subject([BIN / "resident-workload", kind]) for kind in KINDS},
            "Redis": redis(), "PostgreSQL": postgres(scratch),
            "Python": Subject(["/usr/bin/python3", "-c", KEEP_SOME_JSON]),
            "cc1plus": Subject(long["the C++ compiler"], stop_it_for_a_while),
            "RocksDB": Subject([*programs.PROGRAMS["RocksDB"][:2], "--num=250000", "--db=rocksdb"],
                               stop_it_for_a_while)}


def beside(ours: int, kernels: int) -> str:
    return f"{ours / MIB:.1f} / {kernels / MIB:.1f} ({ours / kernels - 1:+.1%})" if kernels else "-"


def measure_accuracy(all_subjects: dict[str, Subject], scratch: Path) -> None:
    print(markdown_header("program, ours / the kernel's MiB", "allocator", "steady", "peak",
                          "with a plain LD_PRELOAD: steady", "peak"))
    for name, subject in all_subjects.items():
        for allocator in subject.allocators:
            cells = []
            for is_plain in False, True:
                run, resident = subject.measure(allocator, scratch, is_plain)
                # Without idealloc-trace, nobody looks at a program that is stopped in mid-work.
                is_seen = not is_plain or subject.drive is not stop_it_for_a_while
                cells += [beside(resident["at"]["total"], run.steady * is_seen),
                          beside(resident["peak"]["total"], run.peak)]
            print(markdown_row(name, allocator, *cells), flush=True)


def measure_redis(scratch: Path) -> None:
    run, resident = redis().measure("jemalloc", scratch)
    steady = resident["at"]
    site = max(steady["sites"], key=lambda one: int(one["stranded"]))
    print(markdown_header("Redis: pages of live blocks / jemalloc's active", "strands the most"))
    print(markdown_row(beside(steady["live"] + steady["rounding"] + steady["stranded"],
                              run.facts["allocator_active"]),
                       f"{site['function']}, {site['stranded'] / MIB:.1f} MiB"), flush=True)


def measure_advice(scratch: Path) -> None:
    """The variables that it names are set. A change to the code is the workload's "fixed"."""
    print(markdown_header("program", "allocator", "advice", "said to save, MiB", "saved"))
    for kind in KINDS[:4]:
        for allocator in ALLOCATORS:
            command: Command = [BIN / "resident-workload", kind]
            before, resident = Subject(command).measure(allocator, scratch)
            text, saving = resident["advice"]["text"], resident["advice"]["saving"]
            settings = re.findall(r"[A-Z_]+=[\w:,]*\w", text)
            change = [] if text.startswith("running") else ["fixed"]
            after, _ = Subject([*command, *change], settings=settings).measure(allocator, scratch)
            saved = before.peak - after.peak if "peak" in text else before.steady - after.steady
            print(markdown_row(kind, allocator, " ".join(change + settings),
                               f"{saving / MIB:.1f}", f"{saved / MIB:.1f}"), flush=True)


def measure(scratch: Path, commands: Sequence[str], cases: Sequence[str]) -> None:
    if commands:
        measure_accuracy({command: Subject(shlex.split(command), stop_it_for_a_while)
                          for command in commands}, scratch)
        return
    wanted = tuple(cases) or ("",)
    measure_accuracy({name: subject for name, subject in subjects(scratch).items()
                      if name.startswith(wanted)}, scratch)
    if "Redis".startswith(wanted):
        measure_redis(scratch)
    if "advice".startswith(wanted):
        measure_advice(scratch)
