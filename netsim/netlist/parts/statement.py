"""Reads an element's card against the element's declaration, into a `Statement`. Nothing is evaluated yet.

A *card* is one logical line of a netlist, as a list of words in which "=" is a word of its own. A *field* is a run of
its words that makes one value, and knows its place for messages. `positional` fields have no key, and `named` ones are
the values of key=value pairs, by lower-case key. A statement is read once, and evaluated for each instance of its
subcircuit. Warnings go to a `Report`.
"""

from typing import NamedTuple, TypeAlias

from netsim.analysis.result import Result
from netsim.elements.catalogue import ELEMENTS
from netsim.elements.declaration import Element
from netsim.elements.parameters import Parameter
from netsim.errors import NetsimError, Place, Report, did_you_mean
from netsim.netlist.parts.unused_keys import warn_of_unused_keys, written_key
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Expression, Field, Value, ValueList, join_units, read_value, split_fields

# An error message lists at most so many of an element's keys, and so many of its node counts, to stay readable.
_MOST_KEYS_LISTED = 20
_MOST_NODE_COUNTS_LISTED = 3


class ModelUse(NamedTuple):
    """The .model that a card names."""

    statement: "Statement"  # the .model card, read
    owner: object  # the subcircuit's definition in whose scope its values are worked out


# What a card says for one key, before it is evaluated. A bare word is True.
Argument: TypeAlias = float | str | bool | Expression | ValueList | ModelUse


class Statement:
    """An element's card after reading: the element, the names of its nodes in lower case, and its arguments."""

    __slots__ = (
        "_arguments",
        "_fields",
        "card",
        "element",
        "is_constant",
        "is_multiplied_by_model",
        "nodes",
        "place",
        "references",
        "sensed_currents",
        "touchstone",
    )

    def __init__(self, card: Card, element: Element, nodes: list[str], plain_value: float | None = None) -> None:
        """Start a statement with no arguments or, given `plain_value`, with that number as its main value."""
        self.card = card
        self.element = element
        self.nodes = nodes
        # A plain card, such as `R1 a b 50`, keeps its one number bare and has no `_fields`. Two dictionaries for each
        # would be most of a large netlist's memory.
        self._arguments: dict[str, Argument] | float = {} if plain_value is None else plain_value
        self._fields: dict[str, Field] | None = None  # the words that state each argument, by key
        self.is_constant = True  # no argument needs to be evaluated
        # The other elements that it names, each with its field: the inductors of a K, or what a source senses.
        self.references: tuple[tuple[str, Field], ...] = ()
        # These four are copied, under the same names, into the `Values` from which the part is built after evaluation.
        self.is_multiplied_by_model = False  # whether the model's R=, L= or C= multiplies the value, as in PSpice
        self.place: Place | None = None  # where the card stands, for messages that arise during a sweep
        self.sensed_currents = 0  # how many of a controlled source's controls are currents
        self.touchstone: Result | None = None  # the contents of the file that a Touchstone block names

    @property
    def arguments(self) -> dict[str, Argument]:
        """What the card says, by lower-case key and in the order of reading. Its .model stands under "model".

        For a plain card, this is a new dictionary, so a change to it is lost.
        """
        if isinstance(self._arguments, dict):
            return self._arguments
        return {self.element.value or "": self._arguments}  # under the key of the main value, such as "r"

    @property
    def plain_value(self) -> float | None:
        """The number of a card that was read as nodes and one number alone, such as `R1 a b 50`."""
        return None if isinstance(self._arguments, dict) else self._arguments

    @property
    def model(self) -> ModelUse | None:
        """The .model that the card names, if any."""
        use = self._arguments.get("model") if isinstance(self._arguments, dict) else None
        return use if isinstance(use, ModelUse) else None

    @property
    def has_one_value(self) -> bool:
        """Whether the part has a main value that `--set R1=…` can change. A port always has, since Z0 has a default."""
        # `element.value` is the key of the main value, such as "r". ELEMENTS["p"] is the port.
        return self.element.value in self.arguments or self.element is ELEMENTS["p"]

    def field(self, key: str) -> Field | None:
        """Return the words that give a key's value, for a message or for rewriting them. Return None if none do."""
        if self._fields is not None:
            return self._fields.get(key)
        if key == self.element.value and key in self.arguments:  # A plain card has its value in its last word.
            last = len(self.card.words) - 1
            return Field(self.card, last, last)
        return None

    def give(self, key: str, field: Field, value: Argument) -> None:
        """Record a key's value, and the field that states it. Raise an error if the key has a value already."""
        if key in self.arguments:
            raise field.error(f"{self.card.words[0]} has this value twice; remove one")
        self.arguments[key] = value
        if self._fields is None:
            self._fields = {}
        self._fields[key] = field
        if isinstance(value, (Expression, ValueList, ModelUse)):
            self.is_constant = False

    def assume(self, key: str, value: float) -> None:
        """Give the part a value that its card does not state, such as LTspice's default Rser for a coil.

        The dictionary is replaced and not changed, since a plain card such as `L1 a b 1n` has none yet.
        """
        self._arguments = {**self.arguments, key: value}

    def derive(self, key: str, formula: Expression) -> None:
        """Give the part a value that is computed from other keys, as a resistance is from a length and a width.

        No words on the card state that value, so `field` returns None for its key, and nothing can rewrite it.
        """
        self.arguments[key] = formula
        self.is_constant = False
        if self._fields is None:  # With None, `field` would take this for a plain card, and return its last word.
            self._fields = {}

    def sense(self, name: str, field: Field) -> None:
        """Record that this controlled source senses the current in the named element, which is looked up later."""
        self.references += ((name, field),)
        self.sensed_currents += 1

    def read(self, key: str, field: Field, report: Report) -> None:
        """Read a field as the value of one of the element's parameters, and record it."""
        self.give(key, field, read_argument(self.element.parameters[key], field, report))


