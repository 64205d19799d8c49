"""idealloc-convert: how the C++ code reads the formats that need Python. It is not for people.

It takes a file on standard input, and prints JSON: a graph, or a CSV table, or an error.
"""

import argparse
import json
import sys
from typing import Any

from ._core import Error

PROTOCOL = 1


def convert(content: bytes, words: list[str]) -> str:
    parser = argparse.ArgumentParser("idealloc-convert", description=__doc__)
    parser.add_argument("kind", choices=("onnx", "snapshot", "profile"))
    parser.add_argument("--path", default="")
    parser.add_argument("--dim", action="append", default=[])
    parser.add_argument("--shape", action="append", default=[])
    try:
        return answer(_read(content, parser.parse_args(words)))
    except Error as error:
        return answer({"error": str(error)})


def answer(members: dict[str, Any]) -> str:
    text = json.dumps({"protocol": PROTOCOL, "notes": [], **members}, ensure_ascii=False)
    # Stray bytes and lone surrogates are no JSON.
    return text.encode(errors="replace").decode()


def _read(content: bytes, arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.kind == "onnx":
        try:
            from ._onnx_graph import read_onnx
        except ImportError as error:
            raise Error(f"reading an ONNX model needs the onnx package ({error}). Run: "
                        f"{sys.executable} -m pip install onnx onnxruntime") from error
        return read_onnx(content, arguments.path, arguments.dim, arguments.shape)
    from ._torch_profile import read_profile
    from ._torch_snapshot import read_snapshot
    try:
        return (read_snapshot if arguments.kind == "snapshot" else read_profile)(content).answer()
    except Error:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        what = f"{error} is missing" if isinstance(error, KeyError) else error
        raise Error(f"this is not a {arguments.kind} as PyTorch writes it: {what}") from error


def main() -> None:
    content = b"" if sys.stdin.isatty() else sys.stdin.buffer.read()
    sys.stdout.buffer.write(convert(content, sys.argv[1:]).encode())
