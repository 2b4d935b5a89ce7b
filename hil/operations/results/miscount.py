"""Withholding what depends on the line's length, when the encoder is known to have miscounted it."""

from dataclasses import replace

from hil.control.programs.comparison import ERROR_PERCENT
from hil.operations.results.outcome import Outcome
from tethercore.dynamics.cutting import KEYS as ORBIT_KEYS

MIN_ERROR_M = 0.02  # on the bench: a sound one's count may be off by what its span is left stretched
SUSPICIONS = ("motion-mismatch", "length-uncertain")
"""With no emulator to tell the truth, these warnings are the signs of a miscount."""
AFTER_THE_FLIGHT = ("coasting", "loose-line", "line-unwatched")
"""With these warnings the count was lost in the stop, or by a line that had parted, and not by the encoder."""
AS_COUNTED = ("final_length_m", "final_seen_length_m", "vertical_deg", "cut_s")
"""These figures, and the phases' times, say what the controller counted and did, which a miscount leaves true."""


def with_miscount(outcome: Outcome, error_m: float | None, longest_m: float) -> Outcome:
    """`error_m` is the line that truly left the bench's deployer less its count, or None if that is not known."""
    assert outcome.coupling and outcome.bench
    if error_m is None:
        return _with_suspicion(outcome)
    orbital_m = error_m * outcome.coupling.scale.length
    seen_to_rest = outcome.bench.followed_to_rest and not any(name in outcome.warnings for name in AFTER_THE_FLIGHT)
    if not seen_to_rest or abs(error_m) <= MIN_ERROR_M or 100 * abs(orbital_m) <= ERROR_PERCENT * longest_m:
        return outcome
    text = (
        f"By the emulator, {abs(orbital_m):,.4g} m {'more' if error_m > 0 else 'less'} line left the spool than was "
        "counted. The model flew the count, which is final_length_m, so its other figures are withheld."
    )
    kept = {key: value for key, value in outcome.flight.items() if key in AS_COUNTED or key.startswith("phase_")}
    errors = replace(outcome.coupling.errors, rig_error_percent=None, rig_error_deg=None)
    coupling = replace(outcome.coupling, errors=errors)
    return replace(outcome, flight=dict.fromkeys(outcome.flight) | kept, coupling=coupling).warned({"miscount": text})


def _with_suspicion(outcome: Outcome) -> Outcome:
    """A perigee moves by seven times the error in length or more, so a suspicion is enough to withhold it."""
    suspected = any(name in outcome.warnings for name in SUSPICIONS)
    if not suspected or outcome.flight.get("cut_s") is None:
        return outcome
    text = "The line may have been miscounted, so the orbits after the cut are withheld."
    return replace(outcome, flight=outcome.flight | dict.fromkeys(ORBIT_KEYS)).warned({"miscount": text})
