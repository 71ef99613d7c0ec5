"""Warns of what a netlist asks for and does not get: other analyses, measurements, files, and outputs beside ports.

netsim runs one frequency sweep, and skips much that a netlist for another simulator may hold. Nothing that a user would
miss may be dropped in silence. A "deck" is a netlist, and a "card" is one of its logical lines: a "dot card" such as
.tran, or a command of the script in ngspice's .control blocks.
"""

import re
from collections.abc import Sequence

from netsim.errors import Report
from netsim.netlist.directives.output_cards import SHOWING, asks_for_outputs, names_a_sweep
from netsim.netlist.text.cards import Card
from netsim.netlist.text.control_script import SWEEPS, ControlScript
from netsim.netlist.text.dialects import OTHER_ANALYSES

# A user may well expect these of a small-signal simulator, so they get a warning even beside a sweep.
_ADVICE = {
    "noise": "; for the noise figure of a circuit with ports, use -m nf",
    "sens": "; use netsim sens",
    "mc": "; use netsim yield",
    "wcase": "; use netsim yield",
    "pz": "",
    "disto": "",
}
_WRITING_COMMANDS = ("wrdata", "write", "wrs2p")
# The keys of .lin that only say how its numbers are printed
_LAYOUT_KEYS = ("sparcalc", "format", "dataformat", "width", "precision", "spardigit", "freqdigit", "modelname")
# The start of a voltage or a current, such as "v(" or "vdb(". "im(" is left out, since it may be an imaginary part.
_PROBE = re.compile(r"(?<![\w.])(v(db|[mprigt])?|i(db|[prigt])?) ?\(", re.IGNORECASE)


def warn_of_skipped_requests(dot_cards: Sequence[Card], script: ControlScript, report: Report) -> None:
    """Warn of the requests that netsim skips: other analyses, .meas, writing files, and the settings of .lin.

    Analyses, measurements and files get one warning for each kind, at its first card, so that the user is not flooded.
    """
    cards = [*dot_cards, *(command.card for command in script.commands)]
    has_sweep = bool(script.sweeps)
    _warn_of_analyses(cards, report, has_sweep=has_sweep)
    if measurements := [card for card in cards if _measures_the_sweep(card, has_sweep=has_sweep)]:
        report.warn(
            f"{_subject(measurements)} skipped; for a value use --at or --marker, and for a limit use .spec",
            measurements[0].place(),
        )
    if writers := list(filter(_writes_a_file, cards)):
        report.warn("no file that the deck names is written; use -o, as in: -o out.csv", writers[0].place())
    for card in dot_cards:
        if card.keyword == ".lin":
            _warn_of_lin_settings(card, report)


def _warn_of_lin_settings(card: Card, report: Report) -> None:
    """Warn of each setting of a .lin card, HSPICE's request for S-parameters, that asks for more than plain S."""
    for key, value, index in _settings_of(card):
        asks_for_nothing_more = value in ("0", "s", "ss")  # it is turned off, or it is single-ended S
        # The layout of the printed numbers does not matter, and a file's name has had a warning of its own.
        if key not in (*_LAYOUT_KEYS, "file", "filename") and not asks_for_nothing_more:
            report.warn(f"{card.words[index]}= is skipped; the result is the ports' plain S", card.place(index))


def warn_of_outputs_beside_ports(dot_cards: Sequence[Card], script: ControlScript, report: Report) -> None:
    """Warn once if a netlist with ports has a line such as `.print ac v(out)`, since only S-parameters are shown."""
    # Gather the directives. netsim does show its own form of .plot, such as `.plot db(S21)`, so only a .plot in
    # SPICE's form, such as `.plot ac v(out)`, can need the warning.
    cards = [card for card in dot_cards if card.keyword != ".plot" or names_a_sweep(card)]
    # Add the .control commands, except those after an analysis such as tran, which show that analysis's results.
    is_other_analysis = False
    for command in script.commands:
        runs_an_analysis = command.name in (*SWEEPS, "run", *OTHER_ANALYSES)
        if runs_an_analysis:
            is_other_analysis = command.name in OTHER_ANALYSES
        elif not is_other_analysis:
            cards.append(command.card)
    for card in cards:
        # .print and .plot show their outputs, unlike .save. asks_for_outputs is false for `.print tran …`.
        shows_the_sweep = card.keyword in SHOWING and asks_for_outputs(card)
        if shows_the_sweep and _PROBE.search(" ".join(card.words[1:])):
            report.warn(
                "this is not shown, as a deck with ports shows its S-parameters; "
                "for a voltage or a current with 1 W at port 1, use -m, as in: -m 'V(out)'",
                card.place(),
            )
            return


def _warn_of_analyses(cards: Sequence[Card], report: Report, *, has_sweep: bool) -> None:
    """Warn of the analyses that netsim skips, such as .noise and .tran.

    Those in _ADVICE, such as .noise, always get a warning. The others, such as .tran and .op, get one only if the
    netlist has no frequency sweep. If it has one, they are plainly meant for another tool.
    """
    first_cards: dict[str, Card] = {}  # by the analysis's name
    for card in cards:
        name = card.keyword.lstrip(".")
        if name in OTHER_ANALYSES or name in _ADVICE:
            first_cards.setdefault(name, card)
    for name, card in first_cards.items():
        if name in _ADVICE:
            text = f"{card.words[0]} is skipped, and only the frequency response is worked out{_ADVICE[name]}"
            report.warn(text, card.place())
    others = [card for name, card in first_cards.items() if name not in _ADVICE]
    if others and not has_sweep:
        names = " and ".join(card.words[0] for card in others)
        verb = "is" if len(others) == 1 else "are"
        report.warn(
            f"{names} {verb} skipped, and only the frequency response is worked out; "
            "to choose its frequencies, add a card such as: .ac dec 50 10 1meg",
            others[0].place(),
        )


def _measures_the_sweep(card: Card, *, has_sweep: bool) -> bool:
    """Return whether a card is a .meas of the frequency sweep.

    In LTspice a .meas need not name its analysis. Such a card is taken to measure the sweep, if the deck has one.
    """
    if card.keyword not in (".meas", ".measure", "meas"):
        return False
    analysis = card.lower_word(1)
    return analysis in SWEEPS or (has_sweep and analysis not in OTHER_ANALYSES)


def _writes_a_file(card: Card) -> bool:
    """Return whether a card would make another simulator write results to a file that the card names."""
    if card.keyword in (".lin", ".print"):
        is_of_sweep = card.keyword == ".lin" or asks_for_outputs(card)  # and not, say, `.print tran …`
        return is_of_sweep and any(key in ("file", "filename") for key, _, _ in _settings_of(card))
    is_redirected = card.keyword == "print" and any(word[0] == ">" for word in card.words)  # `print out > file.txt`
    return is_redirected or card.keyword in _WRITING_COMMANDS


def _settings_of(card: Card) -> list[tuple[str, str, int]]:
    """Return (key, value, index of the key's word) for each key=value on a card, with the texts in lower case."""
    words = [word.lower() for word in card.words]
    settings = []
    # A setting is three words: the key, "=" and the value. Word 0 is the card's keyword.
    for index in range(1, len(words) - 2):
        key, separator, value = words[index : index + 3]
        if separator == "=":
            settings.append((key, value, index))
    return settings


def _subject(cards: Sequence[Card]) -> str:
    """Return the start of a sentence about these cards: ".meas is", or "this .meas and 2 more are"."""
    name = cards[0].words[0]
    return f"{name} is" if len(cards) == 1 else f"this {name} and {len(cards) - 1} more are"
