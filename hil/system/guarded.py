"""Running a user's program so that neither it nor its children outlive this process.

Without POSIX, only the program itself is ended. If this process is killed, the program finds its input closed.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from hil.system.pipes import pipe_reader, pipe_writer, wait_to_read
from hil.system.posix import HAS_POSIX
from hil.system.processes import OWN_GROUP_ON_WINDOWS, kill_group

# Its input closes when this process ends, however that happens. It then kills the group that it leads.
_WARDEN = 'read _; command -p rm -rf -- "$0"; kill -s KILL 0'


def _start_warden(scratch: Path | None) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        ["/bin/sh", "-c", _WARDEN, str(scratch or "")],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )


class GuardedProcess:
    """A program on pipes that never make us wait. Ctrl-C in the terminal does not reach it."""

    def __init__(
        self,
        command: Sequence[str],
        folder: Path,
        environment: Mapping[str, str] | None = None,
        scratch: Path | None = None,
    ) -> None:
        """Start it in `folder`. The folder `scratch` is removed when it ends. Raises OSError if it cannot start."""
        self._scratch = scratch
        self._warden = _start_warden(scratch) if HAS_POSIX else None
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                cwd=folder,
                env=environment,
                process_group=self._warden.pid if self._warden else None,
                creationflags=OWN_GROUP_ON_WINDOWS,
            )
        except BaseException:
            self._end_group()
            raise
        assert self._process.stdin and self._process.stdout and self._process.stderr
        self._outputs = (self._process.stdout, self._process.stderr)
        self._input = pipe_writer(self._process.stdin)
        self.output = pipe_reader(self._process.stdout.fileno())
        self.errors = pipe_reader(self._process.stderr.fileno())

    def write(self, data: bytes) -> bool:
        """Returns False if its input is full. What it no longer reads is lost, as its output or its end will show."""
        try:
            return self._input.write(data) == len(data)
        except BrokenPipeError:
            return True

    def wait_for_output(self, timeout_s: float) -> None:
        """Wait until it writes to either of its outputs, or closes one."""
        wait_to_read([pipe for pipe in (self.output, self.errors) if not pipe.is_closed], timeout_s)

    def status(self, timeout_s: float = 0.0) -> int | None:
        """Return how it ended, as `Popen.returncode` has that, or None if it has not within this time."""
        if timeout_s:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(timeout_s)
        return self._process.poll()

    def close_input(self) -> None:
        self._input.close()

    def kill(self) -> None:
        """End it, and all that it has started."""
        self._process.kill()  # by itself, in case it has left the group
        self._process.wait()
        self._end_group()
        self._input.close()
        for pipe in self._outputs:
            pipe.close()

    def _end_group(self) -> None:
        if self._warden and self._warden.returncode is None:
            kill_group(self._warden)
            self._warden.communicate()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)


def can_run(path: Path) -> bool:
    return os.access(path, os.X_OK)


def with_ending(program: Path) -> Path:
    """Return the program's file, whose ending may be left out on Windows."""
    whole = program.with_name(f"{program.name}.exe") if sys.platform == "win32" and program.name else program
    return whole if os.path.isfile(whole) else program
