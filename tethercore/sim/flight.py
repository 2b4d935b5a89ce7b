"""One flight: the plant and its law, stepped by whoever supplies the tension."""

from collections.abc import Sequence
from math import cos, degrees, dist, inf, isclose, radians
from typing import Final

from msgspec.structs import replace

from tethercore.config.mission import Mission
from tethercore.config.phases import PhaseKeys
from tethercore.config.spool import SpoolKeys
from tethercore.control.phases import Phase
from tethercore.control.sequencer import Pilot, pitch_zero_rad
from tethercore.dynamics import chain, cutting, robot
from tethercore.dynamics.chain import Chain
from tethercore.dynamics.disturbance import totals
from tethercore.dynamics.dumbbell import Body, Dumbbell
from tethercore.dynamics.magnetic import lorentz_N_A_m
from tethercore.dynamics.orbit import Orbit
from tethercore.dynamics.spool import Spool
from tethercore.laws.base import Law, Setup
from tethercore.vectors import line_axes, times, transposed_times

COLUMNS: Final = (
    "time_s",
    "length_m",
    "rate_m_s",
    "pitch_rad",
    "roll_rad",
    "pitch_rate_rad_s",
    "roll_rate_rad_s",
    "tension_N",
    "tension_cmd_N",
    "rate_cmd_m_s",
    "energy_J",
    "work_J",
)
SETTLED_LENGTH: Final = 0.02
SETTLED_PITCH_RAD: Final = radians(1)
MISSED_TARGET_HINT: Final = "Look at the law's gains, initial.rate_m_s and duration_s."
MAX_LINE_SHARE: Final = 0.9  # of the mother's mass
MATCHED_RATE: Final = 0.01


def _body(mission: Mission, orbit: Orbit, longest_m: float) -> Body:
    if not (mission.tether.mass_kg_m or mission.orbit.gravity == "exact" or mission.orbit.air_density_kg_m3):
        return Dumbbell(orbit, mission.initial)
    if (line_kg := mission.tether.mass_kg_m * longest_m) >= MAX_LINE_SHARE * mission.bodies.mother_kg:
        raise ValueError(
            f"bodies.mother_kg includes the whole line, which is {line_kg:.4g} kg, so it must be well above that"
        )
    return Chain(mission, orbit, longest_m / mission.tether.segment_count)


