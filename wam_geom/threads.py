"""Holding BLAS to one thread for the length of a computation.

Threads slow long runs of small products, badly where NumPy's and SciPy's pools take turns or workers
share the cores. One thread also fixes the order of every sum, and so the result.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from typing import Any

MAX_SERIAL_DEGREE = 30


class _OneBlasThread:
    """The limit belongs to the process, so its threads share it: the last one out lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be loaded to be limited
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


one_blas_thread = _OneBlasThread()


def threads_for(degree: int) -> AbstractContextManager[None]:
    """One thread, unless the degree is so high that its products are large enough to share out."""
    return one_blas_thread() if degree <= MAX_SERIAL_DEGREE else nullcontext()
