"""Chooses how each element's card is read, by the first letter of its name, and finds the .model that it names.

A *card* is one logical line of a netlist, as a list of words in which "=" is a word of its own. A *field* is a run of
its words that makes one value. `positional` fields have no key, and `named` ones are the values of key=value pairs.
The result of reading is a `Statement`, or a `Call` for an X card that calls a subcircuit.
"""

from typing import NamedTuple

from netsim.elements.blocks import BLOCKS
from netsim.elements.catalogue import ELEMENTS
from netsim.elements.declaration import Element
from netsim.elements.opamp_noise import OPAMP_NOISE
from netsim.elements.printed import PRINTED
from netsim.elements.touchstone_block import TOUCHSTONE_BLOCK
from netsim.errors import Report, did_you_mean
from netsim.netlist.parts.controlled_sources import read_controlled
from netsim.netlist.parts.lumped_cards import read_lumped
from netsim.netlist.parts.ports_and_sources import read_port, read_source
from netsim.netlist.parts.statement import Call, ModelUse, Statement, read_keys, read_statement
from netsim.netlist.parts.touchstone_cards import read_touchstone_block
from netsim.netlist.text.cards import Card
from netsim.netlist.text.definitions import Definition
from netsim.netlist.text.dialects import GROUND_NAMES, UNSUPPORTED_ELEMENTS
from netsim.netlist.text.fields import Field, join_units, split_fields
from netsim.netlist.text.named_files import NamedFiles
from netsim.netlist.text.stock_libraries import UNIVERSAL_OPAMP


class Context(NamedTuple):
    """The surroundings of a card: all that its reading needs from the rest of the netlist."""

    report: Report  # collects the warnings
    named_files: NamedFiles  # reads the Touchstone files that cards name
    definition: Definition  # the subcircuit or main circuit that holds the card; names are looked up from here
    grounds: tuple[str, ...] = GROUND_NAMES  # the node names that mean ground
    scale: Field | None = None  # the value of `.options scale`, which multiplies the l= and w= of an R or a C


def read_element(card: Card, context: Context) -> Statement | Call:
    """Read any element's card, with the reader that suits its kind."""
    letter = card.words[0][0].lower()
    report = context.report
    if letter == "x":
        return _read_x_card(card, context)
    if letter == "p":
        # Ports are normally read elsewhere, once the other parts' nodes are known. A P card arrives here only when
        # the netlist's first line is tried as a part, to see whether it is a title. No nodes are known at that point.
        return read_port(card, other_nodes=(), report=report)
    if letter in ("v", "i"):
        return read_source(card, report)
    if letter in ("b", "e", "f", "g", "h"):
        return read_controlled(card, report)
    element = _element_of(card)
    if element is TOUCHSTONE_BLOCK:
        return read_touchstone_block(card, context.definition, context.named_files, report)
    positional, named = split_fields(card)
    if letter == "k":
        return _read_coupling(card, positional, named, report)
    if letter in ("r", "l", "c"):
        model = _take_lumped_model(card, element, positional, context)
        return read_lumped(card, element, positional, named, model, context.scale, report)

    # What is left is a line or a stub.
    if "zo" in named and "z0" not in named:  # SPICE lets Z0 be spelled with the letter O.
        named["z0"] = named.pop("zo")
    model = _take_line_model(card, element, positional, context)
    statement = read_statement(card, element, positional, named, report, model)
    if model:
        statement.place = card.place()  # for the warnings that arise during a sweep
    return statement


