"""Builds the Python package with CMake. The commands go in as they are, with no Python in front.

CMAKE_ARGS are passed on. IDEALLOC_BUILD_DIR names a folder to build in, such as one in which the
project has been built for the same Python.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.install import install

ROOT = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("IDEALLOC_BUILD_DIR")
             or ROOT / "build-wheel" / sys.implementation.cache_tag).resolve()
COMMANDS = [f"idealloc-{name}" for name in ("adapt", "analyze", "plan", "run", "trace")]
PRELOADED = ["libtrace.so", "libidealloc-replay.so"]


def cmake(*words: str | Path) -> None:
    if not shutil.which("cmake") or subprocess.call(["cmake", *words]) != 0:
        raise SystemExit("idealloc could not be built. On Debian and Ubuntu, "
                         "`scripts/setup build` in its source installs all that it needs.")


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        if "IDEALLOC_BUILD_DIR" not in os.environ or not (BUILD / "CMakeCache.txt").exists():
            cmake("-S", ROOT, "-B", BUILD, "-DIDEALLOC_BUILD_PYTHON=ON",
                  "-DIDEALLOC_BUILD_TESTS=OFF", f"-DPython_EXECUTABLE={sys.executable}",
                  *shlex.split(os.environ.get("CMAKE_ARGS", "")))
        cmake("--build", BUILD, "--parallel", str(len(os.sched_getaffinity(0))),
              "--target", "idealloc-python", *COMMANDS)
        target = Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(BUILD / "python/idealloc" / target.name, target)


class InstallWithCommands(install):  # type: ignore[misc]
    """The commands look for the preloaded libraries in ../lib."""

    def run(self) -> None:
        super().run()
        for folder, files in ((Path(self.install_scripts), [f"bin/{name}" for name in COMMANDS]),
                              (Path(self.install_data, "lib"), [f"lib/{n}" for n in PRELOADED])):
            folder.mkdir(parents=True, exist_ok=True)
            for file in files:
                shutil.copy(BUILD / file, folder)


setup(version=re.findall(r"idealloc VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
      ext_modules=[Extension("idealloc._core", [])],
      cmdclass={"build_ext": BuildWithCMake, "install": InstallWithCommands})
