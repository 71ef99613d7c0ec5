"""Writes tables of numbers as text, quickly, for the CSV and Touchstone writers.

Each number gets the shortest form that reads back to the same double. orjson does that for a whole array far more
quickly than Python does for one number after another, so a table is written as a JSON list and then repunctuated.
"""

from collections.abc import Iterator

import numpy as np

from netsim.arrays import Reals

# A megabyte of doubles: enough to hide the cost of each NumPy call, while the temporary arrays stay small.
_NUMBERS_AT_ONCE = 1 << 17


def point_chunks(points: int, numbers_per_point: int) -> Iterator[slice]:
    """Split the frequency points into consecutive slices, so that a large file can be handled in little memory."""
    size = max(1, _NUMBERS_AT_ONCE // numbers_per_point)
    return (slice(start, start + size) for start in range(0, points, size))


def table_text(table: Reals, separator: bytes, wrap_after: list[int] | None = None) -> bytes:
    """Return a line of text for each row of the table, with a one-byte separator between its numbers.

    After each of the columns in `wrap_after`, a row continues on a new, indented line.
    """
    import orjson

    json_list = orjson.dumps(np.ascontiguousarray(table).ravel(), option=orjson.OPT_SERIALIZE_NUMPY)
    # Turn "[1,2,3]" into "1,2,3,", so that one comma follows each number.
    characters = np.frombuffer(json_list, dtype=np.uint8)[1:].copy()
    characters[-1] = ord(",")

    # Replace each comma by what follows its column. A wrap takes three bytes, so a CR holds its place at first.
    after_column = np.full(table.shape[1], ord(separator), dtype=np.uint8)
    after_column[wrap_after or []] = ord("\r")
    after_column[-1] = ord("\n")
    characters[characters == ord(",")] = np.tile(after_column, len(table))
    text = characters.tobytes().replace(b"\r", b"\n  ")

    # JSON wrote null for each nan, inf and -inf. Each null becomes a %s, which is filled with the true text in order.
    non_finite = [repr(value).encode() for value in table[~np.isfinite(table)].tolist()]
    if non_finite:
        return text.replace(b"null", b"%s") % tuple(non_finite)
    return text
