"""Reads the ports' impedances that the field solver HFSS writes into the comments of a Touchstone file.

Unless its data was renormalised, HFSS follows each frequency's data with a comment such as

    ! Port Impedance 48.2 -0.3 50.1 -0.2

which may continue on further comment lines. Its numbers are pairs of a real and an imaginary part: either one pair for
each port, or the whole P × P matrix. These impedances, and not the option line's R, are what that S refers to.
"""

import re
from array import array

import numpy as np

from netsim.arrays import Complexes, Indices
from netsim.io.touchstone_header import FileLine

# These match "! Port Impedance 50 0" and "! 50 0", and capture the numbers.
_FIRST_LINE = re.compile(r"\s*!\s*port impedance([-+.\deE\s]*)", re.IGNORECASE)
_CONTINUATION = re.compile(r"\s*!([-+.\deE\s]+)")


class PortImpedances:
    """The "Port Impedance" comments of one file. They are gathered as it is read, and checked at its end."""

    def __init__(self, path: str) -> None:
        """Start with no comments. `path` names the file in errors."""
        self._path = path
        self._numbers = array("d")  # those of all the comments, one after another
        # These three have an item for each comment.
        self.lines: list[FileLine] = []  # its first line
        self._points = array("q")  # the index of the frequency that it follows
        self._starts = array("q")  # where it starts in _numbers
        self._last_line_number = -1  # of the latest line that held impedances

    def may_be_in(self, block: str, first_line: int) -> bool:
        """Return whether a block of text, whose first line has this number, may hold a "Port Impedance" comment.

        This quick test spares the reader a look at each line of most blocks. A block may also continue a comment that
        ended the block before it.
        """
        may_continue = first_line == self._last_line_number + 1
        return may_continue or ("!" in block and "mpedance" in block.lower())  # "!" starts a comment

    def read(self, number: int, text: str, point: int) -> None:
        """Store the impedances on a line that has no data, if it starts or continues a "Port Impedance" comment.

        `number` is the line's number in the file, and `point` is the index of the frequency that it follows.
        """
        comment_start = _FIRST_LINE.fullmatch(text)
        found = comment_start
        if not found and number == self._last_line_number + 1:
            found = _CONTINUATION.fullmatch(text)
        if not found:
            return
        line = FileLine(self._path, number, text)
        if comment_start:
            self.lines.append(line)
            self._points.append(point)
            self._starts.append(len(self._numbers))
        self._numbers.extend(line.numbers_of(found[1]))
        self._last_line_number = number

    def as_array(self, points: int, ports: int) -> Complexes:
        """Return each port's impedance at each of the file's `points` frequencies, in the shape (points, ports).

        Raises NetsimError at the first comment that is misplaced, has the wrong numbers, or couples the ports.
        """
        numbers = np.frombuffer(self._numbers)
        starts = np.array(self._starts)
        counts = np.diff(starts, append=len(numbers))  # how many numbers each comment has
        # Comment k must follow frequency k, and hold a pair of finite numbers for each port or each matrix entry.
        follows_wrong_point = np.array(self._points) != np.arange(len(starts))
        is_misplaced = follows_wrong_point | (len(starts) != points)  # with too few or too many, all count as misplaced
        is_malformed = (counts != 2 * ports) & (counts != 2 * ports * ports)
        non_finite_positions = np.flatnonzero(~np.isfinite(numbers))
        # A number belongs to the last comment that starts at or before it.
        comments_with_non_finite = np.searchsorted(starts, non_finite_positions, side="right") - 1
        is_malformed[comments_with_non_finite] = True
        faulty_comments = np.flatnonzero(is_misplaced | is_malformed)
        first_fault = int(faulty_comments[0]) if len(faulty_comments) else len(starts)

        # Read the comments before the first fault, which are normally all. This raises if one of them couples the
        # ports, so that the earliest fault in the file is the one reported.
        impedances = self._own_impedances(starts[:first_fault], counts[:first_fault], ports)
        if first_fault == len(starts):
            return impedances
        line = self.lines[first_fault]
        if is_misplaced[first_fault]:
            raise line.error("port impedances must follow every frequency once, or none")
        raise line.error(f"{ports} ports need {2 * ports} finite numbers here, and there are {counts[first_fault]}")

    def _own_impedances(self, starts: Indices, counts: Indices, ports: int) -> Complexes:
        """Return each port's impedance, (comments, ports), from well-formed comments at the start of `_numbers`.

        `starts` has where each comment begins in `_numbers`, and `counts` how many numbers it has. Where a comment has
        a whole matrix, its diagonal is taken. Raises NetsimError if any other entry is not 0, since netsim's S has one
        independent reference impedance for each port.
        """
        # Join each pair of numbers into one complex impedance. From here on, everything counts impedances.
        impedances = np.frombuffer(self._numbers)[: counts.sum()].view(np.complex128)
        first_of_comment, count_of_comment = starts // 2, counts // 2
        # A plain list has the ports' impedances side by side. A flattened matrix has its diagonal ports + 1 apart.
        spacing = np.where(count_of_comment > ports, ports + 1, 1)
        diagonal = first_of_comment[:, None] + spacing[:, None] * np.arange(ports)  # indices, (comments, ports)

        couples_ports = impedances != 0
        couples_ports[diagonal] = False
        if couples_ports.any():
            comment_of_impedance = np.repeat(np.arange(len(starts)), count_of_comment)
            line = self.lines[comment_of_impedance[couples_ports][0]]
            raise line.error("these reference impedances couple the ports; export the data renormalised")
        return np.asarray(impedances[diagonal])
