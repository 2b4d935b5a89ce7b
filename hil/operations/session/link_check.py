"""Measuring a link, and finding what would spoil a run on it, before the motor is armed."""

from itertools import pairwise
from math import sqrt, tau
from statistics import fmean, median, median_high

from hil.errors import Refused
from hil.operations.session.drive_session import DriveSession

PINGS = 15
STREAM_TICKS = 100
MAX_GAP_TICKS = 3
TWO_DRIVES = 1.5  # answers to each poll
MAX_SPOILED = 0.25  # of the polls, on a physical link


def measure_link(talk: DriveSession, physical: bool) -> tuple[float, float]:
    """The round trip, and the rms noise in the reel's speed."""
    drive = talk.drive
    rig = talk.drive.rig
    reading = talk.drive.reading
    round_trip_s = talk.clock.period_s * _round_trip_ticks(talk)
    ticks = STREAM_TICKS + drive.ticks(round_trip_s)
    settling_s = 2 * round_trip_s + 0.01
    talk.wait(lambda: False, settling_s)

    # First only listen, to learn what comes unasked. Then poll every tick, as a run will.
    start = reading.positions
    talk.wait(lambda: False, ticks / rig.rate_hz + settling_s)
    unasked = reading.positions - start
    start = reading.positions
    spoiled = _spoiled(talk)
    arrivals = []
    speeds = []
    for tick in range(ticks):
        before = reading.positions
        talk.send(drive.poll())
        talk.wait(lambda: True, 0)
        if reading.positions > before:
            arrivals.append(tick)
            speeds.append(reading.velocity_rev_s * tau / rig.drive.gear_ratio)
    talk.wait(lambda: False, settling_s)

    if reading.strangers:
        raise Refused(
            "something else on the link is talking to this drive. It could steer the motor, or feed the watchdog "
            "after this program has died. Stop it first."
        )
    if reading.positions - start - unasked > TWO_DRIVES * ticks:
        raise Refused(
            f"drive.node: two drives answer as node {rig.drive.node}. Give each its own id; the two axes of an ODrive "
            "v3.6 are 0 and 1 from the factory."
        )
    if reading.unmeasured > len(arrivals):
        raise Refused("the drive answers, but its position is not a number (NaN). Check the encoder, and calibrate it.")
    if physical and _spoiled(talk) - spoiled > MAX_SPOILED * ticks:
        raise Refused(
            f"{_spoiled(talk) - spoiled} packets were garbled or could not be sent in {ticks} ticks. Check that no "
            "other program reads the port, the link's speed, and the cable."
        )
    _check_pace(talk, median([b - a for a, b in pairwise(arrivals)] or [STREAM_TICKS]), round_trip_s)
    # From differences a few ticks apart, so that a reel that still turns does not count as noise
    steps = [(b - a) ** 2 for a, b in zip(speeds, speeds[5:], strict=False)]
    return round_trip_s, sqrt(fmean(steps) / 2) if steps else 0.0


def _spoiled(talk: DriveSession) -> int:
    return talk.drive.reading.rejected + talk.link.rejected + talk.link.unsent


def _round_trip_ticks(talk: DriveSession) -> int:
    times = []
    for _ in range(PINGS):
        talk.wait(lambda: False, 0)
        before_s = talk.exchange.now_s
        if talk.drive.ping(talk):
            times.append(round((talk.exchange.now_s - before_s) / talk.clock.period_s))
    if len(times) < PINGS / 2:
        raise Refused(
            f"the drive answered {len(times)} of {PINGS} requests. Check the cable and its termination, and that no "
            "other program reads the port."
        )
    return median_high(times)


def _check_pace(talk: DriveSession, gap_ticks: float, round_trip_s: float) -> None:
    rig = talk.drive.rig
    if gap_ticks > MAX_GAP_TICKS:
        raise Refused(
            f"rate_hz: readings come only every {1000 * gap_ticks / rig.rate_hz:.3g} ms (round trip "
            f"{1000 * round_trip_s:.3g} ms), so {rig.rate_hz:g} Hz is impossible. A USB serial adapter holds bytes "
            "for its latency timer: write 1 to /sys/bus/usb-serial/devices/ttyUSB0/latency_timer. "
            f"Or set rate_hz = {max(20, int(rig.rate_hz / gap_ticks))}."
        )
    if 2 * round_trip_s > rig.limits.watchdog_s:
        raise Refused(
            f"limits.watchdog_s: the round trip is {1000 * round_trip_s:.3g} ms, too slow for a watchdog of "
            f"{rig.limits.watchdog_s:g} s. Use a faster link, or a watchdog of {3 * round_trip_s:.2g} s."
        )
