"""Reads a suite: the YAML file that lists the cases for `netsim check` and `netsim bench`.

A case is a netlist, perhaps with some values changed. It is checked against a golden, which is a stored result that is
known to be right, and against expectations, which are single values:

    cases:
    - netlist: lowpass.cir
      set: {C1: 2pF}
      golden: lowpass.s2p
      expect:
      - {measure: db(S21), at: 2GHz, value: -3, within: 0.1}

The reader walks PyYAML's tree of nodes, and not the Python objects that it could build. So every error can name its
line and column, and numbers are read by netsim's own rules, with their units.
"""

import os
from collections import Counter
from typing import Any, NamedTuple

import yaml

from netsim import limits
from netsim.elements.parameters import NOT_NEGATIVE, Parameter
from netsim.errors import NetsimError, Place, Report, did_you_mean
from netsim.files import PathName, decode, normalize_text, path_name, plain_line_ends, read_bytes
from netsim.netlist.option_values import parse_option_value
from netsim.netlist.text.source_text import SourceText
from netsim.suites.yaml_tree import parse_yaml_tree, place_of
from netsim.units import ANY_UNIT, HERTZ, unit_written

FORMAT_VERSION = 1
_DEFAULT_TOLERANCE = 1e-9  # for a golden: well above rounding errors, and far below any change to the circuit


class Expectation(NamedTuple):
    """A value that a measure must have at one frequency."""

    measure: str  # as in "db(S21)"
    at: float  # in hertz
    value: float
    within: float  # the greatest difference that passes, in the value's unit
    unit: str  # as written after the value
    written: tuple[str, str]  # the value and `within`, with any units that they name
    place: Place  # in the suite, for messages


class Case(NamedTuple):
    """One entry of a suite. Its paths are ready to open, with the suite's folder before them."""

    name: str  # unique in its suite
    netlist: str
    settings: dict[str, str]  # the values under `set`, as text, by the name of a part or a parameter
    golden: str | None
    tolerance: float  # the greatest difference from the golden that passes
    expectations: list[Expectation]
    place: Place  # in the suite, for messages


def read_suite(path: PathName) -> list[Case]:
    """Read the cases of a suite's file. If several are wrong, the NetsimError lists a fault of each."""
    name = path_name(path)
    text = plain_line_ends(decode(read_bytes(path, limits.NETLIST_BYTES), name))
    source = SourceText(name, text)
    root = parse_yaml_tree(source)
    if root is None:
        raise NetsimError("the suite is empty; it needs a list under cases:", source.place(0))
    # The report collects the errors of all the cases, and raises them together when the block ends.
    with Report() as report:
        return _SuiteReader(source, os.path.dirname(name), report).read_cases(root)


