"""The memory events in the Chrome traces of PyTorch's profiler."""

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ._core import Error
from ._torch_records import Device, Records

DEVICE_TYPES = {1: "cuda", 6: "hip", 12: "xpu", 13: "mps"}
ELEMENT_BYTES = {"bool": 1, "signed char": 1, "unsigned char": 1, "short int": 2, "c10::Half": 2,
                 "c10::BFloat16": 2, "int": 4, "float": 4, "long int": 8, "double": 8}


def read_profile(content: bytes) -> Records:
    try:
        # A float would lose the nanoseconds of a time since 1970.
        trace = json.loads(content, parse_float=Decimal, strict=False)
    except (json.JSONDecodeError, RecursionError) as error:
        raise Error(f"this trace is damaged or cut short: {error}") from error
    everything = trace if isinstance(trace, list) else trace["traceEvents"]
    events = [event for event in everything if event.get("name") == "[memory]"]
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
        # The CPU's total has only what was allocated during a recording, and still has what was
        # freed between two.
        if name == "cpu":
            records.notes.append(_note_on_older_blocks(everything, records))
        elif unseen > 0:
            records.notes.append(
                f"warning: on {name}, a further {unseen:,} bytes were allocated before the "
                "recording and not freed in it. PyTorch's figure includes them; a plan does not")
    return records


def _note_on_older_blocks(events: list[Any], records: Records) -> str:
    """With record_shapes=True, an operator's input may show that there was such a block."""
    recorded = max((block.size for device in records.devices.values() for block in device.blocks),
                   default=0)
    used = max((size for event in events for size in _input_sizes(event.get("args", {}))),
               default=0)
    start = "on cpu, PyTorch does not record tensors that are older than the recording"
    if used <= recorded:
        return f"note: {start}, such as weights. A plan has no room for them"
    return f"warning: {start}. One of at least {used:,} bytes is in use, which a plan leaves out"


def _input_sizes(facts: dict[str, Any]) -> Iterator[int]:
    """An axis with a stride of 0 takes no memory."""
    shapes = facts.get("Input Dims", [])
    strides = facts.get("Input Strides") or [[1] * len(shape) for shape in shapes]
    for kind, shape, steps in zip(facts.get("Input type", []), shapes, strides):
        if kind in ELEMENT_BYTES and shape:
            yield ELEMENT_BYTES[kind] * math.prod(
                extent for extent, step in zip(shape, steps) if step != 0)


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
