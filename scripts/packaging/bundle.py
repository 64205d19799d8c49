"""Puts the libraries that the commands need into an unpacked wheel, with their licences.

auditwheel does the same for the Python module. It would put Python in front of each command, which
changes what a traced program inherits. Nor can it know what the tracer loads at run time.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

# manylinux promises these.
ON_EVERY_SYSTEM = re.compile(r"(ld-linux.*|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+))\.so")
LOADED_AT_RUN_TIME = "libunwind-x86_64.so.8"
# Their code is linked in, or is in their headers.
BUILT_IN = ["libboost-program-options-dev", "libflatbuffers-dev", "libiberty-dev", "libzstd-dev",
            "libprotozero-dev", "nlohmann-json3-dev", "pybind11-dev"]
# The first is for the installed commands. The second is for auditwheel, which looks into the wheel.
SEARCH_PATH = "$ORIGIN/../lib/idealloc:$ORIGIN/../data/lib/idealloc"


def output_of(*words: str | Path) -> str:
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def needed_by(binary: Path) -> dict[str, Path]:
    found = re.findall(r"(\S+) => (/\S+)", output_of("ldd", binary))
    return {name: Path(path) for name, path in found if not ON_EVERY_SYSTEM.match(name)}


def copy_licence(package: str, folder: Path) -> None:
    """Debian's file names the common licences, whose text it leaves out."""
    text = Path("/usr/share/doc", package, "copyright").read_text()
    (folder / f"{package}.txt").write_text(text)
    for name in re.findall(r"/usr/share/common-licenses/([\w.-]*\w)", text):
        if (common := Path("/usr/share/common-licenses", name)).exists():
            shutil.copy(common, folder / name)


def main() -> None:
    wheel = Path(sys.argv[1])
    data, = wheel.glob("*.data")
    commands = sorted((data / "scripts").iterdir())
    libraries = {}
    found = re.search(rf"{LOADED_AT_RUN_TIME} .*=> (\S+)", output_of("/sbin/ldconfig", "-p"))
    if found:
        libraries[LOADED_AT_RUN_TIME] = Path(found[1])
    for binary in [*commands, *libraries.values()]:
        libraries |= needed_by(binary)
    folder = data / "data/lib/idealloc"
    folder.mkdir()
    for name, path in libraries.items():
        output_of("patchelf", "--set-rpath", "$ORIGIN", shutil.copy(path, folder / name))
    for command in commands:
        output_of("patchelf", "--set-rpath", SEARCH_PATH, command)

    licences = next(wheel.glob("*.dist-info")) / "licenses/bundled"
    licences.mkdir(parents=True)
    owners = {output_of("dpkg", "--search", f"*/{path.parent.name}/{name}").split(":")[0]
              for name, path in libraries.items()}
    for package in sorted({*owners, *BUILT_IN}):
        copy_licence(package, licences)


if __name__ == "__main__":
    main()
