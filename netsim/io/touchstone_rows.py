"""Goes through the text of a Touchstone file, and groups its numbers by frequency.

A *point* is a frequency with the numbers of its matrix. It starts a line, and may take several. Rows of noise data may
follow the last point. touchstone_reader.py then turns the numbers into S.

The text comes in blocks of whole lines, and there are two ways to read one. The slow way goes line by line, knows the
whole format, and names the line of any fault. The fast way reads a block with NumPy, but only if it does nothing but
continue the data. At the least doubt it changes nothing, and leaves the block to the slow way.
"""

import io
import math
import re
from array import array
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from netsim import limits
from netsim.arrays import Indices, Reals
from netsim.errors import NetsimError, Place, warn
from netsim.io.number_lines import NumberLines
from netsim.io.touchstone_header import LIST_KEYWORDS, FileLine, Header
from netsim.io.touchstone_impedances import PortImpedances
from netsim.io.unmeasured_marks import names_a_simulator, stated_unmeasured_names

# A row of noise data has the frequency, NFmin in dB, |Γopt|, the angle of Γopt, and Rn.
NOISE_COLUMNS = 5
# This is far beyond any real frequency, and cannot overflow when it is turned into hertz.
_HIGHEST_FREQUENCY = 1e200
# This finds words such as "power definition" or "pseudo-wave definition" in a comment.
_WAVE_DEFINITION = re.compile(r"(power|pseudo|traveling)(?:[- ]waves?)? definition", re.IGNORECASE)


