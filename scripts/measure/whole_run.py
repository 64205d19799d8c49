"""The analyzer's sum over a run's processes, beside the kernel's Pss_Anon over the same."""

import os
import re
import signal
import subprocess
import threading
import time
import urllib.request
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import programs, resident
from .running import BIN, Command, analyze, markdown_header, markdown_row

NGINX = """daemon off; pid nginx.pid; error_log stderr; worker_processes 4;
events {{ worker_connections 20000; }}
http {{ access_log off; gzip on; gzip_types *; client_body_temp_path .; proxy_temp_path .;
        fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
        server {{ listen 127.0.0.1:{port}; root .; }} }}"""


def children_of(pid: int) -> list[int]:
    try:
        return [int(child) for thread in Path(f"/proc/{pid}/task").iterdir()
                for child in (thread / "children").read_text().split()]
    except (FileNotFoundError, ProcessLookupError):
        return []


def proportional_bytes(pid: int) -> int:
    """Of the process and all below it."""
    try:
        found = re.search(r"Pss_Anon:\s*(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())
    except (FileNotFoundError, ProcessLookupError):
        return 0
    return (1024 * int(found[1]) if found else 0) + sum(map(proportional_bytes, children_of(pid)))


def measure_run(name: str, command: Command, scratch: Path,
                drive: Callable[[int], None] = lambda pid: None) -> None:
    """A reading is not of one instant, so a peak counts only if two in a row reach it."""
    for old in scratch.glob("trace*.zst*"):
        old.unlink()
    with subprocess.Popen([BIN / "idealloc-trace", "--stacks", "16", "--", *command], cwd=scratch,
                          stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as process:
        while not (children := children_of(process.pid)):
            time.sleep(0.0005)
        driver = threading.Thread(target=drive, args=children[:1])
        driver.start()
        peak = last = 0
        while process.poll() is None:
            now = proportional_bytes(children[0])
            peak, last = max(peak, min(last, now)), now
            time.sleep(0.002)
        driver.join()
    start = time.monotonic()
    run = analyze(scratch / "trace.zst", "--whole-run")["run"]
    print(markdown_row(name, run["processes"], resident.beside(run["peak"], peak),
                       f"{time.monotonic() - start:.2f} s"), flush=True)


def sort_four_times(port: str, server: int) -> None:
    address = ["-h", "127.0.0.1", "-p", port, "-U", "bench", "-d", "postgres"]
    resident.retried(["pg_isready", *address])
    query = ("set work_mem = '256MB'; select count(*) from (select md5(n::text) from "
             "generate_series(1, 600000) n order by 1 offset 0) sorted")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(subprocess.check_output, [["psql", *address, "-c", query]] * 4))
    os.kill(server, signal.SIGINT)


def fetch_pages(port: int, server: int) -> None:
    time.sleep(0.5)
    request = urllib.request.Request(f"http://127.0.0.1:{port}/page.txt",
                                     headers={"Accept-Encoding": "gzip"})
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def fetch(_: int) -> None:
        opener.open(request).read()

    try:
        with ThreadPoolExecutor(16) as pool:
            list(pool.map(fetch, range(400)))
    finally:
        os.kill(server, signal.SIGQUIT)


def measure(scratch: Path) -> None:
    print(markdown_header("run", "processes", "peak: ours / the kernel's MiB", "analyzer"))
    server = resident.postgres(scratch).command
    measure_run("PostgreSQL, four sorts", server, scratch,
                lambda pid: sort_four_times(str(server[server.index("-p") + 1]), pid))

    port = resident.free_port()
    (scratch / "nginx.conf").write_text(NGINX.format(port=port))
    (scratch / "page.txt").write_text(" ".join(map(str, range(40000))))
    measure_run("nginx, four workers", ["/usr/sbin/nginx", "-p", scratch, "-c", "nginx.conf"],
                scratch, lambda pid: fetch_pages(port, pid))

    for number in range(4):
        (scratch / f"{number}.cpp").write_text(programs.COMPILED)
    measure_run("make -j2", ["make", "-j2", "0.o", "1.o", "2.o", "3.o"], scratch)
    for kind in "together", "in-turn", "copying":
        measure_run(f"workers, {kind}", [BIN / "host-workers", kind], scratch)
    for count in 250, 1000:
        measure_run(f"{count} short commands",
                    ["sh", "-c", f"for n in $(seq {count}); do sort /etc/passwd; done"], scratch)
