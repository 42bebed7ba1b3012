"""Our matrices are far too small for BLAS threads to pay."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# To find the libraries takes milliseconds. NumPy's and SciPy's are loaded before the first use.
_controller = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[Any]:
    """Return a context in which BLAS stays in the calling thread."""
    limits: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limits
