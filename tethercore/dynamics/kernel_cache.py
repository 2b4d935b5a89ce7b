"""Compiling with Numba, so that trouble with its cache on disk costs only the time to compile again.

Numba itself raises if it has nowhere to write, if the disk is full or if a file is cut short. Machine code that is
damaged in the middle it would run as it is.
"""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from typing import Any

import numba
from numba.core import caching, serialize


class _CheckedEntries(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Stores each compiled function with a digest, and loads none that fails to match its own."""

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.checked"  # apart from entries that have no digest

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        data = serialize.dumps(super().reduce(compiled))
        return sha256(data).digest(), data

    def rebuild(self, context: Any, entry: tuple[bytes, bytes]) -> Any:
        digest, data = entry
        if sha256(data).digest() != digest:
            raise ValueError("the cached code is damaged")
        return super().rebuild(context, serialize.loads(data))


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """What it cannot load is a miss, and what it cannot save is left unsaved."""

    _impl_class = _CheckedEntries

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # whatever a decoder makes of bad bytes
            with suppress(OSError):
                self.flush()  # so that the new code takes the place of the damaged
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def compile_now(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    """Return the function as machine code. Numba would wait for the first call, when a motor may be armed."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # no folder can be written
        dispatcher._cache = _ForgivingCache(function)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    compiled: Callable[..., Any] = dispatcher
    return compiled
