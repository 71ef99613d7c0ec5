"""Reads ports in every simulator's spelling, and the independent V and I sources that some of them start from.

A port is `P1 a 0 Z0=50`, ngspice's `V1 a 0 dc 0 ac 1 portnum 1 z0 50`, or a P card that has a source's words too.
LTspice's .net card instead turns a source and a load into ports. What a source emits, its *stimulus*, plays no part in
the S-parameters, so those words are only skipped here.

A *card* is one logical line of a netlist, as a list of words in which "=" is a word of its own. A source's name is word
0, and its nodes are words 1 and 2. A *field* is a run of words that makes one value. A `Statement` is an
element's card after reading.
"""

import re
from collections.abc import Container
from itertools import pairwise

from netsim.elements.catalogue import ELEMENTS
from netsim.elements.port import PORT
from netsim.errors import Report, did_you_mean
from netsim.netlist.parts.statement import Statement, read_keys, read_statement
from netsim.netlist.parts.stimulus import WAVEFORMS, is_spaced_unit, warn_of_replaced_ac_values, with_words_apart
from netsim.netlist.parts.unused_keys import is_plain_zero
from netsim.netlist.parts.words import AFTER_TWO_NODES, skip_equals, word_at
from netsim.netlist.text.cards import Card
from netsim.netlist.text.dialects import GROUND_NAMES
from netsim.netlist.text.fields import Field, join_units, split_fields, value_at

_ANY_NUMBER = 1_000_000  # stands for no limit, since a waveform such as PWL may have any number of values
# The words that describe a stimulus, each with the most values that may follow it.
_STIMULI = {
    **dict.fromkeys(
        ("dc", "pwr", "freq", "phase", "r", "td", "load", "acmag", "acphase", "file", "wavefile", "chan"), 1
    ),
    **dict.fromkeys(("ac", "distof1", "distof2"), 2),
    **dict.fromkeys(WAVEFORMS, _ANY_NUMBER),
}
# A word such as ac1 or ac0.5, which lacks the space after AC.
_AC_WITHOUT_SPACE = re.compile(r"ac[0-9.]+")
# The words that make a source a port, each with the port's parameter that it sets.
_PORT_KEYS = {"portnum": "port", "port": "port", "z0": "z0"}

# The words of a .net card that have no key, in lower case: "v1", "i(rload) v1" or "v(out, ref) i1".
_NET_ARGUMENTS = re.compile(r"(?:(?P<quantity>[vi]) ?\((?P<output>[^()]*)\) ?)?(?P<source>[vi][^\s()]*)")
# For each port, the key of the .net card that gives its impedance.
_IMPEDANCE_KEYS = {1: "rin", 2: "rout"}
# For each element that can become a port, its own key that gives the impedance otherwise.
_RESISTANCE_KEYS = {"V": "rser", "I": "rpar", "R": "r"}
_LTSPICE_DEFAULT_OHMS = 1.0


