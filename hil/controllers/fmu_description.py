"""Holding a scenario's keys against what an FMU says of itself. None of the FMU's code is loaded for this."""

from pathlib import Path
from typing import Any

from hil.controllers.fmu_values import FLOATS, WHOLE, why_not_held
from hil.controllers.keys import Fmu, Parameter
from hil.errors import Refused, optional, suggestion

UNITS = {
    "_rad_s": ({"s": -1}, ("rad/s", "rad.s-1", "1/s")),
    "_m_s": ({"m": 1, "s": -1}, ("m/s", "m.s-1")),
    "_rad": ({}, ("rad",)),
    "_m": ({"m": 1}, ("m",)),
    "_s": ({"s": 1}, ("s", "sec")),
    "_N": ({"kg": 1, "m": 1, "s": -2}, ("N",)),
    "_A": ({"A": 1}, ("A",)),
    "brake_turns": (None, ("1", "rev", "r", "turn", "turns")),
    "counts": (None, ("1", "count", "counts")),
}
"""For a signal whose name ends so: the powers of its unit's base units, and how an FMU may spell it."""
NUMBERS = (*FLOATS, *WHOLE, "Boolean")
BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")
FIXED_STEP_TOOLS = ("simulink", "fmi kit")
"""Their units say that any step will do, but have only that of their default experiment."""


def check_fmu(path: Path, keys: Fmu, period_s: float) -> None:
    """Raise ValueError if the FMU cannot run here, or would not get or give what the keys say."""
    description = _read(path)
    variables = {variable.name: variable for variable in description.modelVariables}
    for name, own in keys.inputs.items():
        variable = _find(variables, own, f"inputs.{name}", ("input",))
        _check_unit(name, variable, f"inputs.{name}", description)
        _check_type(variable, f"inputs.{name}", FLOATS + WHOLE if name == "counts" else FLOATS)
    for name, own in keys.outputs.items():
        variable = _find(variables, own, f"outputs.{name}", ("output", "local"))
        _check_unit(name, variable, f"outputs.{name}", description)
        _check_type(variable, f"outputs.{name}", NUMBERS)
    for name, value in keys.parameter_values.items():
        _check_parameter(_find(variables, name, f"parameters.{name}", ("parameter", "input")), value)
    given = [_identity(variables[name]) for name in (*keys.inputs.values(), *keys.parameter_values)]
    for name, variable in variables.items():
        if given.count(_identity(variable)) > 1:
            raise ValueError(f'the FMU\'s "{name}" is given more than one value')
        if variable.causality == "input" and variable.type in NUMBERS and _identity(variable) not in given:
            raise ValueError(f'nothing feeds the FMU\'s input "{name}". Name it in inputs, or fix it in parameters')
    _check_step(description, period_s)


def _read(path: Path) -> Any:
    try:
        fmpy = optional("fmpy", "An FMU")
    except Refused as error:
        raise ValueError(str(error)) from error
    try:
        description = fmpy.read_model_description(str(path), validate=False)
        platforms = fmpy.supported_platforms(str(path))
    except Exception as error:
        raise ValueError(f"{path} cannot be read as an FMU: {str(error)[:200].rstrip('.')}") from error
    if description.coSimulation is None or description.fmiVersion.startswith("1"):
        raise ValueError(f"{path} must be exported for co-simulation, as FMI 2 or 3")
    if fmpy.platform not in platforms:
        advice = f"Compile its source with: fmpy compile {path.name}" if "c-code" in platforms else "Export it for that"
        raise ValueError(
            f"controller-missing: {path} is built for {', '.join(platforms) or 'nothing'}, and this machine is "
            f"{fmpy.platform}. {advice}"
        )
    return description


def _find(variables: dict[str, Any], name: str, key: str, causalities: tuple[str, ...]) -> Any:
    fitting = [own for own, variable in variables.items() if variable.causality in causalities]
    if name in variables and name not in fitting:
        causality = variables[name].causality
        raise ValueError(f'{key}: the FMU has no {causalities[0]} "{name}". Its causality is {causality}')
    if name not in fitting:
        raise ValueError(f'{key}: the FMU has no {causalities[0]} "{name}". {suggestion(name, fitting).rstrip(".")}')
    if variables[name].dimensions:
        raise ValueError(f'{key}: the FMU\'s "{name}" is an array, and only single numbers can be passed')
    return variables[name]


def _identity(variable: Any) -> tuple[str, int]:
    """Two names of one variable share it."""
    return variable.type, variable.valueReference


def _check_type(variable: Any, key: str, types: tuple[str, ...]) -> None:
    if variable.type not in types:
        raise ValueError(f'{key}: the FMU\'s "{variable.name}" has the type {variable.type}, which cannot hold it')


def _check_unit(name: str, variable: Any, key: str, description: Any) -> None:
    unit = variable.unit or getattr(variable.declaredType, "unit", None)
    powers, spellings = next((units for ending, units in UNITS.items() if name.endswith(ending)), (None, ()))
    if not (unit and spellings) or unit in spellings:
        return
    base = next((each.baseUnit for each in description.unitDefinitions if each.name == unit), None)
    is_si = base and (base.factor, base.offset) == (1, 0)
    if not (is_si and powers == {each: getattr(base, each) for each in BASE_UNITS if getattr(base, each)}):
        raise ValueError(f'{key}: the FMU has "{variable.name}" in {unit}, not {spellings[0]}. Convert it in the model')


def _check_parameter(variable: Any, value: Parameter) -> None:
    if reason := why_not_held(variable, value):
        raise ValueError(f"parameters.{variable.name}: is {value!r}, but the FMU's {reason}")


def _check_step(description: Any, period_s: float) -> None:
    step_s = getattr(description.coSimulation, "fixedInternalStepSize", None)
    is_fixed = any(tool in (description.generationTool or "").lower() for tool in FIXED_STEP_TOOLS)
    if not step_s and (is_fixed or not description.coSimulation.canHandleVariableCommunicationStepSize):
        step_s = description.defaultExperiment and description.defaultExperiment.stepSize
    if step_s and abs((steps := period_s / float(step_s)) - max(1, round(steps))) > 1e-6:
        raise ValueError(f"the FMU takes steps of {float(step_s):g} s, and sensors.period_s is no multiple of that")
