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