class TouchstoneRows:
    """The header and the raw numbers of a Touchstone file. Making one reads the whole text, or raises NetsimError."""

    def __init__(self, path: str, blocks: Iterable[str]) -> None:
        """Read the text, which comes in blocks of whole lines. `path` names the file, and may give its port count."""
        self.header = Header(path)
        self.ports = 0  # until the number is known
        self.f = array("d")  # each point's frequency in hertz
        self.values = array("d")  # the numbers of all the matrices, as the file has them
        self.noise = array("d")  # the rows of noise data, one after another, with their frequencies in hertz
        self.repeats: dict[int, FileLine] = {}  # by index, the points whose frequency is that of the one before

        # What the comments say:
        self.impedances = PortImpedances(path)  # from the "! Port Impedance …" comments of the simulator HFSS
        self.wave_definition = "traveling"  # or "power" or "pseudo"; it matters only if comments give port impedances
        # Whether a comment names a simulator. Zeros in S are then real, and no placeholders for unmeasured entries.
        self.is_simulated = False
        # The comment that lists the entries of S that were not measured, and their names, such as "S12".
        self.unmeasured: tuple[FileLine, list[str]] | None = None

        # How far the reading has come:
        self._section = ""  # the latest keyword, or "noise data" once that has begun in version 1
        self._numbers_per_point = 0  # without the frequency; 0 while the number of ports is unknown
        self._numbers_in_point = 0  # how many of those the latest point has so far
        self._point_line = FileLine(path, 0, "")  # where the latest point starts
        self._lines_read = 0

        for block in blocks:
            if not self._read_at_once(block):
                self._read_line_by_line(block)
        self._check_end_of_file()

    # The fast way. Each method that returns False has changed nothing.

    def _read_at_once(self, block: str) -> bool:
        """Try to read a block of lines quickly with NumPy, and return whether that worked.

        It works only for a block of plain numbers that continues the network data or the noise data. Otherwise nothing
        is changed, and the caller reads the block line by line.
        """
        knows_size_of_point = self.f and self._numbers_per_point
        is_in_data_section = self._section in ("", "network data", "noise data")  # version 1 has no keywords
        ends_with_whole_line = block.endswith("\n")
        if not (knows_size_of_point and is_in_data_section and ends_with_whole_line):
            return False
        try:
            numbers = NumberLines(block.encode())
        except ValueError:
            return False
        counts = numbers.counts()
        add_block = self._add_noise_block if self._section == "noise data" else self._add_block_of_points
        if not add_block(block, numbers, counts):
            return False
        self._lines_read += len(counts)
        return True

    def _add_noise_block(self, block: str, numbers: NumberLines, counts: Indices) -> bool:
        """Store a block that has nothing but whole rows of noise data, and return True. Otherwise return False.

        `numbers` has the block's parsed numbers, and `counts` how many are on each line.
        """
        is_last_point_whole = self._numbers_in_point == self._numbers_per_point
        has_whole_rows = (counts[counts > 0] == NOISE_COLUMNS).all()  # blank lines and comments count no numbers
        is_in_range = (np.abs(numbers.values) < _HIGHEST_FREQUENCY).all()
        if not (is_last_point_whole and has_whole_rows and is_in_range):
            return False
        # The simulator HFSS writes "! Port Impedance …" comments. A block that may have one is read line by line.
        if self.impedances.may_be_in(block, self._lines_read + 1):
            return False
        rows = numbers.values.reshape(-1, NOISE_COLUMNS).copy()
        try:
            # Each row starts with its frequency. `scaled` multiplies the numbers at these indices by 10**exponent,
            # which turns the file's unit, such as GHz, into hertz.
            rows[:, 0] = numbers.scaled(np.arange(0, rows.size, NOISE_COLUMNS), self.header.options.exponent)
        except ValueError:
            return False
        _extend(self.noise, rows)
        return True

    def _add_block_of_points(self, block: str, numbers: NumberLines, counts: Indices) -> bool:
        """Store a block of well-formed network data, and return True. At any doubt, store nothing and return False.

        A point is a frequency followed by its matrix, and the block may begin and end in the middle of one. `numbers`
        has the block's parsed numbers, and `counts` how many are on each line.
        """
        # The block first completes the latest point. From there, every `stride`-th number is a frequency.
        values = numbers.values
        stride = self._numbers_per_point + 1
        missing_from_latest_point = self._numbers_per_point - self._numbers_in_point
        frequency_indices = np.arange(missing_from_latest_point, len(values), stride)
        numbers_before_line = np.cumsum(counts) - counts
        # A line starts a point if a frequency is due at its first number.
        is_frequency_due = numbers_before_line % stride == missing_from_latest_point
        starts_point = (counts > 0) & is_frequency_due
        point_lines = np.flatnonzero(starts_point)
        if len(point_lines) != len(frequency_indices):  # some frequency would be in the middle of a line
            return False
        # Each entry of the matrix is a pair of numbers. Only version 2 may split one between two lines.
        splits_a_pair = (counts[~starts_point] % 2).any()
        if splits_a_pair and not self.header.is_version_2:
            return False

        # Turn the frequencies into hertz (`exponent` is 9 for a file in GHz), and check that they do not fall.
        if not (np.abs(values[frequency_indices]) < _HIGHEST_FREQUENCY).all():
            return False
        try:
            f = numbers.scaled(frequency_indices, self.header.options.exponent)
        except ValueError:
            return False
        rises = np.diff(f, prepend=self.f[-1])
        repeats = np.flatnonzero(rises == 0)
        # In version 1, noise data begins with a row whose frequency does not rise.
        may_start_noise = (counts[point_lines[repeats]] == NOISE_COLUMNS).any()
        if (rises < 0).any() or may_start_noise:
            return False

        # The block is accepted. Keep the few lines that a message may have to show, and then the numbers.
        if len(repeats):
            lines = block.split("\n")
            for point, index in zip(repeats.tolist(), point_lines[repeats].tolist(), strict=True):
                self.repeats[len(self.f) + point] = self._line_of_block(index, lines[index])
        # The simulator HFSS writes its ports' impedances in comments, and so on lines that count no numbers.
        has_lines_without_numbers = not counts.all()
        if has_lines_without_numbers and self.impedances.may_be_in(block, self._lines_read + 1):
            point_of_line = len(self.f) - 1 + np.cumsum(starts_point)  # the latest point that has started by then
            self._read_impedances(block, counts, point_of_line)
        if len(point_lines):
            index = int(point_lines[-1])  # of the line on which the last point starts
            text = _line_near_end(block, lines_after=len(counts) - 1 - index)
            self._point_line = self._line_of_block(index, text)
        # Each whole point takes `stride` numbers. The remainder is how many the last point has after its frequency.
        self._numbers_in_point = (self._numbers_in_point + len(values)) % stride
        _extend(self.f, f)
        _extend(self.values, np.delete(values, frequency_indices))
        return True

    def _read_impedances(self, block: str, counts: Indices, point_of_line: Indices) -> None:
        """Collect HFSS's "! Port Impedance …" comments from a block that was read at once, which skipped all comments.

        For each line, `counts` has how many numbers it holds, and `point_of_line` the index of the frequency it
        follows.
        """
        lines = block.split("\n")
        without_data = np.flatnonzero(counts == 0)
        for index, point in zip(without_data.tolist(), point_of_line[without_data].tolist(), strict=True):
            self.impedances.read(self._lines_read + index + 1, lines[index] + "\n", point)

    def _line_of_block(self, index: int, text: str) -> FileLine:
        """Return a line of the block being read, with its number in the file, for a later message to point at.

        `index` counts the block's lines from 0, and `text` lacks its newline.
        """
        return FileLine(self.header.path, self._lines_read + index + 1, text + "\n")

    # The slow way.

    def _read_line_by_line(self, block: str) -> None:
        """Read a block that may hold anything: comments, options, keywords, data and faults."""
        for text in io.StringIO(block):
            self._lines_read += 1
            content, comment_mark, comment = text.partition("!")
            if content := content.strip():
                self._read_content(FileLine(self.header.path, self._lines_read, text), content)
            elif comment_mark and self.f:  # a comment among the data may give the latest point's port impedances
                self.impedances.read(self._lines_read, text, len(self.f) - 1)
            elif comment_mark:
                self._read_leading_comment(FileLine(self.header.path, self._lines_read, text), comment)

    def _read_leading_comment(self, line: FileLine, comment: str) -> None:
        """Note what a comment above the data says that bears on its meaning. Most comments say nothing of the kind.

        One may name the definition of the waves, name the simulator that wrote the file, or list the entries of S that
        were not measured. Raises NetsimError if two such lists disagree.
        """
        if found := _WAVE_DEFINITION.search(comment):
            # netsim writes the user's title after "netsim:". Such words in a title mean nothing, so the default holds.
            is_title = "netsim:" in comment
            self.wave_definition = "traveling" if is_title else found[1].lower()
        self.is_simulated |= names_a_simulator(comment)
        names = stated_unmeasured_names(comment)
        if names is None:
            return
        if self.unmeasured:
            earlier_line, earlier_names = self.unmeasured
            if earlier_names != names:
                raise line.error(f"this contradicts line {earlier_line.number}; keep one of the two")
        self.unmeasured = line, names

    def _read_content(self, line: FileLine, content: str) -> None:
        """Read one line as options (#), a [keyword], more items of a keyword's list, or data, and refuse a misplaced
        line.

        `content` is the line's text without its comment. `_section` is the latest [keyword], in lower case.
        """
        if self._section == "begin information":  # everything is passed over, up to [End Information]
            if re.match(r"\[\s*end[ _]+information", content, re.IGNORECASE):
                self._section = "network data" if self.f else "end information"  # data that had begun may go on
        elif self._section == "end":
            raise line.error("only comments may follow [End]")
        elif content[0] == "#":
            self.header.add_options(line, content, has_data=bool(self.f))
        elif content[0] == "[":
            self._section = self.header.add_keyword(line, content)
            may_follow_data = self._section in ("noise data", "begin information", "end")
            if self.f and not may_follow_data:
                raise line.error("this keyword must come before the data")
        elif self._section in LIST_KEYWORDS:  # the list after a keyword such as [Reference] may take several lines
            self.header.lists[self._section] += [(line, word) for word in content.lower().split()]
        elif self.header.is_version_2 and self._section not in ("network data", "noise data"):
            raise line.error("[Network Data] is missing above this line")
        else:
            self._read_numbers(line, content)

    def _read_numbers(self, line: FileLine, content: str) -> None:
        """Read a line of data, which either continues the latest point or starts with a frequency."""
        numbers = line.numbers_of(content)
        # Each entry of the matrix is a pair of numbers, which version 1 never splits between lines. So there, a line
        # with an odd count starts with a frequency.
        is_odd = len(numbers) % 2
        is_first_data_line = not self.f
        if is_first_data_line:
            self._set_ports(self.header.stated_ports() or 0)  # 0 if neither a keyword nor the file's name tells
        elif is_odd and not self._numbers_per_point:
            # This second frequency ends the first point, whose size then tells the number of ports.
            self._infer_ports()

        is_size_known = self._numbers_per_point > 0
        is_point_whole = is_size_known and self._numbers_in_point >= self._numbers_per_point
        if is_first_data_line or is_point_whole:
            frequency_text = content.split(maxsplit=1)[0]
            self._start_row(line, frequency_text, numbers)
        elif is_odd and not self.header.is_version_2:  # a new frequency, though the latest point is not whole
            raise self._wrong_count_error()
        else:  # the line continues the latest point
            self._numbers_in_point += len(numbers)
            self.values.extend(numbers)
        if is_size_known and self._numbers_in_point > self._numbers_per_point:
            raise self._wrong_count_error()

    def _start_row(self, line: FileLine, word: str, numbers: list[float]) -> None:
        """Read a line that starts with a frequency, whose text is `word`: a new point, or a row of noise data."""
        f = numbers[0]
        if not abs(f) < _HIGHEST_FREQUENCY:  # written so, this refuses NaN too
            raise line.error(f"{word} is not a frequency", word)
        exponent = self.header.options.exponent  # the power of ten of the file's unit, such as 9 for GHz
        if exponent and f:
            f = float(Decimal(word).scaleb(exponent))  # multiplying the float would round a second time

        # Version 1 has no keyword for noise data. That begins where a two-port's frequency stops rising.
        is_version_1_two_port = self.ports == 2 and not self.header.is_version_2
        stops_rising = self.f and f <= self.f[-1]
        if is_version_1_two_port and stops_rising and len(numbers) == NOISE_COLUMNS:
            self._section = "noise data"
        if self._section == "noise data":
            if len(numbers) != NOISE_COLUMNS:
                raise line.error(f"a row of noise data has {NOISE_COLUMNS} numbers, and this has {len(numbers)}")
            self.noise.extend([f, *numbers[1:]])
            return

        if self.f and f < self.f[-1]:
            raise line.error(f"this frequency is below the one on line {self._point_line.number}; sort the rows", word)
        if self.f and f == self.f[-1]:
            self.repeats[len(self.f)] = line
        self.f.append(f)
        self.values.extend(numbers[1:])
        self._point_line = line
        self._numbers_in_point = len(numbers) - 1

    def _set_ports(self, ports: int) -> None:
        """Set the number of ports, and from it how many numbers follow each frequency. 0 means not yet known.

        Each entry takes two numbers. The file has all ports² entries, or a triangle of ports·(ports + 1)/2.
        """
        is_full = self.header.choices.get("matrix format", "full") == "full"
        self.ports = ports
        self._numbers_per_point = 2 * ports * ports if is_full else ports * (ports + 1)

    def _infer_ports(self) -> None:
        """Work out the number of ports from the size of the first point, for a file that states it nowhere."""
        ports = math.isqrt(self._numbers_in_point // 2)  # a point has two numbers for each of ports² entries
        if 2 * ports * ports != self._numbers_in_point or not 1 <= ports <= limits.PORTS:
            raise self._point_line.error("these numbers fit no port count; name the file .s1p, .s2p …")
        self._set_ports(ports)

    def _wrong_count_error(self) -> NetsimError:
        """Return the error for a latest point that has too few or too many numbers."""
        if not self._numbers_per_point:
            return self._point_line.error("these numbers fit no port count")
        needed, found = self._numbers_per_point, self._numbers_in_point
        return self._point_line.error(f"a {self.ports}-port needs {needed} numbers after this frequency, not {found}")

    def _check_end_of_file(self) -> None:
        """Raise NetsimError unless there is data, its last point is whole, and its counts are those of the header."""
        if not self.f:
            raise NetsimError("there is no network data in this file", Place(self.header.path))
        if self._section == "begin information":
            line = self.header.lines["begin information"]
            warn("[End Information] is missing, so the rest of the file is passed over", line.place())
        if not self._numbers_per_point:
            self._infer_ports()
        if self._numbers_in_point != self._numbers_per_point:
            raise self._wrong_count_error()
        actual_counts = {
            "number of frequencies": len(self.f),
            "number of noise frequencies": len(self.noise) // NOISE_COLUMNS,
        }
        for keyword, count in actual_counts.items():
            stated_count = self.header.counts.get(keyword)
            if stated_count is not None and stated_count != count:
                raise self.header.lines[keyword].error(f"the file has {count}; is it cut short, or was it edited?")


def _line_near_end(block: str, lines_after: int) -> str:
    """Return the line that is followed by so many more lines, without splitting the whole block."""
    pieces_from_end = lines_after + 2  # also the line itself, and the empty piece after the block's final newline
    return block.rsplit("\n", pieces_from_end)[-pieces_from_end]


def _extend(numbers: "array[float]", more: Reals) -> None:
    """Append a NumPy array's doubles as raw bytes, which is far quicker than appending them one by one."""
    numbers.frombytes(more.tobytes())
