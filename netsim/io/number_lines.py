"""Reads many lines of numbers at once. This is the fast path of the Touchstone reader.

The values are the very doubles that float() gives for each word. Whatever is unusual raises ValueError. The caller
then reads those lines one by one, which is slow but can say where a fault is.
"""

import re
import struct
from contextlib import suppress
from typing import Any

import numpy as np
import orjson

from netsim.arrays import Flags, Indices, Reals

# The characters of numbers, of white space, and of the words inf and nan.
_EXPECTED_CHARACTERS = b"0123456789+-.eE \t\ninfaINFA"
# The slow path scales a word with Decimal, which rounds beyond so many digits. Longer words are left to it, so that
# both paths give the same value.
_LONGEST_SCALED_WORD = 28

_Characters = np.ndarray[Any, np.dtype[np.uint8]]


class NumberLines:
    """The numbers in a block of text. Every line of it must have its newline, and "!" starts a comment.

    `values` has all the numbers in order, in one flat array.
    """

    def __init__(self, text: bytes) -> None:
        """Find where each word starts and ends, and read its value. Raises ValueError unless all are numbers."""
        if b"!" in text:
            text = _without_comments(text)
        unexpected_characters = text.translate(None, delete=_EXPECTED_CHARACTERS)
        if unexpected_characters:
            raise ValueError("not only numbers")
        # With a space in front and a newline behind, each word has white space on both sides.
        self._characters = np.frombuffer(b" " + text, np.uint8)
        is_in_word = self._characters > ord(" ")
        # An edge is a word's first character, or the white space after its last. The two kinds alternate.
        edges = np.flatnonzero(is_in_word[1:] != is_in_word[:-1]) + 1
        self._word_starts, self._word_ends = edges[::2], edges[1::2]
        self.values = self._parse_words() if len(edges) else np.empty(0)

    def counts(self) -> Indices:
        """Return how many numbers each line has, from which the reader tells where each frequency's data starts."""
        line_ends = np.flatnonzero(self._characters == ord("\n"))
        words_up_to_line_end = np.searchsorted(self._word_starts, line_ends)
        return np.diff(words_up_to_line_end, prepend=0)

    def scaled(self, indices: Indices, exponent: int) -> Reals:
        """Return the values at these indices times 10**exponent, as to turn gigahertz into hertz.

        Multiplying would round a second time. So the exponent is added to the words' text, and that is read again.
        """
        values = self.values[indices]
        if not exponent or not len(indices):
            return values
        scaled_text = _with_exponent(self._text_of_words(indices), exponent)
        # A zero stays as it is, as on the slow path. Otherwise 1e-330, which was read as 0, would be scaled to above 0.
        return np.where(values == 0, values, NumberLines(scaled_text).values)

    def _text_of_words(self, indices: Indices) -> bytes:
        """Return the text of the numbers at these indices, each followed by one space, so that it can be edited.

        Raises ValueError for a number with so many digits that the slow path would scale it to another value.
        """
        starts = self._word_starts[indices]
        sizes = self._word_ends[indices] - starts + 1  # with the white space behind
        if sizes.max() > _LONGEST_SCALED_WORD + 1:
            raise ValueError("too many digits")
        # The words are packed side by side in one NumPy step, which needs the old position of every new character.
        new_ends = np.cumsum(sizes)
        new_starts = new_ends - sizes
        shift_of_character = np.repeat(starts - new_starts, sizes)  # all characters of a word move by the same distance
        old_positions = np.arange(new_ends[-1]) + shift_of_character
        characters: _Characters = self._characters[old_positions]
        characters[new_ends - 1] = ord(" ")  # it may have been a tab or a newline
        return characters.tobytes()

    def _parse_words(self) -> Reals:
        """Return the value of every word.

        The text is rewritten as a JSON list, since orjson is several times quicker than NumPy and rounds as correctly.
        """
        document = self._characters.copy()
        starts = self._word_starts
        first_characters = document[starts]
        # JSON allows no plus sign in front, so it is blanked out. That of "+-1" stays, as this must still be refused.
        pluses = starts[first_characters == ord("+")]
        is_before_minus = document[pluses + 1] == ord("-")
        document[pluses[~is_before_minus]] = ord(" ")
        # The white space before each word becomes a comma, so that " 1 2 3" and its newline become "[1,2,3]".
        document[starts - 1] = ord(",")
        document[starts[0] - 1] = ord("[")  # in place of the first comma
        document[-1] = ord("]")  # in place of the last newline

        values = _json_numbers(document, len(starts))
        if values is None:  # JSON refuses .5 and 5., so they get their missing digit
            values = _json_numbers(_with_digits_around_points(document), len(starts))
        if values is None:  # JSON has no 05 or inf, but NumPy reads those
            line = self._characters.tobytes().replace(b"\n", b" ").decode()
            return np.loadtxt([line], comments=None, ndmin=1)
        # JSON reads "-0" as the integer 0, which has no sign, but float() gives -0.0.
        values[(values == 0) & (first_characters == ord("-"))] = -0.0
        return values


