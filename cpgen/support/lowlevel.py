"""Reads the C pointers out of a `scipy.LowLevelCallable`."""

from __future__ import annotations

import ctypes
import re
from typing import Any

from cpgen._native import callbacks


def _address(pointer: Any) -> int:
    if type(pointer).__name__ == "PyCapsule":
        return callbacks.capsule_addresses(pointer)[0]
    if type(pointer).__module__ == "_cffi_backend":
        return int(__import__("cffi").FFI().cast("uintptr_t", pointer))
    return ctypes.cast(pointer, ctypes.c_void_p).value or 0


def _spelt(signature: str) -> str:
    """Where a long is an int, as on Windows, ctypes knows it only by that name.

    A status of 0 or 1 is the same at any width.
    """
    is_int = ctypes.sizeof(ctypes.c_long) == ctypes.sizeof(ctypes.c_int)
    signature = re.sub(r"\blong\b" if is_int else r"^long\b", "int", signature.strip())
    return re.sub(r"\bconst\b|\s", "", signature.replace("int32_t", "int"))


def pointers(callable_: Any, signature: str) -> tuple[int, int]:
    """The function's address and its user data's. The callable must outlive their use."""
    from scipy import LowLevelCallable

    if not isinstance(callable_, LowLevelCallable):
        raise TypeError(f"expected a scipy.LowLevelCallable, not {type(callable_).__name__}")
    if _spelt(callable_.signature) != _spelt(signature):
        raise ValueError(
            f"the LowLevelCallable's signature must be {signature!r}, not {callable_.signature!r}"
        )
    function, user_data = callable_.function, callable_.user_data
    address = _address(function)
    if not address:
        raise ValueError("the LowLevelCallable's function is a null pointer")
    if user_data is not None:
        return address, _address(user_data)
    is_capsule = type(function).__name__ == "PyCapsule"
    return address, callbacks.capsule_addresses(function)[1] if is_capsule else 0
