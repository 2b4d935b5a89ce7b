"""Getting a connected bench ready to be armed: the user's consent, and the drives' settings."""

from typing import Any

from msgspec import structs

from hil.control.axis.tuning import Tuning
from hil.control.safety.faults import FAULTS
from hil.errors import Refused
from hil.operations.benches.tuning import join_tunings, split_tuning
from hil.operations.session.connection import CLEAR_REMEDY, Connection, latched_error, naming_part
from hil.operations.session.drive_session import DriveSession
from hil.operations.session.permissions import RunPermissions


def prepare(connection: Connection, tuning: Tuning, permissions: RunPermissions, rewinding: bool = False) -> Any:
    """Get consent, set the drives' limits, and learn about their watchdogs. They stay disarmed.

    Returns the `Bench` of the rig's kind.
    """
    rig = connection.rig
    sessions = connection.sessions
    tunings = split_tuning(rig, tuning)
    for part, session in sessions.items():
        with naming_part(rig, part):
            _refuse_unfit_drive(session, tunings[part], permissions)
    _get_consent(connection, permissions)
    if "puller" in sessions:
        sessions["puller"].drive.request_torque_reports()
    # Draining throws away frames for every drive on a link, so none comes after an error has been cleared.
    for session in sessions.values():
        session.drain()
    cleared = {}
    for part, session in sessions.items():
        with naming_part(rig, part):
            cleared[part] = permissions.clear_errors and session.drive.clear_errors(session)
    for part, session in sessions.items():
        with naming_part(rig, part):
            tunings[part] = _configure(session, tunings[part], permissions, cleared[part])
    drives = {part: session.drive for part, session in sessions.items()}
    return rig.kind.assemble(join_tunings(tunings, tuning.cell), drives, connection.cell, connection.faults, rewinding)


def _refuse_unfit_drive(session: DriveSession, tuning: Tuning, permissions: RunPermissions) -> None:
    if reason := session.drive.lacks(tuning.mode):
        if tuning.mode == "torque":
            reason += " Without it, only `jog` and laws that command a rate can run."
        raise Refused(reason)
    if not permissions.clear_errors and (latched := latched_error(session)):
        raise Refused(f"{latched} {CLEAR_REMEDY}")


def _get_consent(connection: Connection, permissions: RunPermissions) -> None:
    rig = connection.rig
    notes = list(connection.warnings().values())
    if not rig.emulated:
        motors = "motors" if len(rig.motors) > 1 else "motor"
        moving = f"This will move the {motors} of {rig.keys.name} ({connection.identity})."
        notes = [moving, *connection.notices(), *notes]
        if callable(permissions.move) and permissions.move(" ".join(notes)):
            return
        if permissions.move is not True:
            unsaid = "" if callable(permissions.move) else f" {' '.join(notes)}"
            raise Refused(
                f"{rig.source}: moving a physical motor needs confirmation. Pass --yes (confirm=True in Python)."
                + unsaid
            )
    for note in notes:
        permissions.say(note)


def _configure(session: DriveSession, tuning: Tuning, permissions: RunPermissions, cleared: bool) -> Tuning:
    """Returns the tuning, flagged if the run must still test the watchdog or the units."""
    drive = session.drive
    drive.select_control_mode(tuning.mode)
    watchdog_s = drive.configure(session)
    max_watchdog_s = drive.rig.limits.watchdog_s
    if not session.disarm(2.0):
        raise Refused(
            "the drive does not confirm that it is idle. Check that it hears the host, and reports its state."
        )
    # A driver that has no way to clear an error when asked does so as it arms.
    if (cleared or not permissions.clear_errors) and (latched := latched_error(session)):
        raise Refused(f"{latched} {'Clearing it did not help.' if cleared else CLEAR_REMEDY}")
    if watchdog_s is not None and not 0 < watchdog_s <= 1.01 * max_watchdog_s:
        found = f"is set to {watchdog_s:g} s, over limits.watchdog_s = {max_watchdog_s:g}" if watchdog_s else "is off"
        raise Refused(f"the drive's watchdog {found}. {FAULTS['no-watchdog'].remedy}")
    return structs.replace(tuning, test_watchdog=watchdog_s is None, prove_units=drive.doubtful_units)
