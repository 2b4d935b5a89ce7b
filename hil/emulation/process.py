"""Starting the real-time emulator as a process of its own."""

import subprocess
from contextlib import suppress

import msgspec

from hil.config.rig import LinkKeys
from hil.emulation.bench import AnyEmulatorConfig
from hil.emulation.build import GroundTruth
from hil.errors import Refused
from hil.helpers.processes import start_module
from hil.links.base import Needs


def link_to(port: str, link: LinkKeys, medium: str | None, needs: Needs) -> LinkKeys:
    """In place of `link`, the table that reaches its emulator on this port."""
    if medium == "serial" or needs.adapter:
        return LinkKeys("serial", port=port, baud=min(link.baud, 4_000_000))
    return LinkKeys("can", interface="slcan", channel=port)


class EmulatorProcess:
    def __init__(self, order: AnyEmulatorConfig) -> None:
        self._process = start_module("hil.emulation.server")
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(msgspec.json.encode(order) + b"\n")
        first_line = self._process.stdout.readline()
        self._truth: GroundTruth | None = None
        try:
            self.ports = msgspec.json.decode(first_line, type=dict[str, str])
            """A pseudo-terminal for each link, by the name of its table."""
        except msgspec.DecodeError:
            self.close()
            raise Refused(first_line.decode().strip() or "the emulator's process did not start.") from None

    def truth(self) -> GroundTruth | None:
        """Ends the process. None if it had died."""
        self.close()
        return self._truth

    def close(self) -> None:
        if self._process.returncode is None:
            with suppress(subprocess.TimeoutExpired, msgspec.DecodeError):
                self._truth = msgspec.json.decode(self._process.communicate(timeout=10)[0], type=GroundTruth)
            self._process.kill()
            self._process.wait()