def _read_x_card(card: Card, context: Context) -> Statement | Call:
    """Read an X card, which ends in a subcircuit's name, in a built-in block's, or in a printed part's and a .model's.

    Examples are `X1 a b amplifier`, `X1 a b kinv K=50` and `X1 a b c tee fr4`. A printed part is a piece of circuit
    board, such as a tee, whose .model (its "medium") describes the board. A subcircuit hides a built-in of its name.
    """
    call = Call(card)  # `call.target` is the last word before the keys, which names what is called.
    # netsim has its own text for LTspice's universal op-amp. The only X card in it is the op-amp's input noise.
    if card.source is UNIVERSAL_OPAMP:
        return _read_block(call, OPAMP_NOISE, call.nodes, context.report)
    if call.target.text.lower() == "noiseless" and any(word in BLOCKS or word in PRINTED for word in call.nodes[-2:]):
        # In `X1 a b kinv noiseless`, the last word was taken for the name of what is called, and "kinv" for a node.
        # Split the card again without that word, but keep the whole card, in which the noise analysis looks for it.
        other_words = [word for word in card.words if word.lower() != "noiseless"]
        call = Call(Card(card.source, card.start, other_words))
        call.card = card

    name = call.target.text.lower()
    # `call.nodes` has all the bare words before the last. In `X1 a b c tee fr4` it ends in "tee", and `name` is "fr4".
    follows_printed_part = bool(call.nodes) and call.nodes[-1] in PRINTED
    may_be_built_in = name in BLOCKS or name in PRINTED or follows_printed_part
    if not may_be_built_in or context.definition.find(name):  # `find` looks for a subcircuit of that name.
        return call
    if follows_printed_part and (model := context.definition.find_model(name)):
        return _read_printed(call, model, context)
    if name in BLOCKS:
        # `coupled` is both an ideal block and a printed part. With w= or gap=, the printed one was meant.
        if name in PRINTED and ("w" in call.named or "gap" in call.named):
            raise call.target.error(f"dimensions need a medium; write it as in: {PRINTED[name].usage}")
        return _read_block(call, BLOCKS[name], call.nodes, context.report)

    # What is left is a printed part whose .model is missing or unknown.
    if name in PRINTED:
        raise call.target.error(f"{name} needs a medium after it; write it as in: {PRINTED[name].usage}")
    hint = did_you_mean(name, context.definition.model_names())
    raise call.target.error(f"no .model and no subcircuit is named {call.target.text}{hint}")


def _read_block(call: Call, block: Element, nodes: list[str], report: Report) -> Statement:
    """Turn an X card into the statement of a built-in element that has these nodes."""
    if len(nodes) not in block.pins:
        raise call.target.error(f"{block.name} cannot have {len(nodes)} nodes; write it as in: {block.usage}")
    statement = Statement(call.card, block, nodes)
    read_keys(statement, call.named, report)
    return statement


def _read_printed(call: Call, model: tuple[Card, Definition], context: Context) -> Statement:
    """Read a card such as `X1 a b c tee fr4`, in which the word before the .model names the printed part."""
    *nodes, part_name = call.nodes
    statement = _read_block(call, PRINTED[part_name], nodes, context.report)
    statement.give("model", call.target, _read_model(*model, call.card, statement.element, context.report))
    statement.place = call.card.place()  # for the warnings that arise during a sweep
    return statement


def _element_of(card: Card) -> Element:
    """Return the element that a card's name stands for, or raise an error that says why there is none.

    A name that starts with S is a Touchstone block if the card names a file, and else it must start with STUB.
    """
    name = card.keyword
    letter = name[0]
    stem = name.rstrip("0123456789")  # The name without its number, so that STUV1 gets the hint STUB.
    if letter == "s":
        # A block names its file with file=, or with mname=, which names a .model that has the file.
        has_file_key = any(word.lower() in ("file", "mname") for word in card.words)
        if name.startswith("stub") and not has_file_key:
            return ELEMENTS["stub"]
        names_a_file = has_file_key and "=" in card.words  # With no "=" on the card, that word is no key.
        if not names_a_file:
            hint = did_you_mean(stem, ["STUB"]) or "; switches are not supported"
            raise card.error(f'{card.words[0]} would be a Touchstone block, but has no file="…"{hint}')
    if letter in ELEMENTS:
        return ELEMENTS[letter]
    if letter in UNSUPPORTED_ELEMENTS:
        kind = UNSUPPORTED_ELEMENTS[letter]
        raise card.error(f"{card.words[0]} is {kind}, which is not supported; use a linear model or a Touchstone block")
    starts = [*(element.name for element in ELEMENTS.values()), "X"]
    hint = did_you_mean(stem, starts) or f"; a name starts with one of {' '.join(starts)}"
    raise card.error(f"{card.words[0]} is no known element{hint}")


