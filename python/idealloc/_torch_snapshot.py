"""PyTorch's CUDA memory snapshots."""

import io
import pickle
from typing import Any, NoReturn

from ._core import Error
from ._torch_records import Device, Records

GROWTH = {"segment_alloc": 1, "segment_map": 1, "segment_free": -1, "segment_unmap": -1}


class PlainData(pickle.Unpickler):
    """A pickle can call nothing but what it has looked up."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise Error(f"this pickle refers to {module}.{name}, and code in a pickle is never run. "
                    "A memory snapshot is plain data")


def read_snapshot(content: bytes) -> Records:
    try:
        snapshot = PlainData(io.BytesIO(content)).load()
    except (pickle.UnpicklingError, EOFError, MemoryError) as error:
        raise Error(f"this pickle is damaged or cut short: {error}") from error
    if isinstance(snapshot, list):
        snapshot = {"segments": snapshot}
    if not isinstance(snapshot, dict) or "segments" not in snapshot:
        raise Error("this pickle is not a memory snapshot: it has no segments")
    records = Records()
    traces = snapshot.get("device_traces", [])
    for index, events in enumerate(traces):
        if events:
            _follow(records.device(f"cuda:{index}"), events)
    for segment in snapshot["segments"]:
        _add_segment(records.device(f"cuda:{int(segment.get('device', 0))}"), segment)
    if not any(traces):
        records.notes.append("warning: the snapshot has no history, so all its blocks are live at "
                             "once. Call torch.cuda.memory._record_memory_history() beforehand")
    return records


def _follow(device: Device, events: list[dict[str, Any]]) -> None:
    """A block is in use until its free is completed, which may wait for another stream."""
    growth = most_growth = 0
    for event in events:
        action = event["action"]
        if action == "alloc":
            device.allocate(event["addr"], event["size"], _site(event))
        elif action in ("free_completed", "free"):
            device.free(event["addr"], event["size"])
        elif action in GROWTH:
            growth += GROWTH[action] * int(event["size"])
            most_growth = max(most_growth, growth)
    device.reserved = most_growth - growth  # Above the segments that are there at the end.


def _add_segment(device: Device, segment: dict[str, Any]) -> None:
    device.reserved += int(segment["total_size"])
    address = segment["address"]
    for block in segment["blocks"]:
        address = block.get("address", address)
        if block["state"].startswith("active"):
            device.keep(address, block.get("requested_size") or block["size"],
                        _site((block.get("history") or [block])[0]))
        address += block["size"]


def _site(record: dict[str, Any]) -> str:
    """The innermost Python frame that is not PyTorch's own, if there is one."""
    frames = [frame for frame in record.get("frames") or []
              if frame["filename"].endswith((".py", ">"))]
    for frame in [frame for frame in frames if "/torch/" not in frame["filename"]] + frames:
        return f"{frame['name']} ({frame['filename']}:{frame['line']})"
    return ""
