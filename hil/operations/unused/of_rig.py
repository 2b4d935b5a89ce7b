"""When a rig's keys have no effect. A plug-in may read any key, so nothing is said of a drive that is one."""

from collections.abc import Iterator

from hil.config.faults import Part
from hil.config.rig import EmulatorKeys, LinkKeys, RigKeys
from hil.config.scenario import Scenario
from hil.config.span_rig import SpanRigKeys
from hil.drives.registry import BUILT_IN
from hil.emulation.build import true_reel
from hil.operations.benches.kind import PREFIXES
from hil.operations.benches.rig import Rig
from hil.operations.unused.of_scenario import of_faults
from hil.operations.unused.rule import Rule

OF_A_PASSIVE_REEL = (
    *("core_diameter_m", "width_m", "line_diameter_m", "capacity_m", "packing", "released_m"),
    *("inertia_kg_m2", "viscous_Nm_s", "friction_Nm", "stiction_Nm"),
)
"""All that is read of a deployer that we do not command."""
NOT_EMULATED = {
    "odrive-can": ("usb",),
    "odrive-ascii": ("heartbeat_s",),
    "moteus": ("heartbeat_s", "usb", "factory", "arming_s", "watchdog_s", "current_limit_A"),
    "cia402": ("heartbeat_s", "usb", "factory"),
}
"""The keys of `[emulator]` that each drive's firmware has no use for."""


def never_used(rig: Rig, scenario: Scenario | None) -> Iterator[Rule]:
    keys = rig.kind.file_keys
    yield from of_faults(keys.faults)
    for table, link in rig.links.items():
        devices = [rig.new_device(part) for part in link.parts]
        if all(type(device).__module__.startswith("hil.") for device in devices):
            yield from _of_link(f"{table}.", link.keys, devices[0].medium)
    for part, motor in rig.motors.items():
        yield from _of_motor(part, motor.keys)
    if isinstance(keys, SpanRigKeys):
        faults = [*keys.faults, *(scenario.keys.faults if scenario else ())]
        yield from _of_span(keys, any(fault.kind == "cell-spike" for fault in faults))
    else:
        yield Rule("emulator.", ["same_board"], "this rig has one motor")


def not_used_here(rig: Rig) -> Iterator[Rule]:
    if not rig.emulated:
        yield Rule("", ["span.emulator", "load_cell.emulator", "brake.emulator"], "this rig is physical")
        truths = [key for key in EmulatorKeys.__struct_fields__ if key != "counts_per_rev"]  # which a rehearsal reads
        for part in ("deployer", "puller"):
            yield Rule(f"{PREFIXES[part]}emulator.", truths, "this rig is physical")
        return
    for table in rig.links:
        yield Rule(f"{table}.", ["interface", "channel", "port", "options"], "this link is emulated")
    yield Rule("brake.link.", ["interface", "channel", "port", "baud", "options"], "this link is emulated")


def _of_link(table: str, keys: LinkKeys, medium: str | None) -> Iterator[Rule]:
    if keys.kind == "can":
        yield Rule(table, ["port", "baud"], "a CAN link has an interface, a channel and a bitrate")
    elif keys.kind == "serial":
        yield Rule(table, ["interface", "channel"], "a serial link has a port")
    elif medium == "can":
        yield Rule(table, ["baud"], "CAN has a bitrate")
    if medium == "serial":
        yield Rule(table, ["bitrate"], "a serial port has a baud rate")


def _of_motor(part: Part, keys: RigKeys) -> Iterator[Rule]:
    prefix = PREFIXES[part]
    emulator = f"{prefix}emulator."
    protocol = keys.drive.protocol
    if not true_reel(keys.reel, keys.emulator).cogging_Nm:
        yield Rule(emulator, ["cogging_per_rev"], "there is no cogging_Nm")
        if not keys.reel.cogging_Nm:
            yield Rule(f"{prefix}reel.", ["cogging_per_rev"], "there is no cogging_Nm")
    if protocol not in BUILT_IN:
        return
    yield Rule(emulator, NOT_EMULATED[protocol], f"an emulated {protocol} drive has no such setting")
    if protocol == "odrive-can":
        yield Rule(
            emulator, ["current_limit_A", "speed_limit_rev_s"], "a run cannot read them over CAN, and sets its own"
        )
    if protocol == "odrive-ascii":
        yield Rule(f"{prefix}drive.", ["node"], "a serial port has no nodes, and drive.options.axis chooses the axis")
    if protocol == "moteus" and not keys.emulator.phase_resistance_ohm:
        yield Rule(f"{prefix}drive.", ["torque_constant_Nm_A"], "a moteus knows its own")
    if protocol != "moteus" and not keys.emulator.phase_resistance_ohm:
        yield Rule(emulator, ["back_emf_feedforward"], "with no phase_resistance_ohm there is no back-EMF")
    if not keys.emulator.supply_capacitance_F:
        yield Rule(emulator, ["supply_V", "brake_resistor"], "with no supply_capacitance_F the supply is ideal")


def _of_span(keys: SpanRigKeys, has_spikes: bool) -> Iterator[Rule]:
    cell = keys.load_cell
    if keys.brake and keys.brake.link:
        yield from _of_link("brake.link.", keys.brake.link, "serial")
    if keys.brake and not keys.brake.emulator.scatter:
        yield Rule("brake.emulator.", ["scatter_m"], "there is no scatter")
    yield Rule("puller.emulator.", ["capacity_m"], "an emulated puller holds what puller.reel.capacity_m says")
    if not (keys.span.travel_m or keys.span.emulator.travel_m):
        yield Rule("span.", ["line_stiffness_N_m"], "with no span.travel_m the spring never meets its stop")
    if not has_spikes:
        yield Rule("load_cell.emulator.", ["spike_fraction"], 'there is no "cell-spike" fault')
    if cell.protocol == "can":
        yield Rule("load_cell.emulator.", ["make", "zeroes_itself", "decimal_mark", "parity"], "this cell is on CAN")
    elif cell.emulator.make != "sketch":
        reason = f'a "{cell.emulator.make}" has its own unit and zero'
        yield Rule("load_cell.emulator.", ["zeroes_itself", "scale", "offset", "sign"], reason)
    if keys.drive:
        yield Rule("puller.limits.", ["overruns"], "there is one loop, and limits.overruns is its limit")
        yield Rule("", ["reel.taped_m", "puller.reel.taped_m"], "two encoders check each other")
        return
    reason = "the deployer has no [drive]"
    yield Rule("", ["coupling", *(["link"] if keys.puller.link else [])], reason)
    yield Rule("puller.emulator.", ["same_board"], reason)
    if keys.reel:
        yield Rule("reel.", [key for key in keys.reel.__struct_fields__ if key not in OF_A_PASSIVE_REEL], reason)
    yield Rule("emulator.", [key for key in EmulatorKeys.__struct_fields__ if key not in OF_A_PASSIVE_REEL], reason)
