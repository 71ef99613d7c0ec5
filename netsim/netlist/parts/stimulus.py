"""Finds the AC magnitude and phase on a V or I card. They are evaluated only where they drive the circuit.

A *card* is one logical line of a netlist, as a list of words in which "=" is a word of its own. A *field* is a run of
words that makes one value. Simulators accept many spellings, such as `AC 1 45`, `AC=1,45`, `AC(1 45)` and `acmag=1`,
and these may stand among a DC value and a waveform such as `SIN(0 1 1k)`.
"""

import re
from collections.abc import Iterator

from netsim.errors import Report
from netsim.netlist.parts.words import AFTER_TWO_NODES, skip_equals, word_at
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, value_at
from netsim.netlist.text.source_text import SourceText

WAVEFORMS = ("sin", "sine", "pulse", "exp", "pwl", "sffm", "am", "trnoise", "trrandom", "tran")
# Words that end an AC value, so that they cannot be a parameter's name there.
_KEYS = ("dc", "ac", "acmag", "acphase", "rser", "rpar", "cpar", "m", "load", "portnum", "z0", "distof1", "distof2")
# What the values after each key are, in their order.
_AC_KEYS = {"ac": ("magnitude", "phase"), "acmag": ("magnitude",), "acphase": ("phase",)}
# A made-up field with the text "1", for a card that has AC but states no magnitude.
_DEFAULT_MAGNITUDE = Field(Card(SourceText("the default AC magnitude", "1"), 0, ["1"]), 0, 0)

# A word that starts a waveform: `SIN`, or `SIN(0`.
_WAVEFORM = re.compile(f"({'|'.join(WAVEFORMS)})($|[(])", re.IGNORECASE)
# The place between a parenthesis and an AC or DC that ends the word, as in the `1k)AC` of `SIN(0 1 1k)AC 1`.
_AFTER_A_WAVEFORM = re.compile(r"(?<=\))(?=[ad]c$)", re.IGNORECASE)
# A pair of parentheses with all that is in it, such as `(0, 1, 1k)`.
_GROUP = re.compile(r"\([^()]*\)")
# A comma, or a closing parenthesis with no space after it.
_MAY_JOIN_WORDS = re.compile(r",|\)\S")
# These have a decimal comma. Nobody means a magnitude and a phase by them.
_DECIMAL_COMMA = re.compile(
    r"""[+-]?(
        0,0*[1-9].*                     # 0,25: a magnitude of 0 has no phase
      | [0-9]+,[1-9]                    # 1,5: a single digit is no likely phase
      | [0-9]+,[0-9]+(?!deg)[a-zµ]+     # 2,25m: a phase has no suffix but deg
    )""",
    re.IGNORECASE | re.VERBOSE,
)


def with_words_apart(card: Card) -> Card:
    """Return a source's card with its run-together words split, so that its readers meet one item in each word.

    `SIN(0 1 1k)AC 1` is split before AC, and `AC 2,45` and `DC=0,AC=1` at their commas.
    """
    # Commas within parentheses, as in `SIN(0, 1, 1k)`, join nothing that must be split, so they are hidden first.
    with_empty_groups = _GROUP.sub("()", " ".join(card.words[AFTER_TWO_NODES:]))
    if not _MAY_JOIN_WORDS.search(with_empty_groups):  # Nearly every card needs no change.
        return card
    words = card.words[:AFTER_TWO_NODES]
    depth = 0  # of the open parentheses
    for whole_word in card.words[AFTER_TWO_NODES:]:
        for word in _AFTER_A_WAVEFORM.split(whole_word):
            # The key that this word belongs to is the previous word, or the one before that if "=" stands between.
            key = (words[-2] if words[-1] == "=" else words[-1]).lower()
            is_file_name = word.startswith('"') or key.endswith("file")  # A comma in a file's name is part of it.
            if "," in word and not is_file_name:
                is_magnitude_and_phase = key == "ac" and not _DECIMAL_COMMA.fullmatch(word)
                words += _split_at_commas(word, depth, splits_digits=is_magnitude_and_phase)
            else:
                words.append(word)
            depth += word.count("(") - word.count(")")
    return Card(card.source, card.start, words)