def _read_coupling(card: Card, positional: list[Field], named: dict[str, Field], report: Report) -> Statement:
    """Read `K1 L1 L2 … 0.9`. The inductors are kept by name, and are looked up once all the cards have been read."""
    # Unless k= is given as a key, the last positional value is k, and the inductors are all those before it.
    inductors = positional if "k" in named else join_units(positional)[:-1]
    if len(inductors) < 2:
        raise card.error(f"{card.words[0]} needs two or more inductors and k, as in: K1 L1 L2 0.9", len(card.words))
    statement = read_statement(card, ELEMENTS["k"], positional[len(inductors) :], named, report)
    statement.references = tuple((field.text.lower(), field) for field in inductors)
    return statement


def _model_candidates(element: Element, positional: list[Field]) -> list[Field]:
    """Return the bare words of a card that could name a .model.

    They follow the fewest nodes that the element takes, `pins[0]`, and are not words such as a stub's `open`.
    """
    after_nodes = positional[element.pins[0] :]
    return [field for field in after_nodes if field.text.lower() not in (*element.flags, "noiseless")]


def _take_lumped_model(
    card: Card, element: Element, positional: list[Field], context: Context
) -> tuple[Field, ModelUse] | None:
    """Read the .model that an R, L or C names before or after its value, and remove its name from `positional`.

    A word that names no model is left, since it may be a parameter that gives the value.
    """
    # The last two words are the value and the model's name, in either order.
    for field in _model_candidates(element, positional)[-2:]:
        if found := context.definition.find_model(field.text):
            positional.remove(field)
            return field, _read_model(*found, card, element, context.report)
    return None


def _take_line_model(
    card: Card, element: Element, positional: list[Field], context: Context
) -> tuple[Field, ModelUse] | None:
    """Read the .model that a line or a stub names after its nodes, and remove its name from `positional`."""
    candidates = _model_candidates(element, positional)
    # `pins` lists the allowed numbers of nodes, from the fewest up. The candidates follow the first pins[0] nodes. If
    # counting them as nodes too gives an allowed number, as in `T1 a 0 b 0`, the card names no model.
    are_all_nodes = element.pins[0] + len(candidates) in element.pins
    if are_all_nodes:
        return None
    field = candidates[-1]
    if found := context.definition.find_model(field.text):
        positional.remove(field)
        return field, _read_model(*found, card, element, context.report)
    # Beside Z0=, in a netlist with no models, the word is more likely a stray node, which gets its own error later.
    may_be_node = "z0" in map(str.lower, card.words) and not context.definition.model_names()
    if may_be_node:
        return None
    hint = did_you_mean(field.text, context.definition.model_names())
    raise field.error(f"no .model is named {field.text}{hint}")


def _read_model(model: Card, owner: Definition, user: Card, element: Element, report: Report) -> ModelUse:
    """Read `.model NAME KIND key=value …` for the card `user`, whose element must take that kind of model.

    `owner` is the subcircuit or main circuit in which the model is defined.
    """
    name_index, kind_index, first_key_index = 1, 2, 3  # among the card's words, of which word 0 is `.model`
    model = model.ungrouped(kind_index)  # It may be written with parentheses, as in `ltra(r=1, l=2)`.
    kinds = {kind.name: kind for kind in element.models}
    kind_name = model.words[kind_index].lower() if len(model.words) > kind_index else ""
    if kind_name not in kinds:
        hint = did_you_mean(kind_name, kinds) or f"; it takes {', '.join(kinds) or 'a value and no model'}"
        raise model.error(f"{user.words[0]} cannot use a model of the kind '{kind_name}'{hint}", kind_index)
    positional, named = split_fields(model, first_key_index)
    statement = read_statement(model, kinds[kind_name], positional, named, report)
    statement.place = model.place(name_index)
    # A subcircuit that has .if blocks is copied for each choice of branches, so `owner` may be a copy. Keep the
    # original, since that is the key by which the model's .param values are looked up later.
    return ModelUse(statement, owner.original)