def read_source(card: Card, report: Report) -> Statement:
    """Read a V or I card, or a P card that also gives a stimulus. A V card with a port number becomes a port."""
    # A word that "=" follows is a key and no node. So `V1 a dc=5` has only one node.
    nodes_and_next_word = card.words[1 : AFTER_TWO_NODES + 1]
    if len(card.words) < AFTER_TWO_NODES or "=" in nodes_and_next_word:
        raise card.error(f"{card.words[0]} needs 2 nodes", 1)
    card = with_words_apart(card)  # This splits words that run together, as in `DC=0,AC=1`.
    heads = [_head(word) for word in card.words[AFTER_TWO_NODES:]]  # `SIN(0` has the head "sin"
    element = ELEMENTS[card.words[0][0].lower()]
    keys = {key: key for key in element.parameters}  # the parameter that each word sets
    if element.name == "I":
        # LTspice's `I1 a b R=100` is a resistor, so R= is read as Rpar=, the resistance across the source. That does
        # not hold if the card has Rpar= itself, or a PWL waveform, for which r= is the time from which it repeats.
        has_r_key = ("r", "=") in pairwise(heads)
        if has_r_key and "rpar" not in heads and "pwl" not in heads:
            keys["r"] = "rpar"
    else:  # A V or a P card can be a port.
        keys |= _PORT_KEYS

    found = _find_settings(card, keys, report)
    if "port" in found:
        element = PORT
    elif "z0" in found and element is not PORT:
        z0 = found.pop("z0")
        report.warn(f"{card.words[0]} has z0 but no portnum, so it is a short and no port", z0.place())
    statement = Statement(card, element, [word.lower() for word in card.words[1:3]])
    for key, field in found.items():
        if key not in element.parameters:
            raise field.error(f"{key} does not go with portnum; a port's impedance is its z0")
        statement.read(key, field, report)
    warn_of_replaced_ac_values(card, report)
    _warn_of_misleading_words(statement, heads, report)
    return statement


def _head(word: str) -> str:
    """Return a word in lower case and up to any parenthesis, so that `SIN(0` gives "sin"."""
    return word.lower().partition("(")[0]


def _find_settings(card: Card, keys: dict[str, str], report: Report) -> dict[str, Field]:
    """Scan the words after a source's nodes for settings such as `z0 50` or `Rser=1`, and skip the stimulus.

    `keys` maps each wanted word to the parameter that it sets. The result has the values by parameter. An unknown key
    is an error, and a value that belongs to nothing gets a warning.
    """
    words = card.words
    found: dict[str, Field] = {}
    index = AFTER_TWO_NODES
    depth = 0  # of the open parentheses, within which all is skipped
    values_left = 1  # how many more values the stimulus may have; the first needs no word, and is the DC value
    while index < len(words):
        word = words[index].lower()
        head = _head(word)
        if is_spaced_unit(words, index):  # such as the V of `DC 5 V`
            index += 1
            continue
        if depth != 0:  # Skip a stimulus's values up to the closing parenthesis.
            depth += word.count("(") - word.count(")")
            index += 1
            continue
        if word in keys:  # A wanted setting: keep its value, and go on after that.
            first = skip_equals(words, index + 1)
            if first >= len(words) or keys[word] in found:
                raise card.error(f"{words[index]} needs a value, and may be given once", index)
            found[keys[word]] = field = value_at(card, first)
            index = field.last + 1
            values_left = 0
            continue

        if head in _STIMULI:
            # A word such as AC or SIN starts a stimulus. Values in parentheses are skipped by `depth`, not counted.
            has_parentheses = "(" in word or word_at(words, index + 1).startswith("(")
            values_left = 0 if has_parentheses else _STIMULI[head]
        elif word[0].isalpha() and (values_left <= 0 or _looks_like_a_key(words, index, keys)):
            # An unknown name passes only as a .param that gives the stimulus one of its values.
            raise card.error(f"{words[0]} has no key {words[index]}{did_you_mean(word, [*keys, *_STIMULI])}", index)
        elif word != "=":  # This is a value, or the start of a group of them.
            if word[0] != "(":
                value = value_at(card, index)
                index = value.last
                if values_left <= 0 and not is_plain_zero(value):
                    report.warn(f"'{value.text}' is left over, and is not used", value.place())
            values_left -= 1
        # Count only the parentheses round a stimulus's values. Those of a value such as max(a, b) were skipped with it.
        may_open_group = word[0] == "(" or head in _STIMULI
        if may_open_group:
            depth += word.count("(") - word.count(")")
        index += 1
    return found


def _looks_like_a_key(words: list[str], index: int, keys: dict[str, str]) -> bool:
    """Tell whether an unknown word is a misspelt key, and not a .param that gives the stimulus a value.

    It is if "=" follows it, or if it resembles one of the keys and a number follows it.
    """
    following = word_at(words, index + 1)
    return following == "=" or (following[:1].isdigit() and bool(did_you_mean(words[index], keys)))