class Flight(Pilot):
    """Each step, in this order: set `tension_N`, `steer`, then `advance`."""

    def __init__(self, mission: Mission, laws: Law | Sequence[Phase]) -> None:
        phases = [Phase(laws, PhaseKeys())] if isinstance(laws, Law) else laws
        orbit = Orbit(mission.orbit)
        bodies = mission.bodies
        last = phases[-1].law
        self.target_m = max(phase.law.target_m for phase in phases)
        """The longest, of which errors are a share."""
        self.longest_m = max(self.target_m, mission.initial.length_m)
        spool = Spool(mission.spool or SpoolKeys(0.04, 0.06, 0.0005, max(300.0, 1.2 * self.longest_m)))
        self._bodies = bodies
        self.mass_kg = bodies.reduced_kg
        believed = replace(bodies, end_kg=bodies.believed_end_kg or bodies.end_kg, believed_end_kg=None)
        body = _body(mission, orbit, self.longest_m)
        setup = Setup(replace(mission, bodies=believed), orbit, believed.reduced_kg, spool)
        super().__init__(setup, phases, body, robot.Robot(mission.robot, body) if mission.robot else None)
        self.line = body if isinstance(body, Chain) and mission.tether.mass_kg_m else None
        """The body again, if its line has mass."""
        self.pulled_kg = self.line.pulled_kg if self.line else self.mass_kg
        self._phased = not isinstance(laws, Law)
        self.columns = COLUMNS + (robot.COLUMNS if self.robot else ()) + (chain.COLUMNS if self.line else ())
        self.columns += ("phase",) * self._phased + self.law_columns
        self._forced = bool(mission.disturbances or self.robot)
        self._first_energy_J_kg = body.energy_J_kg()
        self._target_m = last.target_m
        self._settled_m = SETTLED_LENGTH * last.target_m
        self._vertical_rad = setup.vertical_rad
        self._target_pitch_rad = pitch_zero_rad(last, self._vertical_rad) + float(last.target_pitch_rad())
        self._peak_pitch_rad = abs(body.pitch_rad - self._vertical_rad)
        self._peak_tension_N = 0.0
        self._peak_bow_m = 0.0
        self._min_tension_N = inf
        self.slack_s = 0.0
        self._unsettled_s = 0.0

    @property
    def step_s(self) -> float:
        return min(float(phase.law.step_s(self.setup)) for phase in self.phases)

    @property
    def max_step_s(self) -> float:
        return min(float(phase.law.max_step_s(self.setup)) for phase in self.phases)

    @property
    def finished(self) -> bool:
        return self.ended or self.body.time_s >= self.setup.mission.duration_s * (1 - 1e-9)

    def advance(self, dt_s: float) -> None:
        """Fly on, holding the tension and the last command."""
        body = self.body
        tension = self.tension_N
        if self._forced or self.current_A:
            self._forced_step(dt_s)
        else:
            body.step(dt_s, tension / self.mass_kg)
        if line := self.line:
            tension = line.tension_N
            self.tension_N = tension
            line.current_A = 0.0
            self.pulled_kg = line.pulled_kg
            self._peak_bow_m = max(self._peak_bow_m, line.shape[0])

        if tension > self._peak_tension_N:
            self._peak_tension_N = tension
        if tension < self._min_tension_N:
            self._min_tension_N = tension
        if tension <= 0.0:
            self.slack_s += dt_s
        pitch = body.pitch_rad - self._vertical_rad
        if pitch > self._peak_pitch_rad or -pitch > self._peak_pitch_rad:
            self._peak_pitch_rad = abs(pitch)
        if not (
            -self._settled_m <= body.length_m - self._target_m <= self._settled_m
            and -SETTLED_PITCH_RAD <= body.pitch_rad - self._target_pitch_rad <= SETTLED_PITCH_RAD
        ):
            self._unsettled_s = body.time_s

    def _forced_step(self, dt_s: float) -> None:
        """Step with the disturbances, Lorentz force and thrust, each taken at the middle of the step."""
        body = self.body
        mission = self.setup.mission
        orbit = self.setup.orbit
        half = 0.5 * dt_s
        time_s = body.time_s + half
        length = body.length_m + half * body.rate_m_s
        roll = body.roll_rad + half * body.roll_rate_rad_s
        axes = line_axes(body.pitch_rad + half * body.pitch_rate_rad_s, roll)

        on = totals(mission.disturbances, orbit.rate_rad_s * time_s).get
        outward = on("line_N", 0.0) / self.mass_kg + on("line_gradient", 0.0) * orbit.rate_rad_s**2 * length
        across = on("pitch_N", 0.0) / self.mass_kg + on("pitch_rad_s2", 0.0) * length * cos(roll)
        out = on("roll_N", 0.0) / self.mass_kg + on("roll_rad_s2", 0.0) * length
        if self.line:
            self.line.current_A = self.current_A
        elif self.current_A:
            to_pitch, to_roll = lorentz_N_A_m(orbit, self._bodies, time_s, axes)
            across += to_pitch * self.current_A * length / self.mass_kg
            out += to_roll * self.current_A * length / self.mass_kg
        if self.robot:
            torque = (on("torque_x_Nm", 0.0), on("torque_y_Nm", 0.0), on("torque_z_Nm", 0.0))
            thrust = times(axes, self.robot.step(dt_s, self.tension_N, torque))
            outward += thrust[0] / self._bodies.end_kg
            across += thrust[1] / self._bodies.end_kg
            out += thrust[2] / self._bodies.end_kg

        self.outward_m_s2 = outward
        if isinstance(body, Chain):  # whose pull is at the deployer, and never a push
            body.step(dt_s, self.tension_N / self.mass_kg, *transposed_times(axes, (outward, across, out)))
        else:
            body.step(dt_s, self.tension_N / self.mass_kg - outward, *transposed_times(axes, (0.0, across, out)))
        if self.robot:
            self.robot.observe()

    def values(self, *more: float) -> tuple[float, ...]:
        """The present value of each of `columns`, and then any of the caller's."""
        body = self.body
        values: tuple[float, ...] = (
            body.time_s,
            body.length_m,
            body.rate_m_s,
            body.pitch_rad,
            body.roll_rad,
            body.pitch_rate_rad_s,
            body.roll_rate_rad_s,
            self.tension_N,
            self.tension_cmd_N,
            self.rate_cmd_m_s,
            self.mass_kg * body.energy_J_kg(),
            self.mass_kg * body.work_J_kg,
        )
        if self.robot:
            values += self.robot.attitude_rad + self.robot.thrusters_N
        if self.line:
            values += self.line.shape
        if self._phased:
            values += (self.phase,)
        return values + self.law_values + more

    def summary(self) -> dict[str, float | None]:
        body = self.body
        flown = body.time_s > 0.0
        return {
            "final_length_m": body.length_m,
            "final_pitch_deg": degrees(body.pitch_rad - self._vertical_rad),
            "peak_pitch_deg": degrees(self._peak_pitch_rad),
            "vertical_deg": degrees(self._vertical_rad),
            "peak_tension_N": self._peak_tension_N if flown else None,
            "min_tension_N": self._min_tension_N if flown else None,
            "slack_s": self.slack_s,
            "settle_s": self._unsettled_s if self._unsettled_s < body.time_s else None,
            "energy_error_J": self.mass_kg * (body.energy_J_kg() - self._first_energy_J_kg - body.work_J_kg),
            **self._robot_summary(),
            **({"peak_bow_m": self._peak_bow_m} if self.line else {}),
            **self._phase_summary(),
            **{key: float(value) for phase in self.phases for key, value in phase.law.summary().items()},
        }

    def _phase_summary(self) -> dict[str, float | None]:
        began_s: list[float | None] = [*self.began_s, *len(self.phases) * [None]]
        found = {f"phase_{number}_s": began_s[number] for number in range(1, len(self.phases))}
        if cut := self.phases[-1].keys.cut_at:
            found |= dict.fromkeys(("cut_s", *cutting.KEYS))
            if not self._unfinished_phase():
                found |= {"cut_s": self.body.time_s} | cutting.orbits(self.body, self.setup.orbit, self._bodies, cut)
        return found

    def _unfinished_phase(self) -> bool:
        last = self.phase == len(self.phases) - 1
        return not (self.ended or (self.finished and last and not self.phases[-1].keys.ends))

    def _robot_summary(self) -> dict[str, float | None]:
        if not self.robot:
            return {}
        target = [self._target_m * e for e in line_axes(self._target_pitch_rad, 0.0)[0]]
        return {
            "miss_m": dist(self.body.state[:3], target),
            "held_attitude_deg": self.robot.held_attitude_deg,
            "peak_thruster_N": self.robot.peak_thruster_N,
        }

    def rate_is_matched(self) -> bool:
        """Whether the end body leaves as fast as a law that sets the length first pays out."""
        if self.first_rate_m_s is None:
            return True
        return isclose(self.setup.mission.initial.rate_m_s, self.first_rate_m_s, rel_tol=MATCHED_RATE, abs_tol=1e-4)

    def warnings(self) -> dict[str, str]:
        warnings = {
            name: text for phase in self.phases[: self.phase + 1] for name, text in phase.law.warnings().items()
        }
        if not self.rate_is_matched():
            ejection_m_s = self.setup.mission.initial.rate_m_s
            first_m_s = self.first_rate_m_s or 0.0
            then = "snaps taut and the body bounces" if ejection_m_s > first_m_s else "starts slack"
            warnings["rate-mismatch"] = (
                f"The end body leaves at {ejection_m_s:.4g} m/s, but the law's first rate is {first_m_s:.4g} m/s, so "
                f"the line {then}. To match them, set initial.rate_m_s = {first_m_s:.4g}."
            )
        target_m = self._target_m
        body = self.body
        if self.finished and self._unfinished_phase():
            warnings["phase-unfinished"] = (
                f"The flight's time ran out in phase {self.phase}, counting from 0, before that came to its end"
                f"{', so the line was never cut' * bool(self.phases[-1].keys.cut)}. Look at its end and at duration_s."
            )
        if self.deployer and self.deployer.beyond_s:
            warnings["deployer-limit"] = (
                f"For {self.deployer.beyond_s:.3g} s the rate was kept by a tension outside the [deployer]'s limits. "
                "A real one would have stalled or slipped."
            )
        if self.finished and abs(body.length_m - target_m) > self._settled_m:
            warnings["target-missed"] = (
                f"The flight ended at {body.length_m:,.6g} m, {100 * body.length_m / target_m:.3g} % of its target of "
                f"{target_m:,.6g} m. {MISSED_TARGET_HINT}"
            )
        if self.slack_s:
            warnings["slack"] = f"The line was slack for {self.slack_s:.3g} s: it can pull but not push."
        return warnings
