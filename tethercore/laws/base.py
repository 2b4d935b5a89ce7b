"""What a control law is given, and what it gives back. All of it is in orbital SI units."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from msgspec import Struct, structs

from tethercore.config.initial import vertical_rad
from tethercore.config.keys import Positive
from tethercore.config.mission import Mission
from tethercore.config.robot import Six
from tethercore.dynamics.orbit import Orbit
from tethercore.dynamics.spool import Spool
from tethercore.vectors import ZERO, Vector


@dataclass(frozen=True)
class Setup:
    """What a law knows before the flight. `Law.start` is given one.

    The law of a later phase gets a setup in which the flight starts with that phase.

    Attributes:
        mission: The scenario's tables, such as `mission.initial` and `mission.bodies`.
        orbit: The orbit of the centre of mass, with its `rate_rad_s` and `period_s`.
        mass_kg: The reduced mass, `m1 m2 / (m1 + m2)`. It uses `bodies.believed_end_kg` if the scenario gives that.
        spool: The spool in orbit, on which a `ReelAngle` is counted. `spool.angle_rad(released_m)` and
            `spool.radius_m(released_m)` give its angle and radius at a length, and `spool.unwound(angle_rad)` gives
            the length and radius at an angle. It also has `capacity_m`, `core_radius_m` and `full_radius_m`.

    Example:
        >>> import hil
        >>> setup = hil.load_scenario("energy-deploy").flight().setup
        >>> hanging_N = 3 * setup.mass_kg * setup.orbit.rate_rad_s**2 * setup.mission.initial.length_m
        >>> round(hanging_N, 3)
        0.207
    """

    mission: Mission
    """The scenario's tables."""
    orbit: Orbit
    """The orbit of the centre of mass."""
    mass_kg: float
    """The reduced mass, `m1 m2 / (m1 + m2)`."""
    spool: Spool
    """The spool in orbit, on which a `ReelAngle` is counted."""
    _vertical_rad: float | None = None  # given for a later phase, which keeps the vertical of the whole flight

    @property
    def vertical_rad(self) -> float:
        """The vertical that a law's pitch counts from: 0 for a flight that starts upward, else plus or minus pi."""
        if self._vertical_rad is None:
            return vertical_rad(self.mission.initial.pitch_deg)
        return self._vertical_rad


class Seen(Struct, gc=False):
    """What a flight computer would measure in one tick. `Law.command` is given one.

    Length and rate are measured at the reel, and the angles come from the orbit model. They are exact unless the
    scenario has `[sensors]`. To try a law by hand, make one with the attributes below as arguments. Only the last two
    may be left out.

    Attributes:
        time_s: The time since the flight's start, or since the start of this law's phase.
        dt_s: The time since the last command: zero at the first, and longer after a late tick.
        length_m: The line that the reel has released.
        rate_m_s: How fast the reel pays out. It is negative while the reel winds in.
        pitch_rad: The line's angle in the orbit's plane, from `Setup.vertical_rad`, so that one law serves upward and
            downward flights. For a law that defines `target_pitch_rad`, it counts from up.
        pitch_rate_rad_s: The rate of pitch, against the orbital frame.
        roll_rad: The line's angle out of the orbit's plane.
        roll_rate_rad_s: The rate of roll.
        tension_N: The tension at the deployer, which is zero while the line is slack.
        attitude_rad: The robot's angles about x, y and z from the line's frame, or zeros with no `[robot]`.
        turning_rad_s: The robot's angular velocity against the line's frame, in body axes.
    """

    time_s: float
    """The time since the flight's start, or since the start of this law's phase."""
    dt_s: float
    """The time since the last command: zero at the first, and longer after a late tick."""
    length_m: float
    """The line that the reel has released."""
    rate_m_s: float
    """How fast the reel pays out."""
    pitch_rad: float
    """The line's angle in the orbit's plane, from `Setup.vertical_rad`."""
    pitch_rate_rad_s: float
    """The rate of pitch, against the orbital frame."""
    roll_rad: float
    """The line's angle out of the orbit's plane."""
    roll_rate_rad_s: float
    """The rate of roll."""
    tension_N: float
    """The tension at the deployer."""
    attitude_rad: Vector = ZERO
    """The robot's angles about x, y and z from the line's frame."""
    turning_rad_s: Vector = ZERO
    """The robot's angular velocity against the line's frame, in body axes."""