def read_argument(parameter: Parameter, field: Field, report: Report) -> Value | str:
    """Read the value of a key: a word if the parameter takes one, and otherwise a number or an expression."""
    if parameter.words is None:
        return read_checked_value(parameter, field, report)
    text = field.text.strip("\"'")
    if not parameter.words:  # It takes any text, such as a file's name, whose case matters.
        return text
    if text.lower() not in parameter.words:
        raise field.error(f"{parameter.name} is one of {', '.join(parameter.words)}; it cannot be {text}")
    return text.lower()


def read_checked_value(parameter: Parameter, field: Field, report: Report) -> Value:
    """Read a number and check it against its parameter, or read an expression, which is checked when evaluated."""
    # The units are for checking a suffix such as nH. For a .param, `used_in` has the units of the places that use it.
    value = read_value(field, parameter.unit, report, parameter.used_in)
    if not isinstance(value, Expression):
        try:
            parameter.checked(value)
        except NetsimError as error:
            raise error.at(field.place()) from None
    return value


def read_statement(
    card: Card,
    element: Element,
    positional: list[Field],
    named: dict[str, Field],
    report: Report,
    model: tuple[Field, ModelUse] | None = None,
) -> Statement:
    """Read a card of the usual form: nodes, perhaps the main value, bare words such as `open`, and key=value pairs.

    If the card names a .model, the caller has taken that name out of `positional`, and passes it in `model`.
    """
    # `pins` lists the allowed numbers of nodes in rising order. `flags` are the bare words that the element takes,
    # and `ignored` are those that it accepts only so that other simulators' netlists can be read.
    fewest_nodes, most_nodes = element.pins[0], element.pins[-1]
    bare_words = [
        field for field in positional[fewest_nodes:] if field.text.lower() in (*element.flags, *element.ignored)
    ]
    if bare_words:
        positional = [field for field in positional if field not in bare_words]
    node_count = min(len(positional), most_nodes)
    if node_count not in element.pins:
        counts = " or ".join(map(str, element.pins[:_MOST_NODE_COUNTS_LISTED]))
        text = f"{card.words[0]} needs {counts} nodes and has {node_count}; write it as in: {element.usage}"
        after_last_node = positional[-1].last + 1 if positional else 1  # the index of the word to point at
        raise card.error(text, after_last_node)
    statement = Statement(card, element, [field.text.lower() for field in positional[:node_count]])

    after_nodes = positional[node_count:]
    # `element.value` is the key of the main value, which may follow the nodes with no key, as in `R1 a b 50`.
    if after_nodes and element.value and element.value not in named:
        value_field, *after_nodes = join_units(after_nodes)  # The two words of `3.98 nH` become one field.
        statement.read(element.value, value_field, report)
    if after_nodes:
        stray = after_nodes[0]
        hint = did_you_mean(stray.text, element.flags) or f"; write it as in: {element.usage}"
        raise stray.error(f"'{stray.text}' is not expected here{hint}")
    for field in bare_words:
        _read_bare_word(statement, field, report)
    if model:
        statement.give("model", *model)
    read_keys(statement, named, report)
    return statement


def _read_bare_word(statement: Statement, field: Field, report: Report) -> None:
    """Record a flag such as `open`, or skip a word that only other simulators use.

    On a part's card, the only skipped words that take no value are `noiseless` and `noisy`. Any other, such as `ic`, is
    a key whose value is missing, and gets a warning.
    """
    word = field.text.lower()
    if word in statement.element.flags:
        statement.give(word, field, True)
    elif not statement.card.is_dot_card and word not in ("noiseless", "noisy"):
        report.warn(f"{field.text} is a key with no = and no value here, so it does nothing", field.place())


def read_keys(statement: Statement, named: dict[str, Field], report: Report) -> None:
    """Read a card's key=value pairs into its statement. Raise an error for an unknown key, or for a missing one."""
    element, card = statement.element, statement.card
    for key, field in named.items():
        if key in element.parameters:
            statement.read(key, field, report)
        elif key not in element.ignored:
            names = [parameter.name for parameter in element.parameters.values()]
            hint = did_you_mean(key, names) or f"; it takes {', '.join(names[:_MOST_KEYS_LISTED])}"
            raise NetsimError(f"{card.words[0]} has no key {written_key(field)}{hint}", field.key_place())
    warn_of_unused_keys(element, len(statement.nodes), named, report)
    for key in element.required:
        if key not in statement.arguments:
            missing = _describe_key(element, key)
            raise card.error(f"{card.words[0]} is missing {missing}; write it as in: {element.usage}", len(card.words))


def _describe_key(element: Element, key: str) -> str:
    """Name a key for a message. The main value and the model are usually written with no key, so they get words."""
    if key == "model":
        return "its model"
    if key == element.value:
        return "its value"
    return f"{element.parameters[key].name}="


class Call:
    """An X card, which calls a subcircuit or a built-in block: `X1 a b NAME key=value …`."""

    def __init__(self, card: Card) -> None:
        """Split the card into its nodes, the name of what it calls, and its key=value pairs, which go in `named`."""
        self.card = card
        # PSpice writes the word `params:` before the keys, which is dropped here.
        positional, self.named = split_fields(card.without_params_mark())
        if not positional:
            raise card.error(f"{card.words[0]} names no subcircuit; write it as in: X1 a b NAME", 1)
        self.target = positional[-1]  # the name of what it calls
        self.nodes = [field.text.lower() for field in positional[:-1]]
