"""What passes between a campaign and its workers. Each message is a line of JSON."""

import json
from typing import Any, Literal, NotRequired, TypedDict, TypeVar

import msgspec
from msgspec import Struct, field

from hil.system.file_watch import Access

Message = TypeVar("Message")


class Job(Struct):
    """What a run is. Its place on the disk is no part of it, so a campaign that has been moved still resumes."""

    scenario: dict[str, Any]
    rig: dict[str, Any]
    files: dict[str, str]
    """The source of a user's law, by each file's name."""
    changes: dict[str, Any]
    ideal: bool
    """Whether to fly the ideal model instead of the rig."""
    seed: int


class PackedFile(Struct, frozen=True):
    digest: str
    """The SHA-256 of its contents, which is also its name in a store."""
    executable: bool


Manifest = dict[str, PackedFile | None]
"""The files that travel with a job, by their absolute paths on the campaign's machine. None stands for a folder."""


class Order(Struct):
    """A job, with the files and folders that it is to find around it."""

    job: Job
    manifest: Manifest
    folder: str
    """The scenario's folder on the campaign's machine."""
    working_folder: str | None
    """The campaign's working folder, if the worker is on another machine."""


class FileUse(Struct, frozen=True):
    """Something that a law did with a path."""

    path: str
    """The absolute path, as the campaign's machine would know it."""
    access: Access | Literal["import"]
    """To import is to list a folder in search of a module."""
    copied: bool
    """Whether it was among the run's own copies, and not elsewhere on the worker's machine."""
    found: bool


class RunOutcome(TypedDict):
    """What became of a run. One that was refused or crashed has only a summary, with its status and cause."""

    summary: dict[str, Any]
    has_expectations: NotRequired[bool]
    judged: NotRequired[bool]
    """Whether any of those expectations was judged."""
    warnings: NotRequired[dict[str, str]]
    faults: NotRequired[list[str]]
    doubts: NotRequired[list[str]]
    risks: NotRequired[dict[str, bool | None]]
    """Whether each risk came true, or None where this run cannot tell."""
    curves: NotRequired[list[list[float]] | None]
    """The rows that `Curves` kept."""


class Answer(Struct):
    outcome: RunOutcome
    killed: bool = False
    """Whether the run was ended from outside, so that its outcome says nothing about it."""
    uses: list[FileUse] = field(default_factory=list)


def unflown(status: Literal["refused", "crashed"], cause: str) -> RunOutcome:
    return {"summary": {"status": status, "cause": cause}}


def killed(how: str) -> Answer:
    return Answer(unflown("crashed", f"It was killed from outside, {how}. The same command does it again."), True)


def encode(message: object) -> bytes:
    """Python's own JSON keeps infinities, and file names that are not Unicode. msgspec's does not."""
    return json.dumps(msgspec.to_builtins(message), separators=(",", ":")).encode() + b"\n"


def decode(line: bytes, kind: type[Message]) -> Message:
    """Raises ValueError if the line is no such message."""
    return msgspec.convert(json.loads(line), kind)
