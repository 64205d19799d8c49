"""PyTorch's CUDA memory snapshots."""

import io
import pickle
from typing import Any, NoReturn

from ._core import Error
from ._torch_records import Device, Records

FREES = {"free_completed", "free"}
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
    actions = {event["action"] for events in traces for event in events}
    ends = FREES
    if "free_requested" in actions and not actions & FREES and not _are_all_waiting(snapshot):
        ends = {"free_requested"}
        records.notes.append("warning: the snapshot has no free_completed actions, so each block "
                             "ends where its free was requested. Another stream may use it longer")
    for index, events in enumerate(traces):
        if events:
            _follow(records.device(f"cuda:{index}"), events, ends)
    for segment in snapshot["segments"]:
        _add_segment(records.device(f"cuda:{int(segment.get('device', 0))}"), segment)
    for name, device in records.devices.items():
        if gone := len(device.live.keys() - device.kept):
            records.notes.append(
                f"warning: {gone:,} blocks on {name} are free at the end, but their frees were not "
                "recorded. They are taken to live to the end. Record without skip_actions")
    if not any(traces):
        records.notes.append("warning: the snapshot has no history, so all its blocks are live at "
                             "once. Call torch.cuda.memory._record_memory_history() beforehand")
    return records


def _are_all_waiting(snapshot: dict[str, Any]) -> bool:
    """Whether each free that was requested may still be waiting for another stream."""
    waiting = sum(block["state"] in ("active_pending_free", "active_awaiting_free")
                  for segment in snapshot["segments"] for block in segment["blocks"])
    return bool(waiting >= sum(event["action"] == "free_requested"
                               for events in snapshot["device_traces"] for event in events))


def _follow(device: Device, events: list[dict[str, Any]], ends: set[str]) -> None:
    """A block is in use until its free is completed, which may wait for another stream."""
    growth = most_growth = 0
    for event in events:
        action = event["action"]
        if action == "alloc":
            device.allocate(event["addr"], event["size"], _site(event))
        elif action in ends:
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
