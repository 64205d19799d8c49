"""What is known of one ONNX tensor."""

import math
from dataclasses import dataclass
from typing import Any

Shape = tuple[int, ...]

# By type code. Elements of under 8 bits are packed.
BITS = {1: 32, 2: 8, 3: 8, 4: 16, 5: 16, 6: 32, 7: 64, 9: 8, 10: 16, 11: 64, 12: 32, 13: 64, 14: 64,
        15: 128, 16: 16, 17: 8, 18: 8, 19: 8, 20: 8, 21: 4, 22: 4, 23: 4, 24: 8, 25: 2, 26: 2,
        27: 6, 28: 6}


@dataclass
class Tensor:
    kind: int = 0  # ONNX's type code; 0 if it is not known.
    shape: Shape | None = None  # None unless all of it is known.
    value: Any = None  # A NumPy array, if it is a small constant.
    number: int | None = None  # Among the activations; None for a constant.
    # Whether it comes from an input whose shape the user has changed.
    is_changed: bool = False
    # Whether it comes from an input with a symbolic dimension that is above 1.
    is_scaled: bool = False
    # Whether its shape, or its value, is only the most that it can be when the model runs.
    is_bound: bool = False
    # Whether its value comes from the default of an input, in whose place another may be fed.
    is_default: bool = False
    # Whether its shape is unknown because it depends on values that only a run has.
    depends_on_data: bool = False
    # If it is a sequence: the shape of each of its tensors. `shape` then has all their elements.
    items: list[Shape] | None = None
    hint: Shape | None = None  # For the user, who must give a bound: a shape that it may have.

    @property
    def is_known(self) -> bool:
        return self.kind != 0 and self.shape is not None

    @property
    def elements(self) -> int:
        return math.prod(self.shape or ())

    @property
    def size(self) -> int:
        """In bytes; 0 for a type without a fixed size."""
        return -(-self.elements * BITS.get(self.kind, 0) // 8)

    def __str__(self) -> str:
        return str(list(self.shape or ()))


def bound_of(shapes: list[Shape | None]) -> Shape | None:
    """The largest extent along each axis. None unless all are known, and have one rank."""
    known = [shape for shape in shapes if shape is not None]
    if len(known) < len(shapes) or len(set(map(len, known))) != 1:
        return None
    return tuple(map(max, zip(*known)))