def _split_at_commas(word: str, depth: int, *, splits_digits: bool) -> list[str]:
    """Split the word at each comma that stands outside brackets and quotes. `depth` brackets are open before it.

    A comma between two digits stays unless `splits_digits` is set, so that a decimal comma is still reported as one.
    """
    pieces = []
    start = 0
    is_quoted = False
    for index, character in enumerate(word):
        if character in "({":
            depth += 1
        elif character in ")}":
            depth -= 1
        elif character == "'":
            is_quoted = not is_quoted
        elif character == "," and depth == 0 and not is_quoted:
            before, after = word[index - 1 : index], word[index + 1 : index + 2]  # each is "" at an end of the word
            is_between_digits = before.isdigit() and after.isdigit()
            if splits_digits or not is_between_digits:
                pieces.append(word[start:index])
                start = index + 1
    pieces.append(word[start:])
    return [piece for piece in pieces if piece]


def ac_fields(card: Card) -> list[Field] | None:
    """Return the source's AC magnitude and, if it has one, its phase. Return None if the card has no AC at all.

    As in ngspice, a phase alone has a magnitude of 1, and of two magnitudes or two phases the later one holds.
    """
    given = dict(_ac_settings(with_words_apart(card)))
    if not given:
        return None
    magnitude = given.get("magnitude", _DEFAULT_MAGNITUDE)
    return [magnitude, given["phase"]] if "phase" in given else [magnitude]


def warn_of_replaced_ac_values(card: Card, report: Report) -> None:
    """Warn of each AC magnitude or phase that a later one on the card replaces."""
    may_have_two_ac_keys = " ".join(card.words[AFTER_TWO_NODES:]).lower().count("ac") >= 2
    if not may_have_two_ac_keys:
        return
    given: dict[str, Field] = {}
    for meaning, field in _ac_settings(card):
        earlier = given.get(meaning)
        is_value = meaning != "key"  # a magnitude or a phase, and not the word AC itself
        if earlier and is_value and earlier.text != field.text:
            report.warn(f"this AC {meaning} is not used; the later one, {field.text}, is", earlier.place())
        given[meaning] = field


def _ac_settings(card: Card) -> Iterator[tuple[str, Field]]:
    """Yield each AC "key", "magnitude" and "phase" on the card with its field, in the card's order.

    The key itself is yielded so that a bare `AC`, which has no values, is noticed too.
    """
    if any(word.lower().startswith("ac(") for word in card.words[AFTER_TWO_NODES:]):
        card = card.ungrouped(AFTER_TWO_NODES)  # Drop the parentheses, so that `AC(1 45)` reads as `AC 1 45`.
    for index, word in enumerate(card.words[AFTER_TWO_NODES:], AFTER_TWO_NODES):
        if meanings := _AC_KEYS.get(word.lower()):
            yield "key", Field(card, index, index)
            yield from zip(meanings, _ac_values_from(card, index + 1), strict=False)  # Values may be left out.


def is_spaced_unit(words: list[str], index: int) -> bool:
    """Return whether this word is a unit that follows its number, as the V of `DC 5 V` does."""
    if index <= AFTER_TWO_NODES or words[index] not in ("V", "A"):
        return False
    # The word before is a plain number if only digits are left without its sign and its decimal point.
    digits_before = words[index - 1].lstrip("+-").replace(".", "", 1)
    return digits_before.isdigit()


def _ac_values_from(card: Card, index: int) -> list[Field]:
    """Return the values, at most two, that start at this word. They end where the next key or waveform begins."""
    words = card.words
    fields: list[Field] = []
    index = skip_equals(words, index)
    while index < len(words) and len(fields) < 2:  # a magnitude and a phase
        word = words[index]
        if word.lower() in _KEYS or _WAVEFORM.match(word) or word_at(words, index + 1) == "=":
            break
        if is_spaced_unit(words, index):
            index += 1
            continue
        # A number or a closed expression does not run on into the next word, so that `AC 1 -90` is not 1 − 90.
        is_number = word[0] in "0123456789.+-" and "(" not in word
        is_one_word = is_number or word[-1] in "}'"
        field = Field(card, index, index) if is_one_word else value_at(card, index)
        fields.append(field)
        index = field.last + 1
    return fields
