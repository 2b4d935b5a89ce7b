"""Measuring a link, and finding what would spoil a run on it, before the motor is armed."""

from itertools import pairwise
from math import sqrt, tau
from statistics import fmean, median, median_high

from hil.errors import Refused
from hil.operations.benches.tuning import LinkMeasurement
from hil.operations.session.drive_session import DriveSession

PINGS = 15
STREAM_TICKS = 100
MAX_GAP_TICKS = 3
TWO_DRIVES = 1.5  # more answers than this to each poll show that two drives share a node
MAX_BAD_SHARE = 0.25  # of the polls, that may be garbled or unsent on a physical link


def measure_link(session: DriveSession, physical: bool) -> LinkMeasurement:
    """Raises Refused if a run could not work on this link."""
    drive = session.drive
    keys = session.drive.rig
    reading = session.drive.reading
    round_trip_s = session.clock.period_s * _round_trip_ticks(session)
    ticks = STREAM_TICKS + drive.ticks(round_trip_s)
    settling_s = 2 * round_trip_s + 0.01
    session.wait(lambda: False, settling_s)

    # First only listen, to learn what comes unasked. Then poll every tick, as a run will.
    start = reading.positions
    session.wait(lambda: False, ticks / keys.rate_hz + settling_s)
    unasked = reading.positions - start
    start = reading.positions
    bad_before = _bad_packets(session)
    arrivals = []
    speeds = []
    for tick in range(ticks):
        before = reading.positions
        session.send(drive.poll())
        session.wait(lambda: True, 0)
        if reading.positions > before:
            arrivals.append(tick)
            speeds.append(reading.velocity_rev_s * tau / keys.drive.gear_ratio)
    session.wait(lambda: False, settling_s)

    if reading.strangers:
        raise Refused(
            "something else on the link is talking to this drive. It could steer the motor, or feed the watchdog "
            "after this program has died. Stop it first."
        )
    if reading.positions - start - unasked > TWO_DRIVES * ticks:
        raise Refused(
            f"drive.node: two drives answer as node {keys.drive.node}. Give each its own id; the two axes of an ODrive "
            "v3.6 are 0 and 1 from the factory."
        )
    if reading.unmeasured > len(arrivals):
        raise Refused("the drive answers, but its position is not a number (NaN). Check the encoder, and calibrate it.")
    bad_packets = _bad_packets(session) - bad_before
    if physical and bad_packets > MAX_BAD_SHARE * ticks:
        raise Refused(
            f"{bad_packets} packets were garbled or could not be sent in {ticks} ticks. Check that no "
            "other program reads the port, the link's speed, and the cable."
        )
    _check_pace(session, median([b - a for a, b in pairwise(arrivals)] or [STREAM_TICKS]), round_trip_s)
    # The noise comes from differences a few ticks apart, so that a turning reel does not count as noisy.
    steps = [(b - a) ** 2 for a, b in zip(speeds, speeds[5:], strict=False)]
    return LinkMeasurement(round_trip_s, sqrt(fmean(steps) / 2) if steps else 0.0)


def _bad_packets(session: DriveSession) -> int:
    return session.drive.reading.rejected + session.link.rejected + session.link.unsent


def _round_trip_ticks(session: DriveSession) -> int:
    times = []
    for _ in range(PINGS):
        session.wait(lambda: False, 0)
        before_s = session.poller.now_s
        if session.drive.ping(session):
            times.append(round((session.poller.now_s - before_s) / session.clock.period_s))
    if len(times) < PINGS / 2:
        raise Refused(
            f"the drive answered {len(times)} of {PINGS} requests. Check the cable and its termination, and that no "
            "other program reads the port."
        )
    return median_high(times)


def _check_pace(session: DriveSession, gap_ticks: float, round_trip_s: float) -> None:
    keys = session.drive.rig
    if gap_ticks > MAX_GAP_TICKS:
        raise Refused(
            f"rate_hz: readings come only every {1000 * gap_ticks / keys.rate_hz:.3g} ms (round trip "
            f"{1000 * round_trip_s:.3g} ms), so {keys.rate_hz:g} Hz is impossible. A USB serial adapter holds bytes "
            "for its latency timer: write 1 to /sys/bus/usb-serial/devices/ttyUSB0/latency_timer. "
            f"Or set rate_hz = {max(20, int(keys.rate_hz / gap_ticks))}."
        )
    if 2 * round_trip_s > keys.limits.watchdog_s:
        raise Refused(
            f"limits.watchdog_s: the round trip is {1000 * round_trip_s:.3g} ms, too slow for a watchdog of "
            f"{keys.limits.watchdog_s:g} s. Use a faster link, or a watchdog of {3 * round_trip_s:.2g} s."
        )
