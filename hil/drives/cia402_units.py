"""The units of a CiA 402 drive, which the profile leaves to the vendor. Nothing doubtful is guessed."""

from math import tau

from hil.config.rig import DriveKeys, RigKeys
from hil.drives.canopen_objects import Objects
from hil.drives.unwrap import Unwrapper
from hil.errors import Refused
from tethercore.config.keys import Positive, Table

MAXON = 0xFB
# The codes in objects 60A8 and 60A9
PER_REV = {0x10: tau, 0x40: 400.0, 0x41: 360.0, 0x42: 21_600.0, 0x43: 1_296_000.0, 0xB4: 1.0}
INCREMENTS = 0xB5
SECONDS = {0x03: 1.0, 0x47: 60.0, 0x48: 3600.0}
# What a rated torque is held against. A wrong unit makes it a thousand times too large or too small.
MAX_DISAGREEMENT = 2.0  # with current times torque constant; makers' rms, peak and phase values differ by less
MIN_TORQUE_CONSTANT_NM_A = 0.002  # this and the next bound what is usual, where the motor's own is unknown
MAX_TORQUE_CONSTANT_NM_A = 5.0
MAX_RATED_PER_LIMIT = 100  # where the current is unknown too. The rig's limit is then only ten steps of torque.


class Cia402Options(Table, frozen=True):
    """The keys of `[drive.options]`. What is left out is read from the drive."""

    counts_per_rev: Positive | None = None
    """How far the position, object 6064, moves in one turn of the motor."""
    velocity_units_per_rev_s: Positive | None = None
    """What the velocity reads at one turn a second, which is 60 for a drive that works in rpm."""
    rated_torque_Nm: Positive | None = None
    """The torque of which the drive's torques are thousandths."""
    eds: str | None = None
    """The path of an EDS or DCF file, which gives the objects that the drive does not answer for."""


class Scaling:
    """Converts between the drive's units and ours. Each factor is one until it has been read."""

    def __init__(self) -> None:
        self.step_Nm = 1.0
        """What one unit of torque is worth."""
        self.knows_torque_unit = False
        self.units_per_rev_s = 1.0
        self._counts_per_rev = 1.0
        self._unwrap = Unwrapper(2.0**32)
        self._remainder = 0.0

    def read_motion_units(self, objects: Objects, options: Cia402Options) -> None:
        self._counts_per_rev = _position_per_rev(objects, options)
        self.units_per_rev_s = _velocity_per_rev_s(objects, options, self._counts_per_rev)

    def read_torque_unit(self, objects: Objects, options: Cia402Options, rig_keys: RigKeys) -> None:
        self.step_Nm = _rated_torque_Nm(objects, options, rig_keys) / 1000
        self.knows_torque_unit = True

    def position_rev(self, counts: int) -> float:
        """Convert the drive's next position, which wraps at 32 bits, into a continuous one."""
        return self._unwrap(counts) / self._counts_per_rev

    def round_setpoint(self, setpoint: float, limit: int) -> int:
        """Round a setpoint in the drive's units, within a limit either way.

        A unit of torque is a thousandth of the rated torque, about the reel's friction, so what rounding leaves is
        carried over to the next setpoint.
        """
        exact = setpoint + self._remainder
        rounded = round(exact)
        self._remainder = exact - rounded
        return max(-limit, min(limit, rounded))


def _increments_per_rev(objects: Objects) -> float | None:
    counts = (objects.get(0x608F, 1) or 0) / (objects.get(0x608F, 2) or 1)
    if counts <= 1 and objects.vendor() == MAXON:
        counts = objects.get(0x3000, 5) or 0
    return counts if counts > 1 else None  # one count a turn is a factor that was never set


def _per_rev(word: int, increments: float | None) -> float | None:
    """Return the units in one turn, if known. The word's top byte is a signed power of ten, and its next the unit."""
    unit = word >> 16 & 0xFF
    power = ((word >> 24) ^ 0x80) - 0x80
    size = increments if unit == INCREMENTS else PER_REV.get(unit)
    return size and size / 10.0**power


def _first_scaling_factor(objects: Objects, *indices: int) -> int | None:
    """Return the first of these factors that is not one to one. Makers apply them in different ways."""
    return next((index for index in indices if objects.get(index, 1) != objects.get(index, 2)), None)


