"""Writes the outcomes of `netsim check` as JUnit XML, which a CI server can show as test results."""

from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

from netsim.errors import printable
from netsim.files import PathName, atomic_write
from netsim.suites.regression import Outcome


def write_junit(path: PathName, outcomes_by_file: Mapping[str, Sequence[Outcome]]) -> None:
    """Write a <testsuite> for each file that was checked, with a <testcase> for each of its outcomes."""
    root = ElementTree.Element("testsuites")
    for file, outcomes in outcomes_by_file.items():
        attributes = {
            "tests": str(len(outcomes)),
            "failures": str(sum(bool(outcome.failures) for outcome in outcomes)),
            "errors": str(sum(bool(outcome.error) for outcome in outcomes)),
            "name": _xml_safe(file),
        }
        suite = ElementTree.SubElement(root, "testsuite", attributes)
        for outcome in outcomes:
            _add_test_case(suite, file, outcome)
    ElementTree.indent(root)
    with atomic_write(path) as stream:
        ElementTree.ElementTree(root).write(stream, encoding="utf-8", xml_declaration=True)


def _add_test_case(suite: ElementTree.Element, file: str, outcome: Outcome) -> None:
    """Add a <testcase> for one case's outcome, so that a CI server shows what went wrong and what passed.

    A case that could not be run gets an <error>, and one that failed a check gets a <failure>. The texts of the checks
    that passed go into <system-out>.
    """
    attributes = {"classname": _xml_safe(file), "name": _xml_safe(outcome.name), "time": f"{outcome.seconds:.6f}"}
    case = ElementTree.SubElement(suite, "testcase", attributes)
    if outcome.error:
        tag, problem = "error", _xml_safe(str(outcome.error))
    else:
        tag, problem = "failure", _xml_safe("\n".join(outcome.failures))  # empty if every check passed
    if problem:
        first_line = problem.partition("\n")[0]
        ElementTree.SubElement(case, tag, message=first_line).text = problem
    passes = [finding.text for finding in outcome.findings if finding.passed]
    if passes:
        ElementTree.SubElement(case, "system-out").text = _xml_safe("\n".join(passes))


def _xml_safe(text: str) -> str:
    """Replace the characters that XML cannot hold: control characters, U+FFFE and U+FFFF. Lines stay lines."""
    # `printable` would replace a line break too, so it is applied to each line.
    return "\n".join(map(printable, text.splitlines())).replace("\ufffe", " ").replace("\uffff", " ")
