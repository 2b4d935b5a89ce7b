"""The one place that asks which kind of bench a rig file describes."""

from typing import Any

from hil.config.rig import RigKeys
from hil.config.span_rig import TABLES, SpanRigKeys
from hil.config.validate import convert
from hil.operations.benches.kind import BenchKind
from hil.operations.benches.passive import PassiveKind
from hil.operations.benches.single_motor import SingleMotorKind
from hil.operations.benches.two_motor import TwoMotorKind


def choose_kind(table: dict[str, Any], source: str, prefix: str = "") -> BenchKind[Any]:
    """Check a rig's table. `prefix` is where that stands in its file, for a refusal's message."""
    if not any(name in table for name in TABLES):
        return SingleMotorKind(convert(table, RigKeys, source, prefix))
    keys = convert(table, SpanRigKeys, source, prefix)
    return TwoMotorKind(keys) if keys.drive else PassiveKind(keys)