class Actuators(Struct, gc=False, kw_only=True):
    """What any command may drive besides the reel. These are given by keyword."""

    current_A: float = 0.0
    """The electric current along the line, on which the Earth's magnetic field acts."""
    thrusters_N: Six | None = None
    """The forces of a robot's six thrusters, in the order +x, -x, +y, -y, +z, -z. None turns them off."""


class Tension(Actuators):
    """A command to brake the reel with a force.

    Args:
        tension_N: The tension to hold. A line cannot push, so less than zero acts as zero.
        current_A: The electric current along the line, by keyword.
        thrusters_N: The forces of a robot's six thrusters, by keyword.

    Example:
        >>> Tension(0.5, current_A=1.0).tension_N
        0.5
    """

    tension_N: float
    """The tension to hold. Less than zero acts as zero."""


class Rate(Actuators):
    """A command to pay out at a rate, whatever tension that takes.

    The drive is put in velocity mode for it, unless the flight also commands tension.

    Args:
        rate_m_s: How fast to pay out. Zero holds the reel, and less than zero winds in.
        current_A: The electric current along the line, by keyword.
        thrusters_N: The forces of a robot's six thrusters, by keyword.

    Example:
        >>> Rate(-0.2).rate_m_s
        -0.2
    """

    rate_m_s: float
    """How fast to pay out. Less than zero winds in."""


class ReelAngle(Actuators):
    """A command to follow an angle of `Setup.spool`, by PD control of the reel's torque.

    A flight that uses it can use no other kind of command, and no `[deployer]`.

    Args:
        angle_rad: The angle from the full spool, as `setup.spool.angle_rad(length_m)` gives it.
        rate_rad_s: The rate of that angle.
        kp_Nm_rad: The proportional gain. Both gains are the bench's own, and are not scaled.
        kd_Nm_s: The derivative gain.
        current_A: The electric current along the line, by keyword.
        thrusters_N: The forces of a robot's six thrusters, by keyword.

    Example:
        To pass 100 m at 0.5 m/s:

        >>> import hil
        >>> spool = hil.load_scenario("energy-deploy").flight().setup.spool
        >>> command = ReelAngle(spool.angle_rad(100.0), 0.5 / spool.radius_m(100.0))
    """

    angle_rad: float
    """The angle from the full spool."""
    rate_rad_s: float = 0.0
    """The rate of that angle."""
    kp_Nm_rad: float = 0.1
    """The proportional gain, on the bench."""
    kd_Nm_s: float = 0.005
    """The derivative gain, on the bench."""


class Brake(Actuators):
    """A command to wrap the line round the post of a `[deployer.brake]`.

    Args:
        turns: How many turns to wrap. The stepper goes no further than zero and `max_turns`.
        current_A: The electric current along the line, by keyword.
        thrusters_N: The forces of a robot's six thrusters, by keyword.

    Example:
        >>> Brake(0.5).turns
        0.5
    """

    turns: float
    """How many turns to wrap."""


Command = Tension | Rate | ReelAngle | Brake
"""The type of what `Law.command` returns."""


