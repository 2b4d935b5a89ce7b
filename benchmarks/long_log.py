"""Reading a log of one hour at 1 kHz, against the last release reading its own log of the same run."""

import time
from importlib.util import find_spec
from pathlib import Path

import hil
from benchmarks.builds import INSTALLED, last_release
from benchmarks.loop import judged
from benchmarks.scaling import measured

RUN = ("run", "energy-deploy", "--set", "duration_s=360000")
AIMS = {"html": 10, "csv": 3}
PARTS = {
    "a hundredth of the time": {"start_s": 180_000, "end_s": 183_600},
    "10 Hz": {"rate_hz": 10},
    "100 Hz": {"rate_hz": 100},
    "one column": {"columns": ["tension_N"]},
}


def _write(log: str, suffix: str, folder: Path) -> tuple[float, float]:
    """The seconds and the peak megabytes that it takes."""
    command = "report" if suffix == "html" else "export"
    taken_s, peaks = measured(command, log, "--to", f"out.{suffix}", folder=folder)
    Path(f"out.{suffix}").unlink()
    return taken_s, peaks["loop"]


def _compare(suffix: str, release: Path | None) -> None:
    """Ours is timed before and after theirs, since the machine's speed drifts."""
    ours_s, peak_mb = _write("ours.mcap", suffix, INSTALLED)
    verdict = ""
    if release:
        theirs_s, _ = _write("theirs.mcap", suffix, release)
        ours_s = (ours_s + _write("ours.mcap", suffix, INSTALLED)[0]) / 2
        ratio = theirs_s / ours_s
        aim = AIMS[suffix]
        verdict = f"; {ratio:.1f} times faster than its {theirs_s:.0f} s; {aim} is {judged(ratio >= aim)}"
    print(f"{suffix}: {ours_s:.1f} s and {peak_mb:.0f} MB{verdict}", flush=True)


def long_log() -> None:
    measured(*RUN, "--out", "ours.mcap")
    print(f"the log is {Path('ours.mcap').stat().st_size / 1e6:.0f} MB")
    if release := last_release():
        measured(*RUN, "--out", "theirs.mcap", folder=release)
    for suffix in ("html", "csv", "mat", *(["parquet"] if find_spec("pyarrow") else [])):
        _compare(suffix, release if suffix in AIMS else None)
    if release:
        print(f"html of a log that has no overview: {_write('theirs.mcap', 'html', INSTALLED)[0]:.1f} s")
    whole_s = _read_s()
    print(f"read_log: {whole_s:.1f} s")
    for name, options in PARTS.items():
        part_s = _read_s(**options)
        print(f"  {name}: {part_s:.2f} s, which is {100 * part_s / whole_s:.1f} % of that")


def _read_s(**options: object) -> float:
    began_s = time.perf_counter()
    hil.read_log("ours.mcap", **options)
    return time.perf_counter() - began_s
