"""Between Arrow and numpy, without the detour through pandas that Arrow would take."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from ..numerics.arrays import Mask


def string_array(texts: Iterable[str]) -> pa.Array:
    """Built from buffers, as `pa.array` would spend half a second importing pandas."""
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def view(array: pa.Array, dtype: type) -> np.ndarray:
    """An Arrow array as numpy sees it, with any value at a null. `to_numpy` would import pandas."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype)[array.offset : array.offset + len(array)]


def mask(flags: pa.Array) -> Mask:
    return view(flags.cast(pa.uint8()), np.bool_)
