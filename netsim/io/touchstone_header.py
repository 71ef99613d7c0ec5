"""Reads what a Touchstone file says about its data: the option line and the keywords.

Every version has an option line, such as "# GHz S MA R 50". Version 2 adds keywords in brackets, such as
"[Number of Ports] 4". Both may be in any letter case, and are kept here in lower case. touchstone_rows.py passes such
lines to a `Header`, and reads the numbers itself.
"""

import math
import re
from typing import NamedTuple

from netsim import limits
from netsim.errors import NetsimError, Place, did_you_mean, warn
from netsim.network.mixed_mode import Mode

_UNIT_EXPONENTS = {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9, "thz": 12}
# For each word of an option line, the field of `Options` that it sets.
_OPTION_FIELDS = {
    **dict.fromkeys(_UNIT_EXPONENTS, "unit"),
    **dict.fromkeys("syzhg", "form"),
    **dict.fromkeys(("db", "ma", "ri"), "notation"),
}

# The keywords, by what follows them: one of a few words, a whole number, a list on one or more lines, or nothing.
_CHOICE_KEYWORDS = {
    "version": ("2.0", "2.1", "2"),
    "two-port data order": ("12_21", "21_12"),
    "matrix format": ("full", "lower", "upper"),
}
_COUNT_KEYWORDS = ("number of ports", "number of frequencies", "number of noise frequencies")
LIST_KEYWORDS = ("reference", "mixed-mode order")
_SECTION_KEYWORDS = ("network data", "noise data", "begin information", "end information", "end")
_KEYWORDS = (*_CHOICE_KEYWORDS, *_COUNT_KEYWORDS, *LIST_KEYWORDS, *_SECTION_KEYWORDS)

_DECIMAL_COMMA = r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?"  # as in 0,5 or 1,5e9
_R_BEFORE_NUMBER = r"\br\s*=?\s*(?=[0-9.])"  # the start of r50, r=50 or r = 50
_PORTS_IN_EXTENSION = r"\.[syzhg]([0-9]{1,9})p$"  # the 4 of .s4p
_MODE = "[dc][0-9]{1,4},[0-9]{1,4}|s[0-9]{1,4}"  # d1,2 or c1,2 or s3


class FileLine(NamedTuple):
    """One line of a Touchstone file. It reads the numbers on it, and makes errors that point at one of its words."""

    path: str
    number: int  # counted from 1
    text: str

    def place(self, word: str = "") -> Place:
        """Return the place for a message to point at: this word on the line, or else the start of the line's text."""
        # A whole word follows a space, "#" or "]", and ends at a space or "!". It may also start or end the line.
        whole_word = rf"(?<![^\s#\]]){re.escape(word)}(?![^\s!])"
        found = re.search(whole_word, self.text, re.IGNORECASE) if word else None
        column = found.start() if found else len(self.text) - len(self.text.lstrip())
        underlined_characters = max(1, len(word))
        return Place(self.path, self.number, column + 1, self.text, underlined_characters)  # columns count from 1

    def error(self, text: str, word: str = "") -> NetsimError:
        """Return an error with this text, which points at the word."""
        return NetsimError(text, self.place(word))

    def number_of(self, word: str) -> float:
        """Return the value of one word of this line, or raise NetsimError."""
        try:
            if word.isascii() and "_" not in word:  # float() would also take 1_000, and the digits of other scripts
                return float(word)
        except ValueError:
            pass
        if re.fullmatch(_DECIMAL_COMMA, word):
            raise self.error(f"{word} has a decimal comma; Touchstone needs a point", word)
        raise self.error(f"'{word}' is not a number", word)

    def numbers_of(self, text: str) -> list[float]:
        """Return the values of all words in `text`, a part of this line. Raises NetsimError if one is no number.

        All are first converted in one go, which is quicker. Only if that fails does `number_of` look for the faulty
        one.
        """
        try:
            if text.isascii() and "_" not in text:  # float() would also take 1_000, and the digits of other scripts
                return list(map(float, text.split()))
        except ValueError:
            pass
        return list(map(self.number_of, text.split()))

    def resistance_of(self, word: str) -> float:
        """Return the ohms of a reference resistance on this line, which must be finite and above 0."""
        ohms = self.number_of(word)
        if not (math.isfinite(ohms) and ohms > 0):
            raise self.error("a reference resistance must be above 0", word)
        return ohms


