"""Reads a netlist's simulator options, and tells which count and which cannot matter.

Options stand on .options lines, and in the `option` and `set` commands of ngspice's .control blocks. netsim uses three
of them, refuses those that would change the circuit in ways that it does not follow, skips those that are known to be
harmless, and warns of the rest. A "card" is one logical line, and a "field" is the words on it that hold one value.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from netsim.errors import Report, did_you_mean
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, value_at

USED_OPTIONS = ("temp", "tnom", "scale")
# Each of these adds elements throughout the circuit.
_REFUSED_OPTIONS = ("rshunt", "cshunt", "gshunt", "gshdc", "rseries", "addresistors")
# Each of the following is known to leave the sweep of a linear circuit as it is.
_CONVERGENCE = (
    "abstol reltol vntol chgtol trtol sstol pivtol pivrel pivot gmin gmindc gminsteps srcsteps srcstepmethod noopiter "
    "noopac noopalter ptrantau ptranmax convlimit convstep convabsstep converge dcon dcstep dccap absv absi relv reli "
    "absvdc relvdc absmos relmos kcltest accurate fast runlvl stepgmin nostepgmin preorder advconv topologycheck "
    "solver sparse klu nomarch autostop brief keepopinfo oldlimit nodedamping absdv reldv epsmin indverbosity"
)
_TRANSIENT = (
    "method maxord xmu lvltim dvdt delmax maxstep mindeltagmin minbreak ramptime interp risetime trytocompact "
    "maxopalter maxevtiter maxclocks minclocks startclocks cptime baudrate autopartial newtrunc"
)
_OTHER_DEVICES = (
    "defl defw defad defas defm defpd defps defnrd defnrs scalm badmos3 wnflag flagloads digmntymx diginitstate"
)
_OUTPUT = (
    "acct noacct list node opts nopage nomod noinit norefvalue nobias noecho noout noreuse expand library width "
    "numdgt measdgt meascplxfmt measform measout ingold post probe csdf psf artist co lis_new limpts limtim "
    "filetype plotwinsize plotreltol plotvntol plotabstol fastaccess savecurrents warn maxwarns nowarn warnlimit "
    "noelck notop nomoremode seed seedinfo search num_threads parhier replaceground removeunused"
)
_HARMLESS_OPTIONS = frozenset(f"{_CONVERGENCE} {_TRANSIENT} {_OTHER_DEVICES} {_OUTPUT}".split())
# Two packages of Xyce, the unit of phases in commands, and the switch that parts/hidden_resistance.py reads
_ALSO_KNOWN = ("device", "parser", "units", "thev_induc")
_ITERATION_LIMIT = re.compile(r"itl[0-9]")
# Xyce's cards start with a package's name. All the options of these packages steer its solvers and its files.
_HARMLESS_PACKAGES = re.compile(r"(timeint|nonlin|linsol|output|restart|hbint|loca|measure|fft|dist)(-\w+)?")
# The pieces of a word between its commas, as in "temp=50,tnom=25". Commas in braces, quotes or parentheses stay.
_BETWEEN_COMMAS = re.compile(r"(?:\{.*\}|'.*'|\([^()]*\)|[^,])+")


class OptionEntry(NamedTuple):
    """One option as it is written, such as `temp=50` or `noacct`."""

    key: Field
    value: Field | None  # None for a flag

    @property
    def name(self) -> str:
        """The option's name in lower case."""
        return self.key.text.lower()

    @property
    def is_refused(self) -> bool:
        """Whether the option would change the circuit in a way that netsim does not support, and so is an error.

        Options such as rshunt= add elements throughout the circuit, unless they are 0. HSPICE's parhier=global
        makes an outer parameter win over a subcircuit's own.
        """
        value = self.value.text.lower() if self.value else ""
        adds_elements = self.name in _REFUSED_OPTIONS and value != "0"
        return adds_elements or (self.name == "parhier" and value == "global")

    @property
    def changes_the_circuit(self) -> bool:
        """Whether the option bears on the answer, so that netsim must either use it or refuse it."""
        return self.is_refused or self.name in USED_OPTIONS


