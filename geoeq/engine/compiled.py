"""The decorators that compile kernels.

A kernel calls only kernels of its own file, because numba's cache does not notice an edit to a
function in another one. Indexes are stored unsigned, which spares a sign test at every access.
"""

import _signal as signal  # `signal` spends ten times as long turning handlers into enums
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code for later runs."""
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        compiled = numba.njit(nogil=True, error_model="numpy")(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _uninterrupted(compiled, arguments)

    vars(call)["_numba_type_"] = numba.typeof(compiled)  # so that other kernels can call it
    return cast(Function, call)


def _uninterrupted(compiled: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Hold Ctrl-C back until the kernel has returned.

    numba runs Python code to hand over a kernel's arrays, and crashes if that code raises.
    """
    in_main = threading.current_thread() is threading.main_thread()
    if not (in_main and callable(handler := signal.getsignal(signal.SIGINT))):
        return compiled(*arguments)
    held = []
    signal.signal(signal.SIGINT, lambda *caught: held.append(caught))
    try:
        return compiled(*arguments)
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])


def inlined(function: Function) -> Function:
    """A part of a kernel that is too hot to be a call."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))
