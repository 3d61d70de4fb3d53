"""The decorators that compile kernels.

A kernel calls only kernels of its own file, because numba's cache does not notice an edit to a
function in another one. Indexes are stored unsigned, which spares a sign test at every access.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code for later runs."""
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A part of a kernel that is too hot to be a call."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))