def _warn_of_misleading_words(statement: Statement, heads: list[str], report: Report) -> None:
    """Warn of the skipped words from which a user may expect an effect on the sweep.

    `heads` are the words after the nodes, in lower case and up to any parenthesis.
    """
    card, kind = statement.card, statement.element.name
    # LTspice's `I1 a b R=100` is a resistor, unless the card has Rpar= too. Otherwise r= is only the time from which a
    # PWL waveform repeats.
    is_r_a_resistance = kind == "I" and "rpar" not in heads

    def warn(text: str, position: int) -> None:
        """Warn at the word that has this position among the heads."""
        report.warn(text, card.place(AFTER_TWO_NODES + position))

    for position, (head, following) in enumerate(pairwise(heads)):
        if (head, following) == ("r", "=") and "pwl" not in heads and not is_r_a_resistance:
            key = {"P": "Z0", "V": "Rser", "I": "Rpar"}[kind]
            warn(f"r= only repeats a PWL waveform; a resistance is {key}=", position)
        elif (head, following) == ("phase", "=") and kind != "P":
            warn("phase= is not the AC phase, and is skipped; that follows the magnitude, as in: AC 1 45", position)
        elif following == "load" and kind == "I" and head not in ("=", "dc", "ac"):
            # LTspice's flag `load` makes a current source act as a resistor at low voltages, which is not simulated.
            # After "=", DC or AC, the word would be the name of a .param instead.
            warn("load is skipped, which is right only where the source has more than 0.5 V across it", position + 1)
    # The first word after the nodes is read as the DC value, even where it looks like `ac1` or like a port's Z0.
    first = word_at(heads, 0)
    if _AC_WITHOUT_SPACE.fullmatch(first):
        warn(f"this is read as the name of a DC value; for an AC value, write AC {first.removeprefix('ac')}", 0)
    elif card.keyword[0] == "p" and "z0" not in heads and first.startswith(tuple("123456789")):
        written = card.words[AFTER_TWO_NODES]
        warn(f"beside a stimulus this is a DC value, and the port has 50 Ω; did you mean Z0={written}?", 0)


def read_port(card: Card, other_nodes: Container[str], report: Report) -> Statement:
    """Read a P card, which has one node or two.

    In `P1 a 75`, the last word is Z0, unless `other_nodes` shows that something else is connected to a node 75.
    """
    has_stimulus = any(_head(word) in ("dc", "ac", *WAVEFORMS) for word in card.words[AFTER_TWO_NODES:])
    if has_stimulus:
        return read_source(card, report)
    positional, named = split_fields(card)
    after_first_node = join_units(positional[1:])
    if len(after_first_node) == 1 and "z0" not in named:
        word = after_first_node[0].text.lower()
        looks_like_a_value = word[0] in "0123456789.{'"
        if looks_like_a_value and word not in GROUND_NAMES and word not in other_nodes:
            statement = Statement(card, PORT, [positional[0].text.lower()])
            statement.read("z0", after_first_node[0], report)
            read_keys(statement, named, report)
            return statement
    return read_statement(card, PORT, positional, named, report)


def warn_of_unused_net_cards(used: Card, others: list[Card], report: Report) -> None:
    """Warn that only the first of LTspice's .net cards, `used`, makes ports. Cards that just repeat it are let pass."""
    descriptions = []
    for card in others:
        text = " ".join(card.words)
        if text.lower() != " ".join(used.words).lower():
            file = "" if card.source is used.source else f" of {card.source.name}"
            descriptions.append(f"'{text}' on line {card.place().line}{file}")
    if descriptions:
        unused = " or ".join(descriptions)
        report.warn(f"only this .net card is used, not {unused}; to use another, put it first", used.place())


