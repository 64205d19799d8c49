"""Reading and writing every format that the commands know."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from . import _core
from ._convert import convert
from ._frozen import ONNX_START, Origin
from ._plan import Plan
from ._problem import Problem
from ._values import Path, Size, pass_on_warnings


class Message(Protocol):
    """Such as `onnx.ModelProto`, which this package does not depend on."""

    def SerializeToString(self) -> bytes: ...


def read(path: Path | Message, *, semantics: str | None = None, alignment: Size | None = None,
         min_size: Size | None = None, start_address: Size | None = None,
         ignore_offsets: bool = False,
         pass_through: Sequence[str] = (), trace_sizes: str | None = None,
         candidate: str | None = None, seed: int = 0, reuse: str | None = None,
         reorder: bool = False, keep_inputs: bool = False, kernels: str | None = None,
         split: bool = False, max_extra_work: str | None = None,
         dims: Mapping[str, int] | None = None,
         shapes: Mapping[str, Sequence[int] | str] | None = None) -> Problem:
    """Reads a trace, a CSV or JSON file, a TFLite or ONNX model, or one of PyTorch's records.

    The format is known by the content, and a TFLite model may be an array in a C source.
    Each option is the commands' flag of that name. A plan is
    read as a problem whose offsets are pins. Warnings go to `warnings`, and all remarks to
    `Problem.notes`.

    Args:
        path: The file; or an `onnx.ModelProto`, which is left as it is.
        reuse: For a model: "none", "views", "in-place" or "overlap".
        reorder: `plan` may change the order of a model's operators.
        split: `plan` may run a TFLite model's largest layers a few rows at a time.
        max_extra_work: How many more instructions that may cost. Default: "10%".
        dims: For ONNX: the values of symbolic dimensions, such as {"batch": 1}.
        shapes: For ONNX: those that cannot be inferred, as [1, 3] or "float16:1,3".
    """
    spelled = [f"{name}={shape if isinstance(shape, str) else ','.join(map(str, shape))}"
               for name, shape in (shapes or {}).items()]
    origin = Origin(dict(
        semantics=semantics, alignment=alignment, min_size=min_size, start_address=start_address,
        ignore_offsets=ignore_offsets,
        pass_through=[pass_through] if isinstance(pass_through, str) else list(pass_through),
        trace_sizes=trace_sizes, candidate=candidate, seed=seed, reuse=reuse, reorder=reorder,
        keep_inputs=keep_inputs, kernels=kernels, split=split, max_extra_work=max_extra_work,
        shapes=spelled, dims=[f"{name}={value}" for name, value in (dims or {}).items()]))
    model = b""

    def converted(content: bytes, words: list[bytes]) -> str:
        answer = convert(model or content, [os.fsdecode(word) for word in words])
        origin.graph = answer if words[0] == b"onnx" else ""
        return answer

    settings = _core.Settings(**origin.settings)
    if isinstance(path, (str, bytes, os.PathLike)):
        sources = [os.fsencode(os.path.abspath(path))]
        table = _core.read(os.fsencode(path), None, settings, converted)
    else:
        sources, model = [], _serialized(path)
        table = _core.read(b"ModelProto", ONNX_START, settings, converted)
    pass_on_warnings(table.notes)
    return Problem._of(table, origin, sources)


def _serialized(model: Any) -> bytes:
    if type(model).__name__ != "ModelProto":
        raise TypeError("read() takes a path, or an onnx.ModelProto")
    from ._onnx_model import without_weights
    return without_weights(model)


def write(subject: Problem | Plan, path: Path, *, setup: Path | None = None) -> None:
    """Writes a problem or a plan, whole or not at all, in the format that the extension names.

    That is .tflite, a model's C array in .cc, .cpp or .c, or .replay; .csv, .tsv, .json or .h, with
    or without .zst or .gz; or a picture, .svg or .html. A plan that does not fit raises `Error`,
    and so does the path that the problem was read from. Offsets that collide raise it for a format
    that something runs on, and otherwise give a warning.

    Args:
        setup: With a TFLite model, also write this header: its arena's size, and its resolver.
    """
    if not isinstance(subject, (Plan, Problem)):
        raise TypeError("write() takes a Problem or a Plan, and then a path")
    sources = (subject.problem if isinstance(subject, Plan) else subject)._sources
    if os.fspath(path).lower().endswith((".svg", ".html")):
        if setup is not None:
            raise _core.Error("setup goes with a model, and not with a picture")
        return _core.draw(subject._table, os.fsencode(path), sources)
    if isinstance(subject, Plan) and not subject.fits:
        raise _core.Error(subject.refusal)
    header = None if setup is None else os.fsencode(setup)
    if isinstance(subject, Plan) and subject._planned is not None:
        remarks = subject._planned.write(os.fsencode(path), sources, header)
    else:
        remarks = _core.write(subject._table, os.fsencode(path), sources, header)
    pass_on_warnings(["\n".join(remarks)])
