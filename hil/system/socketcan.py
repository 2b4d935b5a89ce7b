"""Linux's CAN interfaces, in the matters that python-can does not cover."""

import json
import socket
import subprocess
from contextlib import suppress
from typing import Any, NamedTuple

FRAME_COST_BYTES = 768  # about what Linux charges a socket for each frame that waits for the adapter
MAX_QUEUED_FRAMES = 10  # two ticks of two motors, and what a CAN interface queues by default
# The synchronisation jump widths that moteus's maker asks for, in time quanta, where the adapter allows them
MOTEUS_SJW = 10
MOTEUS_DSJW = 5


class JumpWidth(NamedTuple):
    """The synchronisation jump width of one phase, in time quanta."""

    quanta: int
    max_quanta: int
    """The most that the adapter and the phase's segments allow."""


class BitTiming(NamedTuple):
    """How an interface was brought up. What `ip` does not tell is None, as all of it is on a virtual bus."""

    bitrate: int | None = None
    sample_point: float | None = None
    data_bitrate: int | None = None
    """This is None too where CAN-FD is off."""
    data_sample_point: float | None = None
    sjw: JumpWidth | None = None
    dsjw: JumpWidth | None = None

    def narrow_jump_widths(self) -> list[str]:
        """Describe each jump width that is less than a moteus needs, and could be more."""
        return [
            f"{name} {width.quanta} where it can have {possible}"
            for name, width, wanted in (("sjw", self.sjw, MOTEUS_SJW), ("dsjw", self.dsjw, MOTEUS_DSJW))
            if width and width.quanta < (possible := min(wanted, width.max_quanta))
        ]


def configured_timing(channel: str) -> BitTiming:
    """Return the bit rates, sample points and jump widths that an interface was brought up with."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, subprocess.TimeoutExpired):
        command = ["ip", "-details", "-json", "link", "show", "dev", channel]
        output = subprocess.run(command, capture_output=True, timeout=5).stdout
        settings = json.loads(output)[0]["linkinfo"]["info_data"]
        data_phase = settings.get("data_bittiming", {}) if "FD" in settings.get("ctrlmode", ()) else {}
        return BitTiming(
            *_phase_timing(settings["bittiming"]),
            *_phase_timing(data_phase),
            _jump_width(settings["bittiming"], settings.get("bittiming_const", {})),
            _jump_width(data_phase, settings.get("data_bittiming_const", {})),
        )
    return BitTiming()


def _phase_timing(phase: dict[str, Any]) -> tuple[int | None, float | None]:
    """Return a bit rate and its sample point, which `ip` gives as a number or as text, depending on its version."""
    return int(phase.get("bitrate", 0)) or None, float(phase.get("sample_point", 0)) or None


def _jump_width(phase: dict[str, Any], adapter_limits: dict[str, Any]) -> JumpWidth | None:
    """Return None unless `ip` tells both the width and all that bounds it. Linux allows none beyond either segment."""
    with suppress(ValueError, LookupError, TypeError):
        bounds = (adapter_limits["sjw"]["max"], phase["phase_seg1"], phase["phase_seg2"])
        return JumpWidth(int(phase["sjw"]), min(map(int, bounds)))
    return None


def shorten_send_queue(can_socket: socket.socket) -> None:
    """Let about `MAX_QUEUED_FRAMES` wait for the adapter, however long the interface's own queue has been made."""
    with suppress(OSError):
        # The kernel doubles this size, and then calls the socket writable while under half of that is in use.
        can_socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, MAX_QUEUED_FRAMES * FRAME_COST_BYTES)
