"""Cuts a line that asks for outputs, such as `plot db(out) ph(out) xlog title "gain"`, into those outputs.

The words that only steer another tool, such as xlog and the title here, are left out. outputs.py gives the pieces their
meaning. A "card" is one logical line: a "dot card" such as .print, or a command of ngspice's .control block, which has
no dot. A "field" is a run of a card's words.
"""

import re

from netsim.netlist.directives.plot_and_spec import measure_fields
from netsim.netlist.text.cards import Card
from netsim.netlist.text.control_script import SWEEPS
from netsim.netlist.text.dialects import OTHER_ANALYSES
from netsim.netlist.text.fields import Field

_DRAWING_COMMANDS = ("plot", "asciiplot", "gnuplot", "hardcopy")
_NAMING_A_FILE_FIRST = ("gnuplot", "hardcopy", "wrdata", "write")
# These show their outputs. The others only keep them for a viewer.
SHOWING = (".print", ".plot", ".graph", "print", *_DRAWING_COMMANDS, "wrdata")
_KEEPING = (".probe", ".probe64", ".probe/csdf", ".save", "save", "write")
# The words of a drawing command that are no output, each with the number of words that belong to it.
_DRAWING_WORDS = {
    **dict.fromkeys(("xlimit", "ylimit", "xl", "yl", "xindices", "xind"), 2),
    **dict.fromkeys(("xlabel", "ylabel", "title", "xdelta", "ydelta", "xdel", "ydel", "xcompress", "xcomp"), 1),
    **dict.fromkeys(("xlog", "ylog", "loglog", "linear", "lingrid", "nogrid", "polar", "smith", "smithgrid"), 0),
    **dict.fromkeys(("linplot", "combplot", "pointplot", "retraceplot", "noretraceplot", "samep", "nointerp"), 0),
}
# The start of a plot's limits, such as "(0," or "(-60 ,".
_LIMITS = re.compile(r"\([-+ ]*[0-9.]\w* ?,")
# A text in double or single quotes, or else any one character.
_STRING_OR_CHARACTER = re.compile(r"\"[^\"]*\"|'[^']*'|.")


def asks_for_outputs(card: Card) -> bool:
    """Return whether a card names outputs, and is not marked as being for another analysis, as `.print tran` is."""
    if card.keyword not in (*SHOWING, *_KEEPING):
        return False
    return not (card.is_dot_card and card.lower_word(1) in OTHER_ANALYSES)


def names_a_sweep(card: Card) -> bool:
    """Return whether a directive names the sweep's analysis first, as SPICE's `.plot ac …` and `.print sp …` do.

    That tells them from netsim's own `.plot db(S21)`, whose outputs start straight after the keyword.
    """
    return card.is_dot_card and card.lower_word(1) in SWEEPS


def output_fields(card: Card) -> list[Field]:
    """Return a field for each output that a card names, such as db(out) and ph(out) in `plot db(out), ph(out) xlog`.

    Spaces or commas stand between the outputs. Settings such as xlog, and the x axis of `y vs x`, are left out.
    """
    # The outputs start after the keyword, or one word later in `.plot ac …` and in `wrdata FILE …`.
    first = 2 if names_a_sweep(card) or card.keyword in _NAMING_A_FILE_FIRST else 1
    card = _with_commas_apart(card, first)  # each comma between outputs becomes a word of its own
    fields: list[Field] = []
    for start, end in _runs_of_outputs(card, first):  # each run of words that has no comma or setting in it
        # measure_fields cuts words into formulas up to the end of a card, so give it a card that ends with this run.
        up_to_end_of_run = Card(card.source, card.start, card.words[:end])
        for field in measure_fields(up_to_end_of_run, start):
            is_first_of_run = field.first == start
            if not is_first_of_run and _are_one_output(fields[-1], field):
                # The two pieces are one output with a space in it, as in `mag (out)`, so join them.
                fields[-1] = Field(card, fields[-1].first, field.last)
            else:
                fields.append(Field(card, field.first, field.last))
    if card.keyword not in _DRAWING_COMMANDS:
        return fields
    # In `y vs x`, neither vs nor the x axis after it is an output. The first field always is one.
    outputs = fields[:1]
    for field in fields[1:]:
        is_vs = field.text.lower() == "vs"
        follows_vs = card.lower_word(field.first - 1) == "vs"
        if not (is_vs or follows_vs):
            outputs.append(field)
    return outputs


def _are_one_output(before: Field, field: Field) -> bool:
    """Return whether two neighbouring pieces of a card are one output that has a space in it.

    `mag (out)` is one, but `out (0,1)` is not, since (0,1) gives the plot's limits. `a -b` is one output, a minus b, in
    a .control command, but two in a directive such as .print.
    """
    if field.text[0] == "(":
        return before.text.isidentifier() and not _LIMITS.match(field.text)
    return field.text[0] == "-" and not field.card.is_dot_card


def _with_commas_apart(card: Card, first: int) -> Card:
    """Return the card with each comma between outputs as a word of its own, from word `first` on.

    So the word `v(a,b),v(c)` becomes the three words `v(a,b)`, `,` and `v(c)`. A comma within brackets or quotes stays.
    """
    words = card.words[:first]
    open_brackets = 0
    for word in card.words[first:]:
        pieces = [""]
        for token in _STRING_OR_CHARACTER.findall(word):  # a whole quoted string, or else one character
            if token in "({[":
                open_brackets += 1
            elif token in ")}]":
                open_brackets -= 1
            if token == "," and open_brackets <= 0:
                pieces += [",", ""]  # the comma, and the start of the next piece
            else:
                pieces[-1] += token
        words += filter(None, pieces)
    return Card(card.source, card.start, words)


def _runs_of_outputs(card: Card, first: int) -> list[tuple[int, int]]:
    """Return the ranges of words, from `first` on, that lie between commas and settings, and so hold only outputs.

    Each is (the index of its first word, the index after its last), and may be empty. In `plot a b xlog c`, the ranges
    are those of `a b` and of `c`.
    """
    runs = []
    start = index = first
    while index < len(card.words):
        if skipped := _count_non_output_words(card, index):
            runs.append((start, index))
            index += skipped
            start = index
        else:
            index += 1
    return [*runs, (start, len(card.words))]


def _count_non_output_words(card: Card, index: int) -> int:
    """Return how many words to skip at `index` because they name nothing to show, or 0 within an output.

    A comma is skipped, and so is a setting that only steers another tool, such as `xlimit 1 10`, `format=csv` or the
    `col` of `print col`.
    """
    word = card.lower_word(index)
    is_layout_of_print = card.keyword == "print" and index == 1 and word in ("col", "line")
    if word == "," or is_layout_of_print:
        return 1
    if card.is_dot_card:  # a directive's settings have the form key=value
        next_two_words = "".join(card.words[index + 1 : index + 3])  # "=" is a word of its own, so this may be "=csv"
        is_key = next_two_words.startswith("=")
        if not is_key:
            return 0
        # HSPICE's gain=par('…') names an output, so only `gain =` is skipped. Xyce's format=csv is a setting.
        is_named_output = re.search(r"[({']", next_two_words)  # a bracket or a quote shows that the value is a formula
        return 2 if is_named_output else 3  # the key and the "=", or those two and the value
    if word.startswith(">"):  # as in `print out > file.txt`; the rest of the command names the file
        return len(card.words) - index
    if card.keyword in _DRAWING_COMMANDS and word in _DRAWING_WORDS:
        return 1 + _DRAWING_WORDS[word]  # the word itself and its values
    return 0