def _position_per_rev(objects: Objects, options: Cia402Options) -> float:
    if options.counts_per_rev:
        return options.counts_per_rev
    remedy = "Give drive.options.counts_per_rev: how far object 6064 moves in one turn of the motor."
    if factor := _first_scaling_factor(objects, 0x6091, 0x6092, 0x6093):
        raise Refused(f"object {factor:04X} scales the drive's position units. {remedy}")
    if not (found := _per_rev(objects.get(0x60A8) or INCREMENTS << 16, _increments_per_rev(objects))):
        raise Refused(f"neither object 60A8 nor 608F gives the drive's position units. {remedy}")
    return found


def _velocity_per_rev_s(objects: Objects, options: Cia402Options, position: float) -> float:
    """Return the velocity units in 1 rev/s. The default is position units a second. Each run checks the result."""
    if options.velocity_units_per_rev_s:
        return options.velocity_units_per_rev_s
    if not (word := objects.get(0x60A9)):
        return position
    per_rev = _per_rev(word, _increments_per_rev(objects) or position)
    seconds = SECONDS.get(word >> 8 & 0xFF)
    if not (per_rev and seconds):
        raise Refused(
            f"object 60A9 gives velocity units that we do not know, 0x{word:08X}. Give "
            "drive.options.velocity_units_per_rev_s, which is 60 for rpm."
        )
    return per_rev * seconds


def _rated_current_A(objects: Objects) -> float:
    """Return the motor's rated current, or zero if the drive does not give it."""
    current_mA = objects.get(0x3001, 1) if objects.vendor() == MAXON else None
    return (current_mA or objects.get(0x6075) or 0) / 1000


def _torque_constant_Nm_A(objects: Objects, rig_keys: RigKeys) -> float:
    """Return the rig file's torque constant, or else the drive's, or else zero. The key's default says nothing."""
    given_Nm_A = rig_keys.drive.torque_constant_Nm_A
    if given_Nm_A != DriveKeys(protocol="cia402").torque_constant_Nm_A:
        return given_Nm_A
    return (objects.get(0x3001, 5) or 0) / 1e6 if objects.vendor() == MAXON else 0.0


def _rated_torque_Nm(objects: Objects, options: Cia402Options, rig_keys: RigKeys) -> float:
    """Return the torque of which the drive's torques are thousandths. Raises Refused if it is missing or doubtful."""
    units_per_Nm = 1e6 if objects.vendor() == MAXON else 1000  # maxon gives uNm, where the profile has mNm
    rated_Nm = options.rated_torque_Nm or (objects.get(0x6076) or 0) / units_per_Nm
    current_A = _rated_current_A(objects)
    remedy = "Give drive.options.rated_torque_Nm: the motor's torque constant times the rated current"
    remedy += f", which the drive has as {current_A:g} A." if current_A else "."
    if not rated_Nm:
        raise Refused(f"object 6076 does not give the motor's rated torque. {remedy}")

    source = "drive.options.rated_torque_Nm" if options.rated_torque_Nm else "object 6076"
    found = f"{source} gives a rated torque of {rated_Nm:g} Nm"
    if current_A:
        if doubt := _doubt_torque_constant(rated_Nm / current_A, _torque_constant_Nm_A(objects, rig_keys)):
            raise Refused(f"{found}, {doubt}. {remedy} If the torque is right, give drive.torque_constant_Nm_A.")
    elif not options.rated_torque_Nm and rated_Nm > MAX_RATED_PER_LIMIT * rig_keys.limits.torque_Nm:
        raise Refused(f"{found}, over {MAX_RATED_PER_LIMIT} times limits.torque_Nm, so it may not be in mNm. {remedy}")
    return rated_Nm


def _doubt_torque_constant(implied_Nm_A: float, known_Nm_A: float) -> str | None:
    """Say what is wrong with the rated torque over the rated current, if anything. `known_Nm_A` is zero if unknown."""
    implied = f"which is {implied_Nm_A:.3g} Nm/A"
    if known_Nm_A:
        agrees = 1 / MAX_DISAGREEMENT <= implied_Nm_A / known_Nm_A <= MAX_DISAGREEMENT
        return None if agrees else f"{implied}, but the motor's torque constant is {known_Nm_A:.3g} Nm/A"
    is_usual = MIN_TORQUE_CONSTANT_NM_A <= implied_Nm_A <= MAX_TORQUE_CONSTANT_NM_A
    return None if is_usual else f"{implied}, an unlikely torque constant"
