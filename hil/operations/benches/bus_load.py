"""How much of a link's capacity a run takes."""

from hil.config.faults import Part
from hil.drives.base import TORQUE_PERIOD_S
from hil.drives.registry import drive_class
from hil.links.base import is_uart
from hil.operations.benches.rig import Rig
from hil.operations.results.finding import Finding

MAX_BUS_LOAD = 0.8
FRAME_BITS = 135  # of a CAN frame with eight bytes and the worst stuffing
USUAL_SPEEDS = {"baud": (230_400, 460_800, 921_600, 2_000_000, 4_000_000), "bitrate": (250_000, 500_000, 1_000_000)}


def bus_load(rig: Rig, part: Part) -> Finding:
    """The load, in per cent, on the link that this motor's drive is on."""
    table, link = next((name, link) for name, link in rig.links.items() if part in link.parts)
    rate_hz = rig.keys.rate_hz
    protocols = [rig.motors[each].keys.drive.protocol for each in link.parts if each in rig.motors]
    drives = [drive_class(protocol, rig.source) for protocol in protocols]
    on_uart = is_uart(link.keys.port) and drives[0].uart_tick_bits
    speed_key = "baud" if drives[0].medium == "serial" or on_uart else "bitrate"
    bits_per_s = getattr(link.keys, speed_key)
    tick_bits = sum((on_uart and drive.uart_tick_bits) or drive.tick_bits for drive in drives)
    cell = rig.kind.load_cell
    # The load cell's frames and the reports of the puller's torque come at their own pace, whatever the loop's.
    steady_bits_per_s = FRAME_BITS * cell.rate_hz if cell and "load_cell" in link.parts else 0.0
    if "puller" in link.parts:
        steady_bits_per_s += getattr(drives[-1], "torque_report_bits", 0) / TORQUE_PERIOD_S
    used_bits_per_s = tick_bits * rate_hz + steady_bits_per_s
    max_hz = max(1.0, (MAX_BUS_LOAD * bits_per_s - steady_bits_per_s) / tick_bits)
    lower_hz = max_hz // 10 * 10 or max_hz // 1
    remedy = (
        f"rate_hz = {rate_hz:g} is too fast for {table}.{speed_key} = {bits_per_s} in {rig.source}. "
        f"Set rate_hz = {lower_hz:g}"
    )
    if faster := [speed for speed in USUAL_SPEEDS[speed_key] if speed >= used_bits_per_s / MAX_BUS_LOAD]:
        remedy += f", or {table}.{speed_key} = {faster[0]} here and on the drive"
    if len(link.parts) > 1:
        remedy += ", or use a second link"
    name = "bus load" if table == "link" else "puller's bus load"
    load_percent = 100 * used_bits_per_s / bits_per_s
    return Finding(name, load_percent, 100 * MAX_BUS_LOAD, "%", f"{remedy}.", {"rate_hz": lower_hz})


def bus_loads(rig: Rig) -> list[Finding]:
    """The load on each link that has a drive."""
    return [bus_load(rig, link.parts[0]) for link in rig.links.values() if link.parts[0] in rig.motors]