class _SuiteReader:
    """Turns the YAML nodes of one suite into cases. A method raises NetsimError, at its node, if that is wrong."""

    def __init__(self, source: SourceText, folder: str, report: Report) -> None:
        """Prepare to read the suite whose text is `source`."""
        self._source = source  # gives the places for errors
        self._folder = folder  # the suite's, from which its paths start
        self._report = report  # collects the errors

    def read_cases(self, root: Any) -> list[Case]:
        """Read the suite's cases. A faulty one is reported and skipped, so that the user sees the faults of all.

        Cases that share a name are told apart as "name (2)", "name (3)" and so on.
        """
        # `anchors` is never read. It only gives the user a place to define YAML anchors for the cases to share.
        fields = self._read_mapping(root, required=("cases",), optional=("version", "anchors"))
        if "version" in fields:
            self._check_version(fields["version"])
        cases: dict[str, Case] = {}
        copies: Counter[str] = Counter()  # how often each name has been repeated so far
        for node in self._read_list(fields["cases"]):
            try:
                case = self._read_case(node)
            except NetsimError as error:
                self._report.add(error)
                continue
            name = case.name
            while name in cases:
                copies[case.name] += 1
                name = f"{case.name} ({copies[case.name] + 1})"
            cases[name] = case._replace(name=name)
        return list(cases.values())

    def _check_version(self, node: Any) -> None:
        """Refuse a suite that states a version of the format which this netsim does not read."""
        version = self._read_number(node, Parameter("the version", unit=""))
        if version > FORMAT_VERSION:
            raise self._error(node, f"this netsim reads suites of version {FORMAT_VERSION}; upgrade it")
        if version != FORMAT_VERSION:
            raise self._error(node, f"there is no such version; write version: {FORMAT_VERSION}")

    def _read_case(self, node: Any) -> Case:
        """Read one case. With no `name`, it is named after its netlist and its settings."""
        fields = self._read_mapping(
            node, required=("netlist",), optional=("name", "set", "golden", "tolerance", "expect")
        )
        settings = {}
        if "set" in fields:
            settings = {key: self._read_text(value) for key, value in self._read_mapping(fields["set"]).items()}
        setting_texts = [f"{key}={value}" for key, value in settings.items()]
        default_name = " ".join([self._read_text(fields["netlist"]), *setting_texts])  # such as "filter.net C1=10p"
        if "tolerance" in fields and "golden" not in fields:
            raise self._error(fields["tolerance"], "a tolerance needs a golden; an expectation has its own `within`")
        name = self._read_text(fields["name"]) if "name" in fields else default_name
        netlist = self._read_path(fields["netlist"])
        golden = self._read_path(fields["golden"]) if "golden" in fields else None
        tolerance = _DEFAULT_TOLERANCE
        if "tolerance" in fields:
            tolerance = self._read_number(fields["tolerance"], Parameter("the tolerance", bound=NOT_NEGATIVE))
        expectations = []
        if "expect" in fields:
            expectations = [self._read_expectation(item) for item in self._read_list(fields["expect"])]
        return Case(name, netlist, settings, golden, tolerance, expectations, self._place(fields["netlist"]))

    def _read_expectation(self, node: Any) -> Expectation:
        """Read one entry under `expect`: the value that a measure must have at one frequency.

        `within` is the difference that is allowed. If it is written in per cent, it is a share of the value.
        """
        fields = self._read_mapping(node, required=("measure", "at", "value", "within"), optional=())
        # Any unit is accepted for now. Whether it fits the measure is checked when the case is run.
        value = self._read_number(fields["value"], Parameter("value", ANY_UNIT))
        within = self._read_number(fields["within"], Parameter("within", ANY_UNIT, NOT_NEGATIVE))
        value_text = self._read_text(fields["value"])
        within_text = self._read_text(fields["within"])
        if within_text.endswith("%"):
            # "5%" has been read as 0.05 already.
            within *= abs(value)
        return Expectation(
            # normalize_text turns typographic dashes, quotes and spaces into the ASCII ones.
            measure=normalize_text(self._read_text(fields["measure"])),
            at=self._read_number(fields["at"], Parameter("at", HERTZ)),
            value=value,
            within=within,
            unit=unit_written(value_text),
            written=(value_text, within_text),
            place=self._place(fields["measure"]),
        )

    def _read_path(self, node: Any) -> str:
        """Read a file's path, which starts from the suite's folder and may have either kind of slash.

        If no file has the name as written, but one has it with plain dashes and quotes, return that one's path.
        """
        try:
            written = path_name(self._read_text(node)).replace("\\", "/")
        except NetsimError as error:
            raise error.at(self._place(node)) from None
        # A typographic dash or quote may really be in the file's name, or an editor may have put it in the suite.
        path = os.path.join(self._folder, written)
        with_plain_punctuation = normalize_text(written)
        plain_path = os.path.join(self._folder, with_plain_punctuation)
        if not os.path.exists(path) and os.path.exists(plain_path):
            return plain_path
        return path

    def _read_mapping(
        self, node: Any, required: tuple[str, ...] = (), optional: tuple[str, ...] | None = None
    ) -> dict[str, Any]:
        """Return a mapping's value nodes by their keys. Refuse a key that is repeated, missing or unknown.

        A key must be among the `required` or the `optional` ones. If `optional` is None, any key is allowed.
        """
        if not isinstance(node, yaml.MappingNode):
            example = required[0] if required else "NAME"
            raise self._error(node, f"keys with values are expected here, as in {example}: …")
        fields: dict[str, Any] = {}
        for key_node, value in node.value:
            # normalize_text turns typographic dashes, quotes and spaces into the ASCII ones.
            key = normalize_text(self._read_text(key_node))
            if optional is not None:
                self._check_key(key, key_node, (*required, *optional))
            if key in fields:
                raise self._error(key_node, f"{key} is given twice")
            fields[key] = value
        for key in required:
            if key not in fields:
                raise self._error(node, f"the key {key} is missing")
        return fields

    def _check_key(self, key: str, node: Any, known: tuple[str, ...]) -> None:
        """Refuse a key that is not among the known ones, with a hint at what was meant."""
        if key in known:
            return
        if key.endswith(")"):  # in {measure: S(1,1)}, YAML ends the value at the comma, and takes "1)" for a key
            hint = "; put a measure with a comma in quotes"
        else:
            hint = did_you_mean(key, known) or f"; the keys are {', '.join(known)}"
        raise self._error(node, f"{key} is no key here{hint}")

    def _read_list(self, node: Any) -> list[Any]:
        """Return the nodes of a list, which must not be empty."""
        if not isinstance(node, yaml.SequenceNode) or not node.value:
            raise self._error(node, "a list of one or more entries is expected here, each starting with -")
        return list(node.value)

    def _read_text(self, node: Any) -> str:
        """Return a single value as it was written, which must not be empty."""
        if not isinstance(node, yaml.ScalarNode) or not node.value:
            raise self._error(node, "one value is expected here")
        return str(node.value)

    def _read_number(self, node: Any, parameter: Parameter) -> float:
        """Read a number as a netlist would, such as "2GHz". `parameter` gives its name, its unit and its bounds."""
        try:
            return float(parse_option_value(parameter.name, self._read_text(node), parameter))
        except NetsimError as error:
            problem = error.messages[0].text
            # The netlist's parser takes a word such as "abc" for an unknown .param. A suite has none, so reword that.
            if problem.startswith("no parameter"):
                problem = f"{parameter.name} must be a number"
            raise self._error(node, problem) from None

    def _place(self, node: Any) -> Place:
        """Return where a node stands in the suite's file."""
        return place_of(node, self._source)

    def _error(self, node: Any, text: str) -> NetsimError:
        """Make an error that points at this node."""
        return NetsimError(text, self._place(node))
