"""A predicted figure against its limit."""

from dataclasses import dataclass, field
from typing import Literal

from hil.errors import Refused


@dataclass(frozen=True)
class Finding:
    name: str
    predicted: float
    limit: float
    unit: str
    remedy: str
    change: dict[str, float] = field(default_factory=dict)
    """A setting that would bring this one figure within its limit. It is named only once it has been tried."""

    @property
    def verdict(self) -> Literal["ok", "refused"]:
        return "ok" if self.predicted <= self.limit else "refused"

    def __str__(self) -> str:
        return f"{self.name} would reach {self.predicted:.4g} {self.unit}, over {self.limit:.4g}. {self.remedy}"


def refusals(findings: list[Finding], source: str) -> list[str]:
    """A line for each finding that passes its limit, which begins with the name of its file or command."""
    return [f"{source}: {finding}" for finding in findings if finding.verdict == "refused"]


def refuse_any(findings: list[Finding], source: str) -> None:
    if lines := refusals(findings, source):
        raise Refused("\n".join(lines))
