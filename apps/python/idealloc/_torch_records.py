"""Pairs PyTorch's allocations and frees into buffers. Time counts them, device by device."""

import csv
import io
from dataclasses import dataclass
from typing import Any

from ._core import Error


@dataclass
class Block:
    size: int
    site: str
    lower: int = 0  # 0 if it is older than the recording.
    upper: int | None = None


class Device:
    def __init__(self, alignment: int) -> None:
        self.alignment = alignment
        self.reserved = 0
        self.blocks: list[Block] = []
        self.live: dict[int, Block] = {}
        self.kept: set[int] = set()  # The addresses that are known to be live at the end.
        self.missed_frees = 0
        self.now = 0

    def allocate(self, address: int, size: int, site: str = "") -> None:
        if address in self.live:
            self.missed_frees += 1
            self.free(address, size)
        self.now += 1
        self.live[address] = self._add(Block(size, site, self.now))

    def free(self, address: int, size: int, site: str = "") -> None:
        self.now += 1
        (self.live.pop(address, None) or self._add(Block(size, site))).upper = self.now

    def keep(self, address: int, size: int, site: str) -> None:
        """The block is live at the end, and may have been so all along."""
        self.kept.add(address)
        if address not in self.live:
            self.live[address] = self._add(Block(size, site))

    def _add(self, block: Block) -> Block:
        if not isinstance(block.size, int) or block.size < 0:
            raise Error(f"a block has the size {block.size!r}")
        self.blocks.append(block)
        return block


class Records:
    def __init__(self) -> None:
        self.devices: dict[str, Device] = {}
        self.notes: list[str] = []

    def device(self, name: str) -> Device:
        """PyTorch rounds blocks up to 512 bytes on a GPU, and aligns them to 64 on the CPU."""
        if name not in self.devices:
            self.devices[name] = Device(64 if name == "cpu" else 512)
        return self.devices[name]

    def answer(self) -> dict[str, Any]:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        has_sites = any(block.site for own in self.devices.values() for block in own.blocks)
        columns = 7 if has_sites else 6
        writer.writerow("lower upper size alignment requested pool call_site".split()[:columns])
        for name, device in self.devices.items():
            unit = device.alignment
            writer.writerows(
                (block.lower, block.upper or device.now + 1, -(-block.size // unit) * unit, unit,
                 block.size, name, " ".join(block.site.split()))[:columns]
                for block in sorted(device.blocks, key=lambda block: block.lower))
            if device.missed_frees:
                self.notes.append(f"warning: {device.missed_frees:,} blocks on {name} were "
                                  "allocated again without a free, and are taken to end there")
        return {"csv": text.getvalue(), "notes": self.notes,
                "reserved": {name: device.reserved for name, device in self.devices.items()
                             if device.reserved > 0}}
