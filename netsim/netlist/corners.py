"""Guesses the frequencies at which a netlist's response may have a corner or a step.

A search over a band assumes a smooth response, and could miss what a table() or an if() of the frequency does, or the
data in a file. So it also looks at these frequencies. A "deck" is a netlist that has been read, and a "card" is one of
its logical lines.
"""

import re
from contextlib import suppress

import numpy as np

from netsim.arrays import Reals
from netsim.errors import NetsimError
from netsim.netlist.deck import Deck
from netsim.netlist.text.parser import parse_cards
from netsim.network.shapes import distinct_frequencies
from netsim.units import HERTZ, read_number

_FREQUENCY = re.compile(r"\b(freq|frequency|hertz)\b", re.IGNORECASE)
# A number with its prefix and unit, such as 2.4GHz or 1e9, that is not the end of a name.
_NUMBER = re.compile(r"(?<![\w.])[0-9.]+(?:[eE][+-]?[0-9]+)?[^\W\d]*")


def corner_frequencies(deck: Deck) -> Reals:
    """Return the frequencies at which the response may have a corner or a step, for a search over a band to sample.

    They are the frequencies of the netlist's data files, and the numbers in formulas such as `if(freq > 1GHz, …)` or
    `table(freq, …)`. The formulas are not analysed. Every number is taken from each line that names the frequency, and
    from the .param lines of the same file. A number that is no frequency only adds a needless sample.
    """
    files = deck.setup.named_files  # the included netlists and the data files that have been read
    numbers = []
    for source in (deck.setup.source, *files.sources.values()):  # the main file, and each included one
        if not _FREQUENCY.search(source.code):  # `code` is the file's text without its comments
            continue
        for card in parse_cards(source):
            text = " ".join(card.words[1:])
            if card.keyword == ".param" or _FREQUENCY.search(text):
                numbers += _numbers_in(text)
    # The "grids" are the frequencies at which each data file gives its S-parameters, and its noise parameters.
    return distinct_frequencies(np.concatenate([numbers, *files.data_grids(), *files.noise_grids()]))


def _numbers_in(text: str) -> list[float]:
    """Return the value of each number in a text that can be read as a frequency."""
    values = []
    for word in _NUMBER.findall(text):
        with suppress(NetsimError):
            if number := read_number(word, HERTZ):
                values.append(number.value)
    return values
