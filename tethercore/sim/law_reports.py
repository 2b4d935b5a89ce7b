"""What a flight's laws say of it. A law that fails to say it must not cost the flight its result."""

from tethercore.control.controller import Controller
from tethercore.control.sequencer import PhaseSequencer
from tethercore.laws.failure import describe_failure


def _figures_of(controller: Controller) -> dict[str, float]:
    return {str(key): float(value) for key, value in controller.summary().items()}


def law_figures(sequencer: PhaseSequencer, strict: bool) -> dict[str, float | None]:
    """Each is from the last law to have flown that gives it, and is None if no such law has flown.

    With `strict`, a law's error is raised. Otherwise its figures are left out, and `law_warnings` says why.
    """
    found: dict[str, float | None] = {}
    for number, phase in enumerate(sequencer.phases):
        try:
            figures = _figures_of(phase.controller)
        except (Exception, SystemExit):
            if strict:
                raise
            continue
        for key, value in figures.items():
            found[key] = value if number <= sequencer.number else found.get(key)
    return found


def law_warnings(sequencer: PhaseSequencer) -> dict[str, str]:
    """The warnings of the laws that have flown, and `law-report` if one fails to give them or its figures."""
    found: dict[str, str] = {}
    for phase in sequencer.phases[: sequencer.number + 1]:
        law = phase.law
        try:
            found |= {str(name): str(text) for name, text in dict(phase.controller.warnings()).items()}
            _figures_of(phase.controller)
        except (Exception, SystemExit) as error:
            cause = describe_failure(error, type(law).command)
            found["law-report"] = f"{type(law).__name__} failed to give its summary or its warnings: {cause}"
    return found