def _with_exponent(words: bytes, exponent: int) -> bytes:
    """Multiply numbers by 10**exponent in their text: with 9, "1.5 2e-3 " becomes "1.5e9 2e6 ".

    Each number must be followed by one space.
    """
    words = words.replace(b"E", b"e")
    suffix = b"e%d " % exponent
    text = words.replace(b" ", suffix)
    if b"e" not in words:
        return text
    # A word that had an exponent now has two, as in 2e-3e9. Each round finds one such ending, here "e-3e9 ", and
    # replaces it throughout the text by the sum, "e6 ". So there are only as many rounds as different exponents.
    two_exponents = re.compile(rb"e([-+]?[0-9]+)" + suffix)
    position = 0
    while found := two_exponents.search(text, position):
        text = text.replace(found[0], b"e%d " % (int(found[1]) + exponent))
        position = found.start()
    return text


def _json_numbers(document: _Characters, count: int) -> Reals | None:
    """Return the numbers of a JSON list as an array, or None unless it is a valid list of `count` numbers."""
    with suppress(orjson.JSONDecodeError, struct.error):
        numbers = orjson.loads(document.data)
        doubles = struct.pack(f"{count}d", *numbers)  # this raises unless there are exactly `count` numbers
        return np.frombuffer(doubles).copy()  # a view of bytes would be read-only
    return None


def _with_digits_around_points(document: _Characters) -> _Characters:
    """Insert the zeros that JSON demands beside a decimal point: ".5" becomes "0.5", and "5." becomes "5.0"."""
    points = np.flatnonzero(document == ord("."))
    has_digit_before = _is_digit(document[points - 1])
    has_digit_after = _is_digit(document[points + 1])
    # A point with a digit on just one side gets a zero on the other. A lone point stays, and is refused.
    zero_positions = np.where(has_digit_before, points + 1, points)
    return np.insert(document, zero_positions[has_digit_before != has_digit_after], ord("0"))


def _is_digit(characters: _Characters) -> Flags:
    """Return for each character whether it is one of 0 to 9."""
    return (characters >= ord("0")) & (characters <= ord("9"))


def _without_comments(text: bytes) -> bytes:
    """Remove everything from each "!" to the end of its line. The newlines stay, so that lines can still be counted."""
    characters = np.frombuffer(text, np.uint8)
    # Cut the text in front of each "!" and each newline. A piece is a comment if it starts with a "!".
    cuts = np.flatnonzero((characters == ord("!")) | (characters == ord("\n")))
    is_piece_kept = np.append(True, characters[cuts] == ord("\n"))  # the True is for the piece before the first cut
    piece_sizes = np.diff(cuts, prepend=0, append=len(text))
    kept: _Characters = characters[np.repeat(is_piece_kept, piece_sizes)]
    return kept.tobytes()
