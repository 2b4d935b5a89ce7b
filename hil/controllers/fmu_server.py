"""The process that runs an FMU, and speaks the line protocol for it. Its argument is what to run, as JSON.

A question has the time before its inputs.
"""

import json
import os
import sys
from typing import Any, NoReturn

from hil.controllers.fmu_values import FLOATS, why_not_held

READY = "tether-hil: ready"
UNLOADABLE = 3
FAILED = 4
"""Each of these exit statuses follows a line on standard error which says why."""
COMPLAINTS = ("FMU warning: ", "FMU discard: ", "FMU error: ", "FMU fatal: ")
"""What a message begins with, by the status with which the FMU logs it, from 1."""
MAX_PLAIN_MESSAGES = 20  # in a step. Some units log every call, once their logging is on.


class Logger:
    """Passes on what the FMU logs. Many log nothing, not even an error, unless logging is on."""

    def __init__(self) -> None:
        self.last_complaint = ""
        self._plain = 0

    def __call__(self, *arguments: Any) -> None:
        status, _, data = arguments[-3:]  # FMI 2 and 3 differ in those before
        text = " ".join((data or b"").decode(errors="replace").split())
        if 1 <= status <= len(COMPLAINTS):
            self.last_complaint = text
            print(COMPLAINTS[status - 1] + text, flush=True)
        elif self._plain < MAX_PLAIN_MESSAGES:
            self._plain += 1
            print(text, flush=True)

    def begin_step(self) -> None:
        self._plain = 0


class Unit:
    """It is stepped through a whole period at each question."""

    def __init__(self, order: dict[str, Any], logger: Logger) -> None:
        import fmpy

        description = fmpy.read_model_description(order["file"], validate=False)
        folder = fmpy.extract(order["file"], order["scratch"])
        self._order = order
        self._variables = {variable.name: variable for variable in description.modelVariables}
        self._is_fmi2 = description.fmiVersion.startswith("2")
        self._fmu = fmpy.instantiate_fmu(folder, description, "CoSimulation", debug_logging=True, logger=logger)
        self._steps = 0
        for name, value in order["parameters"].items():
            self._set(name, value)

    def answer(self, time_s: float, inputs: list[float]) -> list[float]:
        period_s = self._order["period_s"]
        if not self._steps:
            self._initialise(inputs)
        before = self._outputs() if self._order["read_first"] else None
        self._set_inputs(inputs)
        # It takes more than one step only if a late tick has passed over a period.
        for _ in range(max(1, int(time_s / period_s + 1e-6) + 1 - self._steps)):
            outcome = self._fmu.doStep(self._steps * period_s, period_s)
            self._steps += 1
            if not self._is_fmi2 and (outcome[1] or outcome[2]):
                raise RuntimeError("it asked to end the simulation" if outcome[1] else "it cut its step short")
        return before or self._outputs()

    def close(self) -> None:
        if self._steps:
            self._fmu.terminate()
        self._fmu.freeInstance()

    def _outputs(self) -> list[float]:
        return [float(self._access("get", name)([self._reference(name)])[0]) for name in self._order["outputs"]]

    def _initialise(self, inputs: list[float]) -> None:
        if self._is_fmi2:
            self._fmu.setupExperiment(startTime=0.0)
        self._fmu.enterInitializationMode()
        self._set_inputs(inputs)
        self._fmu.exitInitializationMode()

    def _set_inputs(self, inputs: list[float]) -> None:
        for name, value in zip(self._order["inputs"], inputs, strict=True):
            self._set(name, value)

    def _set(self, name: str, value: Any) -> None:
        kind = self._variables[name].type
        if reason := why_not_held(self._variables[name], value):
            raise ValueError(f'it was to be given {value:g}, but its "{name}" {reason}')
        if kind != "String":
            value = float(value) if kind in FLOATS else int(value)
        self._access("set", name)([self._reference(name)], [value])

    def _access(self, verb: str, name: str) -> Any:
        kind = self._variables[name].type
        if kind == "Enumeration":
            kind = "Integer" if self._is_fmi2 else "Int64"
        return getattr(self._fmu, verb + kind)

    def _reference(self, name: str) -> int:
        return int(self._variables[name].valueReference)


def _give_up(status: int, what: str, error: BaseException, logger: Logger) -> NoReturn:
    sys.stdout.flush()
    said = f' It logged "{logger.last_complaint[:300]}".' if logger.last_complaint else ""
    os.write(2, f"\n{what}: {' '.join(str(error).split()).rstrip('.')}.{said}\n".encode(errors="replace"))
    os._exit(status)


def main() -> None:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    questions = os.fdopen(os.dup(0))
    os.dup2(2, 1)  # whatever the FMU prints is a message
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    logger = Logger()
    try:
        unit = Unit(json.loads(sys.argv[1]), logger)
    except Exception as error:
        _give_up(UNLOADABLE, "cannot be loaded", error, logger)
    print(READY, file=answers)
    for line in questions:
        step, time_s, *inputs = line.split()
        logger.begin_step()
        try:
            outputs = unit.answer(float(time_s), [float(word) for word in inputs])
        except Exception as error:
            _give_up(FAILED, "failed", error, logger)
        sys.stdout.flush()
        print(step, *outputs, file=answers)
    try:
        unit.close()
    except Exception as error:
        _give_up(FAILED, "failed", error, logger)


if __name__ == "__main__":
    main()