class Options(NamedTuple):
    """The settings of an option line, with the defaults that the format gives them."""

    unit: str = "ghz"  # of the frequencies
    form: str = "s"  # which matrix the file holds: s, y, z, h or g
    notation: str = "ma"  # each pair is magnitude and angle (ma), decibels and angle (db), or real and imaginary (ri)
    resistances: tuple[float, ...] = (50.0,)  # the reference in ohms: one for all ports, or one for each

    @property
    def exponent(self) -> int:
        """The power of ten that turns the file's frequencies into hertz."""
        return _UNIT_EXPONENTS[self.unit]


def read_options(line: FileLine, text: str) -> Options:
    """Read an option line, whose words may come in any order. `text` starts at its "#" and has no comment."""
    given: dict[str, str] = {}  # the word for each field of Options, as in {"unit": "ghz"}
    resistances: list[float] = []
    has_r = False  # whether the word R has been seen; it may come only once
    is_after_r = False  # whether a number here would be a resistance
    spaced_text = re.sub(_R_BEFORE_NUMBER, "r ", text[1:].lower())  # "r50" and "r=50" become "r 50"
    for word in spaced_text.split():
        starts_like_number = word[0] in "0123456789.+-"
        if word == "r" and not has_r:
            has_r = is_after_r = True
        elif word in _OPTION_FIELDS:  # a word such as "ghz", which the table maps to its field, here "unit"
            is_after_r = False
            earlier = given.setdefault(_OPTION_FIELDS[word], word)
            if earlier != word:
                raise line.error(f"{word.upper()} contradicts {earlier.upper()}", word)
        elif is_after_r and starts_like_number:  # R may have a value for each port
            resistances.append(line.resistance_of(word))
        elif word not in ("ohm", "ohms"):  # the unit, as in "R 50 ohm", is passed over
            raise line.error(f"'{word}' does not belong in an option line, such as: # GHz S MA R 50", word)
    if has_r and not resistances:
        raise line.error("the reference resistance is missing after R", "r")

    defaults = Options()
    return Options(
        unit=given.get("unit", defaults.unit),
        form=given.get("form", defaults.form),
        notation=given.get("notation", defaults.notation),
        resistances=tuple(resistances or defaults.resistances),
    )


