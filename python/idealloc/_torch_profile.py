"""The memory events in the Chrome traces of PyTorch's profiler."""

import itertools
import json
from collections import defaultdict
from decimal import Decimal
from typing import Any

from ._core import Error
from ._torch_records import Device, Records

DEVICE_TYPES = {1: "cuda", 6: "hip", 12: "xpu", 13: "mps"}


def read_profile(content: bytes) -> Records:
    try:
        # A float would lose the nanoseconds of a time since 1970.
        trace = json.loads(content, parse_float=Decimal, strict=False)
    except (json.JSONDecodeError, RecursionError) as error:
        raise Error(f"this trace is damaged or cut short: {error}") from error
    events = [event for event in (trace if isinstance(trace, list) else trace["traceEvents"])
              if event.get("name") == "[memory]"]
    if not events:
        raise Error("this trace has no memory events. Profile with profile_memory=True")
    if any("Addr" not in event["args"] for event in events):
        raise Error("its memory events have no addresses, so they cannot be paired. Profile with a "
                    "newer PyTorch")
    events.sort(key=lambda event: (Decimal(event["ts"]), event["args"].get("Ev Idx", 0)))
    records = Records()
    totals = {}
    for _, tied in itertools.groupby(events, lambda event: Decimal(event["ts"])):
        changes = defaultdict(list)
        for event in tied:
            facts = event["args"]
            device = records.device(_device_name(facts))
            device.reserved = max(device.reserved, int(facts.get("Total Reserved", 0)))
            totals[_device_name(facts)] = int(facts.get("Total Allocated", 0))
            if facts["Bytes"] != 0:
                changes[device].append((facts["Addr"], facts["Bytes"]))
        for device, own in changes.items():
            _apply(device, own)
    for name, device in records.devices.items():
        unseen = totals[name] - sum(block.size for block in device.live.values())
        if unseen > 0:
            records.notes.append(
                f"warning: on {name}, a further {unseen:,} bytes were allocated before the "
                "recording and not freed in it. PyTorch's figure includes them; a plan does not")
    return records


def _device_name(facts: dict[str, Any]) -> str:
    kind = int(facts["Device Type"])
    if kind == 0:
        return "cpu"
    return f"{DEVICE_TYPES.get(kind, f'device{kind}')}:{int(facts['Device Id'])}"


def _apply(device: Device, changes: list[tuple[int, int]]) -> None:
    """These have one time. An address alternates between live and free, whatever their order."""
    while changes:
        for index, (address, size) in enumerate(changes):
            is_live = address in device.live
            if (size < 0) == is_live or (not is_live and (address, -size) not in changes):
                break
        else:
            index = 0
        address, size = changes.pop(index)
        if size > 0:
            device.allocate(address, size)
        else:
            device.free(address, -size)
