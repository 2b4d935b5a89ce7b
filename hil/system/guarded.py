"""Running a user's program so that neither it nor its children outlive this process."""

import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from hil.system.forks import kill_group
from hil.system.pipes import PipeReader, PipeWriter, wait_for_input

# Its input closes when this process ends, however that happens. It then kills the group that it leads.
_WARDEN = 'read _; command -p rm -rf -- "$0"; kill -s KILL 0'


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
        self._warden = subprocess.Popen(
            ["/bin/sh", "-c", _WARDEN, str(scratch or "")],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                cwd=folder,
                env=environment,
                process_group=self._warden.pid,
            )
        except BaseException:
            self._end_group()
            raise
        assert self._process.stdin and self._process.stdout and self._process.stderr
        self._pipes = (self._process.stdin, self._process.stdout, self._process.stderr)
        self._input = PipeWriter(self._process.stdin.fileno())
        self.output = PipeReader(self._process.stdout.fileno())
        self.errors = PipeReader(self._process.stderr.fileno())

    def write(self, data: bytes) -> bool:
        """Returns False if its input is full. What it no longer reads is lost, as its output or its end will show."""
        try:
            return self._input.write(data) == len(data)
        except BrokenPipeError:
            return True

    def wait_for_output(self, timeout_s: float) -> None:
        """Wait until it writes to either of its outputs, or closes one."""
        wait_for_input([pipe.descriptor for pipe in (self.output, self.errors) if not pipe.is_closed], timeout_s)

    def status(self, timeout_s: float = 0.0) -> int | None:
        """Return how it ended, as `Popen.returncode` has that, or None if it has not within this time."""
        if timeout_s:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(timeout_s)
        return self._process.poll()

    def close_input(self) -> None:
        self._pipes[0].close()

    def kill(self) -> None:
        """End it, and all that it has started."""
        self._end_group()
        self._process.kill()  # in case it has left the group
        self._process.wait()
        for pipe in self._pipes:
            pipe.close()

    def _end_group(self) -> None:
        if self._warden.returncode is None:
            kill_group(self._warden.pid)
            self._warden.communicate()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)


def can_run(path: Path) -> bool:
    return os.access(path, os.X_OK)
