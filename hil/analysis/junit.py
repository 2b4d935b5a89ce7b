"""A run's verdict as JUnit XML, for a CI server."""

from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring

from hil.errors import Refused
from hil.helpers.files import check_target, replacing
from hil.operations.results.result import Result
from hil.operations.results.verdict import describe


def check_junit_target(to: Path) -> None:
    """Raise Refused if the file is there and is no XML, as when `--junit` has swallowed a scenario's name."""
    check_target(to)
    with suppress(OSError), to.open("rb") as file:
        if file.read(256).lstrip(b"\xef\xbb\xbf \t\r\n")[:1] not in (b"", b"<"):
            raise Refused(f"{to}: is not an XML file, so it is not overwritten. Give --junit another name.")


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
        suite.append(_text_element("system-out", "\n".join(map(_printable, [str(outcome), *warnings]))))
    with replacing(to) as partial:
        partial.write_bytes(tostring(root, "utf-8", xml_declaration=True))


def _text_element(name: str, text: str) -> Element:
    builder = TreeBuilder()
    builder.start(name, {})
    builder.data(text)
    return builder.end(name)


def _printable(text: str) -> str:
    """Replace control characters with spaces, because XML has no way to hold most of them."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