class Header:
    """The options and keywords of one file, gathered as its lines are read. Each dictionary is keyed by the keyword."""

    def __init__(self, path: str) -> None:
        """Start with the format's default options and no keywords."""
        self.path = path
        self.options = Options()
        self.option_line: FileLine | None = None
        self.lines: dict[str, FileLine] = {}  # where each keyword stands
        self.choices: dict[str, str] = {}  # the word after a keyword such as [Matrix Format]
        self.counts: dict[str, int] = {}  # the number after a keyword such as [Number of Ports]
        self.lists: dict[str, list[tuple[FileLine, str]]] = {}  # the words of a list, each with its line

    @property
    def is_version_2(self) -> bool:
        """Whether the file has a [Version] keyword, which version 1 lacks."""
        return "version" in self.choices

    def add_options(self, line: FileLine, text: str, *, has_data: bool) -> None:
        """Store the settings of an option line. Only the first such line counts, and a later one that differs warns.

        `has_data` says that data has been read already. Other options would change its meaning, and raise NetsimError.
        """
        options = read_options(line, text)
        if has_data and options != self.options:
            raise line.error("this option line comes after data that was read with other options; move or remove it")
        if self.option_line is None:
            self.options, self.option_line = options, line
        elif options != self.options:
            warn(f"this option line is ignored; the one on line {self.option_line.number} holds", line.place())

    def add_keyword(self, line: FileLine, text: str) -> str:
        """Check and store a line such as "[Number of Ports] 4", and return its keyword in lower case.

        `text` is the line from its opening bracket on, without any comment.
        """
        name, bracket, rest = text[1:].partition("]")
        keyword = " ".join(name.lower().replace("_", " ").split())
        if not bracket or keyword not in _KEYWORDS:
            hint = did_you_mean(f"[{keyword}]", (f"[{known}]" for known in _KEYWORDS))
            raise line.error(f"[{name}] is no Touchstone keyword{hint}")
        may_repeat = keyword in ("begin information", "end information")
        if keyword in self.lines and not may_repeat:
            raise line.error(f"[{name}] is on line {self.lines[keyword].number} already")
        if keyword != "version" and not self.is_version_2:
            raise line.error(f"[{name}] needs [Version] 2.0 above it")
        self.lines[keyword] = line

        words = rest.lower().split()
        if keyword in LIST_KEYWORDS:
            self.lists[keyword] = [(line, word) for word in words]
        elif keyword in _CHOICE_KEYWORDS:
            if len(words) != 1 or words[0] not in _CHOICE_KEYWORDS[keyword]:
                raise line.error(f"[{name}] takes one of {', '.join(_CHOICE_KEYWORDS[keyword])}")
            self.choices[keyword] = words[0]
        elif keyword in _COUNT_KEYWORDS:
            if not re.fullmatch("[0-9]{1,12}", " ".join(words)):
                raise line.error(f"[{name}] takes a whole number")
            self.counts[keyword] = int(words[0])
        elif words:
            raise line.error(f"nothing may follow [{name}] on its line")
        return keyword

    def stated_ports(self) -> int | None:
        """Return the number of ports that a keyword states, or else the file's extension. None if neither does.

        Raises NetsimError if the number is out of range, or if a file of version 2 lacks the keyword.
        """
        if "number of ports" in self.counts:
            ports = self.counts["number of ports"]
        elif self.is_version_2:
            raise self.lines["version"].error("[Number of Ports] is missing")
        elif found := re.search(_PORTS_IN_EXTENSION, self.path, re.IGNORECASE):
            ports = int(found[1])
        else:
            return None
        if not 1 <= ports <= limits.PORTS:
            raise NetsimError(f"the number of ports must be from 1 to {limits.PORTS:,}", Place(self.path))
        return ports

    def references(self, ports: int) -> list[float]:
        """Return each port's reference resistance in ohms, from [Reference] or else from the option line."""
        if "reference" in self.lists:
            line = self.lines["reference"]
            resistances = [word_line.resistance_of(word) for word_line, word in self.lists["reference"]]
        else:
            line = self.option_line or FileLine(self.path, number=0, text="")  # without one, an error names the file
            resistances = list(self.options.resistances)
            if len(resistances) == 1:  # a single R holds for all ports
                resistances *= ports
        if len(resistances) != ports:
            raise line.error(f"{ports} ports need {ports} reference resistances, and there are {len(resistances)}")
        return resistances

    def modes(self, ports: int) -> list[Mode] | None:
        """Return the modes that [Mixed-Mode Order] gives the rows of the matrix, or None if the file has no such list.

        Each port must be single-ended (S), or in one pair that has both a differential (D) and a common (C) mode.
        """
        if "mixed-mode order" not in self.lists:
            return None
        modes: list[Mode] = []
        for line, word in self.lists["mixed-mode order"]:
            if not re.fullmatch(_MODE, word):
                raise line.error("a mode is written as D1,2 or C1,2 or S3", word)
            indices = [int(number) - 1 for number in word[1:].split(",")]
            # A mode is its letter and two ports, counted from 0. A single-ended one has its port twice.
            modes.append((word[0], indices[0], indices[-1]))

        # Sorting makes the two lists comparable, whatever the order of the modes and of the ports in a pair.
        differential_pairs = sorted(sorted(pair) for kind, *pair in modes if kind == "d")
        common_pairs = sorted(sorted(pair) for kind, *pair in modes if kind == "c")
        paired_ports = [port for pair in differential_pairs for port in pair]
        single_ports = [port for kind, port, _ in modes if kind == "s"]
        pairs_have_both_modes = differential_pairs == common_pairs
        has_each_port_once = sorted(paired_ports + single_ports) == list(range(ports))
        if not (pairs_have_both_modes and has_each_port_once):
            raise self.lines["mixed-mode order"].error("each port must be in one S mode, or in one D and its C mode")
        return modes
