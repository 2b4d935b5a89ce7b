"""The ends of a pipe, on a system whose pipes always wait. A thread of each end's own does the waiting."""

import os
import threading
import weakref
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import IO

MAX_WAITING_PIECES = 16
_changed = threading.Condition()
"""It is notified whenever anything is added to a queue here, or taken from one."""


class Writer:
    def __init__(self, pipe: IO[bytes], capacity_bytes: int) -> None:
        self._capacity_bytes = capacity_bytes
        self._waiting = bytearray()
        self._is_closing = False
        self._is_broken = False
        threading.Thread(target=self._pass_on, args=[os.dup(pipe.fileno())], daemon=True).start()
        self._pipe = pipe

    def write(self, data: bytes | bytearray) -> int:
        with _changed:
            if self._is_broken:
                raise BrokenPipeError
            size = min(len(data), self._capacity_bytes - len(self._waiting))
            self._waiting += data[:size]
            _changed.notify_all()
        return size

    def wait_for_room(self, timeout_s: float) -> bool:
        with _changed:
            return _changed.wait_for(lambda: self._is_broken or len(self._waiting) < self._capacity_bytes, timeout_s)

    def close(self) -> None:
        self._pipe.close()
        with _changed:
            self._is_closing = True
            _changed.notify_all()

    def _pass_on(self, descriptor: int) -> None:
        with suppress(OSError), open(descriptor, "wb") as pipe:
            while data := self._take():
                pipe.write(data)
                pipe.flush()
        with _changed:
            self._is_broken = True
            _changed.notify_all()

    def _take(self) -> bytes:
        with _changed:
            _changed.wait_for(lambda: self._waiting or self._is_closing)
            data = bytes(self._waiting)
            self._waiting.clear()
            _changed.notify_all()
        return data


class Reader:
    def __init__(self, descriptor: int, piece_bytes: int) -> None:
        self.descriptor = descriptor
        self.is_closed = False
        self.pieces: deque[bytes] = deque()
        """An empty one stands for the end."""
        arguments = [os.dup(descriptor), piece_bytes, self.pieces, weakref.ref(self)]
        threading.Thread(target=_gather, args=arguments, daemon=True).start()

    def read(self) -> bytes:
        with _changed:
            self.is_closed = bool(self.pieces) and not self.pieces[0]
            if self.is_closed or not self.pieces:
                return b""
            _changed.notify_all()
            return self.pieces.popleft()


def _gather(descriptor: int, piece_bytes: int, pieces: deque[bytes], reader: "weakref.ref[Reader]") -> None:
    """It ends with the pipe, or once nobody is left to read."""
    with suppress(OSError), open(descriptor, "rb", buffering=0) as pipe:
        while reader() and (data := pipe.read(piece_bytes)):
            with _changed:
                pieces.append(data)
                _changed.notify_all()
                while len(pieces) >= MAX_WAITING_PIECES and reader():
                    _changed.wait(1.0)
    with _changed:
        pieces.append(b"")
        _changed.notify_all()


def wait_to_read(readers: Sequence[object], timeout_s: float) -> bool:
    with _changed:
        return _changed.wait_for(lambda: any(isinstance(each, Reader) and each.pieces for each in readers), timeout_s)
