"""Least squares on more rows than fit in memory."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..arrays import Array


def triangular_factor(column_blocks: Iterable[Array]) -> Array:
    """R of the QR factorisation of the tall matrix whose transposed blocks are given."""
    factor = None
    for block in column_blocks:
        factor = np.linalg.qr(block.T if factor is None else np.concatenate([factor, block.T]), mode="r")
    assert factor is not None
    return factor
