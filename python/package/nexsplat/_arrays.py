"""Checking the arrays that callers give."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def checked(name: str, values: ArrayLike, *shape: int | None) -> NDArray[np.float64]:
    """A side that is None may have any length."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    if array.ndim != len(shape) or any(wanted not in (None, own) for wanted, own in zip(shape, array.shape)):
        sides = ", ".join("n" if side is None else str(side) for side in shape)
        raise ValueError(f"{name} must have the shape ({sides}), not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return np.ascontiguousarray(array, np.float64)