class Law(Struct, forbid_unknown_fields=True, dict=True):
    """The base class of control laws. Derive from it, and define `command`. All other methods are optional.

    A law's annotated fields are its keys: those of a scenario's `[control]` table, and the arguments of its
    constructor. It may keep its state in any other attribute. Each flight gets a new instance.

    Attributes:
        target_m: The length to reach. Every law has this key.
        columns: The names of numeric attributes to log with every sample. Set it on the class, without an annotation,
            and give the attributes their first values in `start`.

    Example:
        This law holds the tension at which the end body would hang, and adds a spring and a damper to the target.

        >>> import hil
        >>> from tethercore import Law, Positive, Seen, Setup, Tension
        >>> class Spring(Law):
        ...     time_constant_s: Positive = 600.0
        ...
        ...     def start(self, setup: Setup) -> None:
        ...         self.mass_kg = setup.mass_kg
        ...         self.gradient_1_s2 = 3 * setup.orbit.rate_rad_s**2
        ...
        ...     def command(self, seen: Seen) -> Tension:
        ...         w = 1 / self.time_constant_s
        ...         error_m = seen.length_m - self.target_m
        ...         pull_m_s2 = self.gradient_1_s2 * seen.length_m + w * w * error_m + 3 * w * seen.rate_m_s
        ...         return Tension(self.mass_kg * pull_m_s2)
        >>> result = hil.simulate("energy-deploy", law=Spring(target_m=100_000), changes={"step_s": 2})
        >>> round(result["final_length_m"] / 1000)
        100
    """

    target_m: Positive
    """The length to reach."""

    columns: ClassVar[tuple[str, ...]] = ()
    """The names of numeric attributes to log with every sample. `start` gives them their first values."""

    def __reduce__(self) -> tuple[Any, ...]:
        """msgspec would keep the keys alone, and lose the state in the other attributes."""
        return *super().__reduce__()[:2], vars(self)

    def __copy__(self) -> Self:
        twin: Self = structs.replace(self)
        vars(twin).update(vars(self))
        return twin

    def start(self, setup: Setup) -> None:
        """Work out constants and set the first state, before the flight.

        The law of a later phase is started twice: with the flight, to check it, and again as its phase begins.

        Args:
            setup: The mission, the orbit, the reduced mass and the spool.

        Raises:
            ValueError: Raise this to refuse the scenario. The user is shown its message.
        """

    def command(self, seen: Seen) -> Command:
        """Decide what the reel does. This is called once a tick, or once a `sensors.period_s`, and must be quick.

        If it raises an exception or returns NaN, a run brakes and ends with the fault `law`.

        Args:
            seen: This tick's measurements.

        Returns:
            A `Tension`, a `Rate`, a `ReelAngle` or a `Brake`. A law may change between the first two, and the change
            is blended.

        Raises:
            NotImplementedError: If the derived class does not define this method.
        """
        raise NotImplementedError("a law needs a command method")

    def summary(self) -> dict[str, float]:
        """Add numbers to the flight's summary, where `[expect]` can judge them.

        Returns:
            The numbers by name. The names must be the same before the flight as after. By default there are none.
        """
        return {}

    def warnings(self) -> dict[str, str]:
        """Report what the user should know about the flight so far.

        Returns:
            A message for each warning, by a short name such as "pitch-limit". By default there are none.
        """
        return {}

    def step_s(self, setup: Setup) -> float:
        """Choose the control period of the ideal flight, unless the scenario gives `step_s`.

        Args:
            setup: What is known before the flight.

        Returns:
            A period short enough to stand for continuous control. The default is a 100,000th of an orbit.
        """
        return setup.orbit.period_s / 100_000

    def max_step_s(self, setup: Setup) -> float:
        """Give the longest control period at which the law still works. It bounds the time scale of a run.

        Args:
            setup: What is known before the flight.

        Returns:
            The period, in the flight's seconds. The default is a 5000th of an orbit.
        """
        return setup.orbit.period_s / 5000

    def damping_N_s_m(self, setup: Setup) -> float:
        """Give the law's gain from measured rate to commanded tension.

        A run's scale is chosen so that the link's delay does not make a law with this gain oscillate.

        Args:
            setup: What is known before the flight.

        Returns:
            The most newtons that the law adds for each m/s. The default of zero means that this is not known, and the
            energy law's is then assumed: 4 times the reduced mass times the orbit's rate.
        """
        return 0.0

    def target_pitch_rad(self) -> float:
        """Define this to aim away from the vertical. The pitch that the law sees then counts from up.

        Returns:
            The pitch at which the flight should end, from up.
        """
        return 0.0
