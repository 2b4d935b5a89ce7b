"""A run's verdict as JUnit XML, for a CI server."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from hil.helpers.files import replacing
from hil.operations.results.result import Result
from hil.operations.results.verdict import describe


def write_junit(to: Path, name: str, outcome: Result | str) -> None:
    """Write one test case for the run itself, and one for each expectation. Text as the `outcome` is a refusal."""
    cases: list[tuple[str, str | None, str]] = [("run", "error", str(outcome))]
    if isinstance(outcome, Result):
        ended_early = outcome["status"] in ("faulted", "stopped")
        cases = [("run", "error" if ended_early else None, str(outcome))]
        cases += [(each["key"], None if each["passed"] else "failure", describe(each)) for each in outcome["expect"]]
        if not outcome.trusted and "trusted" not in [each["key"] for each in outcome["expect"]]:
            cases.append(("trusted", "skipped", f"Its numbers are NOT TRUSTED: {', '.join(outcome['doubts'])}."))
        if outcome.passed and not outcome["expect"] and "expect-skipped" not in outcome["warnings"]:
            cases.append(("expectations", "skipped", "The scenario has no expectations, so nothing was judged."))
    kinds = [kind for _, kind, _ in cases]
    name = _printable(name)
    counts = {"tests": len(cases), "failures": kinds.count("failure"), "errors": kinds.count("error")}
    counts["skipped"] = kinds.count("skipped")
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", {"name": name, **{key: str(count) for key, count in counts.items()}})
    for key, kind, text in cases:
        case = SubElement(suite, "testcase", classname=f"tether-hil.{name}", name=_printable(key))
        if kind:
            SubElement(case, kind, message=_printable(text))
    if isinstance(outcome, Result):
        warnings = [f"warning ({each}): {text}" for each, text in outcome["warnings"].items()]
        SubElement(suite, "system-out").text = "\n".join(map(_printable, [str(outcome), *warnings]))
    with replacing(to) as partial:
        partial.write_bytes(tostring(root, "utf-8", xml_declaration=True))


def _printable(text: str) -> str:
    """Replace control characters with spaces, because XML has no way to hold most of them."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