def apply_net_card(card: Card, statements: list[Statement], grounds: Container[str], report: Report) -> None:
    """Apply LTspice's `.net [I(Rload) | V(out[,ref])] V1 [Rin=…] [Rout=…]` to the main circuit's statements, in place.

    The source V1 becomes port 1. Port 2 replaces the resistor Rload, or is added between the nodes out and ref.
    """
    positional, named = split_fields(card)
    arguments = _NET_ARGUMENTS.fullmatch(" ".join(field.text for field in positional).lower())
    if not arguments or set(named) - {"rin", "rout"}:
        raise card.error("write this as in: .net I(Rload) V1, or: .net V(out) V1 Rin=50 Rout=50", 1)

    def replace_by_port(number: int, name: str, letters: str, description: str) -> None:
        """Put a port in place of the named part, whose element must be one of those letters."""
        index = next((k for k, part in enumerate(statements) if part.card.keyword == name), None)
        if index is None or statements[index].element.name not in letters:
            raise card.error(f"the main circuit has no {description} named {name}", 1)
        part = statements[index]
        statements[index] = _make_port(card, number, part.nodes, part, grounds, report)

    replace_by_port(number=1, name=arguments["source"], letters="VI", description="source")
    quantity = arguments["quantity"]
    if quantity is None:
        if "rout" in named:
            report.warn("Rout= does nothing without an output, as in: .net V(out) V1", named["rout"].key_place())
        return
    names = arguments["output"].replace(",", " ").split()
    most_names = 2 if quantity == "v" else 1  # V(…) takes one or two nodes, and I(…) one resistor
    if not 1 <= len(names) <= most_names:
        raise card.error("write the output as I(Rload), V(out) or V(out,ref)", 1)
    if quantity == "i":
        replace_by_port(number=2, name=names[0], letters="R", description="resistor")
    else:
        nodes = names if len(names) == 2 else [names[0], "0"]  # V(out) is measured from ground, node "0".
        statements.append(_make_port(card, number=2, nodes=nodes, replaced=None, grounds=grounds, report=report))


def _make_port(
    net_card: Card, number: int, nodes: list[str], replaced: Statement | None, grounds: Container[str], report: Report
) -> Statement:
    """Return the statement of port 1 or 2 between two nodes. If one of them is ground, it becomes the minus node.

    Its impedance is the .net card's Rin= or Rout=, or else the resistance of the part that it replaces, or else 1 Ω.
    """
    positional, named = split_fields(net_card)
    if nodes[0] in grounds:
        nodes = nodes[::-1]
    port = Statement(replaced.card if replaced else net_card, PORT, nodes)

    own_resistance = None
    if replaced:
        resistance_key = _RESISTANCE_KEYS[replaced.element.name]
        # A port has no place for anything else, such as a source's Cpar=, which would be lost in silence.
        has_other_values = any(value != 0 for key, value in replaced.arguments.items() if key != resistance_key)
        if has_other_values:
            name = replaced.card.words[0]
            raise replaced.card.error(f".net makes {name} a port, which can have a resistance and nothing more")
        own_resistance = replaced.field(resistance_key)
        replaces_source = number == 1
        if own_resistance and replaces_source and is_plain_zero(own_resistance):
            own_resistance = None  # LTspice takes Rser=0 on a source to mean that no resistance is given.

    impedance_key = _IMPEDANCE_KEYS[number]
    # `port.give` records a value with the word that messages should point at. No word states the port's number or the
    # default 1 Ω, so those point at the source's name on the .net card.
    source_name = positional[-1]
    if impedance := named.get(impedance_key) or own_resistance:
        port.read("z0", impedance, report)
    else:
        text = f"port {number} has no resistance, so it is 1 Ω as in LTspice; add {impedance_key.title()}=50"
        report.warn(text, net_card.place())
        port.give("z0", source_name, _LTSPICE_DEFAULT_OHMS)
    port.give("port", source_name, float(number))
    return port
