"""The process that joins a serial port to its standard input and output. Its arguments are the port and the baud rate.

Some of pyserial's ports wait, or run threads of their own, so none is opened in the loop's process.
"""

import os
import sys
import threading
from typing import Any, NoReturn

READY = "tether-hil: ready"
PORT_FAILED = 3
"""The exit status that follows a line on standard error which says why."""


def _give_up(text: str) -> NoReturn:
    os.write(2, f"{text}\n".encode(errors="replace"))
    os._exit(PORT_FAILED)


def _send_questions(port: Any) -> None:
    try:
        while data := os.read(0, 4096):
            port.write(data)
    except Exception as error:
        _give_up(f"has gone from {sys.argv[1]}: {error}.")
    os._exit(0)


def main() -> None:
    import serial

    try:
        port = serial.serial_for_url(sys.argv[1], baudrate=int(sys.argv[2]))
        port.write(b"\n")  # its last user may have left half a line
    except Exception as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        _give_up(f"cannot be reached on {sys.argv[1]}: {reason}.")
    os.write(1, f"{READY}\n".encode())
    threading.Thread(target=_send_questions, args=[port], daemon=True).start()
    try:
        while True:
            sys.stdout.buffer.write(port.read(port.in_waiting or 1))
            sys.stdout.buffer.flush()
    except Exception as error:
        _give_up(f"has gone from {sys.argv[1]}: {error}.")


if __name__ == "__main__":
    main()
