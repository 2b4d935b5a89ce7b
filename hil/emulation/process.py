"""Starting the real-time emulator as a process of its own."""

import subprocess
from contextlib import suppress

import msgspec

from hil.config.rig import LinkKeys
from hil.emulation.bench import AnyEmulatorConfig
from hil.emulation.build import GroundTruth
from hil.errors import Refused
from hil.links.base import LinkRequirements
from hil.system.processes import start_module


def link_to(port: str, link: LinkKeys, medium: str | None, needs: LinkRequirements) -> LinkKeys:
    """Return the table that takes the place of `link`, to reach its emulator on the pseudo-terminal `port`."""
    if medium == "serial" or needs.adapter:
        return LinkKeys("serial", port=port, baud=min(link.baud, 4_000_000))
    return LinkKeys("can", interface="slcan", channel=port)


class EmulatorProcess:
    """An emulated bench that runs in real time in another process."""

    def __init__(self, config: AnyEmulatorConfig) -> None:
        self._process = start_module("hil.emulation.server")
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(msgspec.json.encode(config) + b"\n")
        first_line = self._process.stdout.readline()
        self._truth: GroundTruth | None = None
        try:
            self.ports = msgspec.json.decode(first_line, type=dict[str, str])
            """The path of each link's pseudo-terminal, by the name of the link's table."""
        except msgspec.DecodeError:
            self.close()
            raise Refused(first_line.decode().strip() or "the emulator's process did not start.") from None

    def truth(self) -> GroundTruth | None:
        """End the process, and return the bench's true state, or None if the process had died."""
        self.close()
        return self._truth

    def close(self) -> None:
        """End the process, if that has not been done."""
        if self._process.returncode is None:
            with suppress(subprocess.TimeoutExpired, msgspec.DecodeError):
                self._truth = msgspec.json.decode(self._process.communicate(timeout=10)[0], type=GroundTruth)
            self._process.kill()
            self._process.wait()
