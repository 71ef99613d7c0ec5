"""What other simulators' decks contain that netsim skips, and what it must refuse."""

from collections.abc import Iterable

from netsim.errors import Report
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, value_at

GROUND_NAMES = ("0", "gnd", "gnd!")
OPTIONS = (".option", ".options", ".opt")
# Apart from the temperatures, none of these can change a linear sweep.
SKIPPED_CARDS = (
    *OPTIONS,
    *(".print", ".probe", ".save", ".backanno", ".temp", ".lin", ".graph", ".width", ".wave", ".watch", ".csparam"),
    *(".tran", ".op", ".dc", ".tf", ".noise", ".four", ".fft", ".disto", ".pz", ".sens", ".hb", ".meas", ".measure"),
    *(".ic", ".nodeset", ".savebias", ".loadbias", ".protect", ".unprotect", ".prot", ".unprot", ".preprocess"),
    *(".probe64", ".probe/csdf", ".autoconverge", ".stimulus", ".mc", ".wcase"),
)
UNSUPPORTED_ELEMENTS = {
    "a": "an XSPICE or special-function device",
    "d": "a diode",
    "j": "a junction FET",
    "m": "a MOSFET",
    "n": "a compiled device",
    "q": "a bipolar transistor",
    "u": "a distributed RC line or a digital device",
    "w": "a switch or a W line",
    "y": "a TXL line or a Xyce device",
    "z": "a MESFET",
}
_CHANGING_OPTIONS = ("rshunt", "cshunt", "gshunt", "gshdc", "rseries", "addresistors")
HSPICE_GROUNDS = ("ground", "!gnd")


def is_option(card: Card) -> bool:
    return card.keyword.lstrip(".") in ("option", "options", "opt", "preprocess", "set")


def check_options(cards: Iterable[Card], report: Report) -> None:
    for card in filter(is_option, cards):
        for index, word in enumerate(card.words):
            value = "".join(card.words[index + 1 : index + 3]).lower()
            if (word.lower() in _CHANGING_OPTIONS and value != "=0") or word.lower() + value == "parhier=global":
                report.add(card.error(f"the option {word} would change the answer and is not supported", index))


def option_values(cards: Iterable[Card], key: str) -> list[Field]:
    found = []
    for card in filter(is_option, cards):
        for index, word in enumerate(card.words):
            first = index + 1 + (card.words[index + 1 : index + 2] == ["="])
            if word.lower() == key and first < len(card.words):
                found.append(value_at(card, first))
    return found


def ground_names(cards: Iterable[Card]) -> tuple[str, ...]:
    """Xyce's `.preprocess replaceground true` adds one."""
    settings = ([word.lower() for word in card.words if word != "="] for card in cards)
    return (*GROUND_NAMES, "ground") if [".preprocess", "replaceground", "true"] in settings else GROUND_NAMES