def option_entries(card: Card) -> Iterator[OptionEntry]:
    """Yield each option of a card such as `.options temp=50 noacct`, with its value if it has one.

    A card that sets no options yields nothing, so any card may be passed.
    """
    if card.keyword.lstrip(".") not in ("option", "options", "opt", "preprocess", "set"):
        return
    # Commas separate options as spaces do, as in temp=50,tnom=25. So work on a copy of the card that is split at them.
    words: list[str] = []
    for word in card.words:
        words += _BETWEEN_COMMAS.findall(word)
    card = Card(card.source, card.start, words)
    index = 1  # the word that names the next option
    while index < len(words):
        key = Field(card, index, index)
        has_equals = card.lower_word(index + 1) == "="
        value_index = index + 2 if has_equals else index + 1  # where a value would start
        # The word at `value_index` is the next option's name if an "=" follows it, as temp is in `noacct temp=50`.
        is_next_key = card.lower_word(value_index + 1) == "="
        needs_value = has_equals or key.text.lower() in USED_OPTIONS
        # The "=" may be left out, as in `reltol 1e-3`. But in `noacct nopage`, the second word is the next option.
        # So a word that starts with a letter is taken as a value only if one is needed.
        value = None
        if value_index < len(words) and not is_next_key:
            starts_with_letter = words[value_index][0].isalpha()
            if needs_value or not starts_with_letter:
                value = value_at(card, value_index)
        yield OptionEntry(key, value)
        index = value.last + 1 if value else value_index


def option_values(cards: Iterable[Card], name: str) -> list[Field]:
    """Return every value that the cards give to the option `name`, such as "temp", in their order. The last counts."""
    return [entry.value for card in cards for entry in option_entries(card) if entry.name == name and entry.value]


def check_options(cards: Sequence[Card], report: Report) -> None:
    """Refuse the options that would change the answer, and warn of those that are unknown or overruled."""
    for card in cards:
        entries = list(option_entries(card))
        for entry in entries:
            if entry.is_refused:
                report.add(entry.key.error(f"the option {entry.key.text} would change the answer and is not supported"))
            elif entry.name in USED_OPTIONS and entry.value is None:
                report.warn(f"{entry.key.text} is skipped, as it has no plain value", entry.key.place())
        # No name is unknown on these two cards: `set` may make a variable of any name, and Xyce's .preprocess has
        # keywords of its own.
        if entries and card.keyword not in ("set", ".preprocess"):
            _warn_of_unknown_options(entries, report)
    # Warn of an option such as temp= that .options lines set more than once. The .control commands are not compared.
    dot_cards = [card for card in cards if card.is_dot_card]
    for name in USED_OPTIONS:
        warn_of_overruled(name, option_values(dot_cards, name), report)


def warn_of_overruled(name: str, values: Sequence[Field], report: Report) -> None:
    """Warn where a setting is given several different values, of which the last counts."""
    if len({value.text.lower() for value in values}) > 1:
        report.warn(f"{name} is set again; this value is the one used", values[-1].place())


def _warn_of_unknown_options(entries: list[OptionEntry], report: Report) -> None:
    """Give one warning for all the options on a card that netsim does not know, since they might change the answer."""
    # Xyce names a group of options first, as in `.options timeint reltol=1e-3`. Some groups, which it calls packages,
    # only steer its solvers and its files, so none of their options needs a warning.
    if entries[0].value is None and _HARMLESS_PACKAGES.fullmatch(entries[0].name):
        return
    known = {*_HARMLESS_OPTIONS, *USED_OPTIONS, *_REFUSED_OPTIONS, *_ALSO_KNOWN}
    unknown = [entry.key for entry in entries if entry.name not in known and not _ITERATION_LIMIT.fullmatch(entry.name)]
    if unknown:
        names = ", ".join(key.text for key in unknown)
        report.warn(
            f"skipped, as netsim does not know whether it would change the answer: {names}"
            + did_you_mean(unknown[0].text, USED_OPTIONS),
            unknown[0].place(),
        )
