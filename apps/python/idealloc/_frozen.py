"""A table as plain data, for pickling."""

import os
import tempfile
from dataclasses import dataclass, field
from typing import Any

from . import _core

# The settings that decide what a model's buffers are, and what may be done with them.
MODEL_SETTINGS = ("reuse", "reorder", "keep_inputs", "kernels", "ignore_offsets", "split",
                  "max_extra_work")
# ONNX's first two fields, by which the C++ code knows to ask for a graph.
ONNX_START = b"\x08\x08\x3a"


@dataclass
class Origin:
    """What is needed to make a table again, beside what can be written of it."""

    settings: dict[str, Any] = field(default_factory=dict)
    graph: str = ""  # Of an ONNX model: the converter's answer.


class Frozen:
    """A model stays one. Anything else, a trace too, becomes its rows."""

    def __init__(self, table: _core.Table, origin: Origin) -> None:
        self.name, self.graph = table.name, origin.graph
        self.members = {name: getattr(table, name) for name in (
            "notes", "reserved", "narrowed_to", "is_for_splitting", "model_source")}
        is_model = table.is_tflite or bool(self.graph)
        kept = MODEL_SETTINGS if is_model else ("pass_through",)
        self.settings = {key: value for key, value in origin.settings.items() if key in kept}
        self.content = ONNX_START
        if not self.graph:
            with tempfile.TemporaryDirectory() as folder:
                # JSON keeps the semantics, but has no columns without a row.
                rows = "table.json.zst" if len(table) > 0 else "table.csv"
                path = os.path.join(folder, "table.tflite" if is_model else rows)
                _core.write(table, os.fsencode(path), [], None)
                with open(path, "rb") as file:
                    self.content = file.read()

    def thaw(self) -> tuple[_core.Table, Origin]:
        table = _core.read(self.name.encode(), self.content, _core.Settings(**self.settings),
                           lambda content, words: self.graph)
        for name, value in self.members.items():
            setattr(table, name, value)
        return table, Origin(self.settings, self.graph)
