"""Sorts a netlist's lines into the main circuit and its subcircuits, and takes its .param and .func lines apart.

A "card" is one logical line, as a list of words. A "dot card" is a directive such as .param; the others are elements. A
"field" is the run of a card's words that holds one value. Nothing is evaluated here, so a fault in a library's unused
subcircuit does no harm.
"""

import re
from collections.abc import Iterable, Iterator

from netsim import limits
from netsim.errors import NetsimError, Report, did_you_mean
from netsim.netlist.text.cards import Card
from netsim.netlist.text.dialects import OTHER_ANALYSES, SKIPPED_CARDS
from netsim.netlist.text.fields import Field, split_fields, value_at
from netsim.netlist.text.options import option_entries

# These may stand only in the main circuit.
DIRECTIVES = (".sp", ".ac", ".title", ".net", ".global", ".drive", ".plot", ".spec", ".step", ".vary", ".tol")
FUNCTION_CARDS = (".func", ".function")
PARAMETER_CARDS = (".param", ".params", ".global_param", *FUNCTION_CARDS)
CONDITION_CARDS = (".if", ".elseif", ".else", ".endif")
# The name of a parameter or a function: a letter or "_", and then letters, digits, "_" and dots.
_NAME = re.compile(r"[^\W0-9][\w.]*")
# A function's name and its arguments, as in "f(x, y)".
_SIGNATURE = rf"({_NAME.pattern}) ?\(([\w, ]*)\)"
# The point between a signature and a body that follows with no space, as in "f(x){2*x}".
_BEFORE_BODY = r"(?<=\))(?=[{'])"


class Definition:
    """The main circuit or a subcircuit. Its cards are read only if it is used."""

    def __init__(self, card: Card | None, parent: "Definition | None", *, is_ltspice: bool = False) -> None:
        """Start an empty definition, which `add` fills. A subcircuit takes `is_ltspice` from its parent."""
        self.card = card  # its .subckt line; the main circuit has none
        self.parent = parent  # the definition within which this one is written
        # Whether LTspice wrote the main file. Its conventions, such as a coil's default resistance, then apply, also in
        # the included files, since LTspice would read those too.
        self.is_ltspice: bool = parent.is_ltspice if parent else is_ltspice
        self.elements: list[Card] = []
        self.dot_cards: list[Card] = []
        # These two are by lower-case name. They hold lists, since a name may be defined more than once.
        self.subcircuits: dict[str, list[Definition]] = {}
        self.models: dict[str, list[Card]] = {}
        self.contents: list[Card | Definition] = []  # all of those, in the file's order
        self.has_conditions = False  # whether it has .if cards whose branches are still to be chosen
        self.original = self  # for a copy that holds one choice of .if branches, the definition as it is written
        self.lacks_end = False  # whether its .ends is missing

    def add(self, item: "Card | Definition") -> None:
        """Append a card or an inner subcircuit, and file it with the others of its kind."""
        self.contents.append(item)
        if isinstance(item, Definition):
            self.subcircuits.setdefault(item.name.lower(), []).append(item)
        elif not item.is_dot_card:
            self.elements.append(item)
        elif item.keyword == ".model":
            self.models.setdefault(item.lower_word(1), []).append(item)
        else:
            self.dot_cards.append(item)
            self.has_conditions |= item.keyword in CONDITION_CARDS

    def keep_only(self, contents: "list[Card | Definition]") -> None:
        """Replace all the cards and subcircuits by `contents`, the ones that remain once each .if is evaluated."""
        self.contents = []
        self.elements = []
        self.dot_cards = []
        self.subcircuits = {}
        self.models = {}
        self.has_conditions = False
        for item in contents:
            self.add(item)

    @property
    def name(self) -> str:
        """The subcircuit's name as the file spells it, or "" for the main circuit."""
        return self.card.words[1] if self.card else ""

    def outward(self) -> Iterator["Definition"]:
        """Yield this definition, then the one that it is written in, and so on out to the main circuit."""
        definition: Definition | None = self
        while definition:
            yield definition
            definition = definition.parent

    def cards(self, *keywords: str) -> list[Card]:
        """Return this definition's own dot cards that have one of the keywords, in the file's order."""
        return [card for card in self.dot_cards if card.keyword in keywords]

    def header(self) -> tuple[list[str], dict[str, Field]]:
        """Read a line such as `.subckt amp in out gain=2`, and return its pins' names and its parameters' defaults.

        The pins and the defaults' keys are in lower case. The main circuit has no such line, and so has neither.
        """
        if self.card is None:
            return [], {}
        if self.lacks_end:
            raise self.card.error(f"the subcircuit {self.name} has no .ends")
        first_pin = 2  # the index of the word after ".subckt NAME"
        plain_card = self.card.without_params_mark().ungrouped(first_pin)  # with no "params:", parentheses or commas
        positional, defaults = split_fields(plain_card, first_pin)
        return [field.text.lower() for field in positional], defaults

    def find(self, name: str) -> "Definition | None":
        """Return the subcircuit that a name means here, searching outward, or None.

        A subcircuit may be defined twice, as when a library is included twice. If the two differ in any word, an error
        is raised, since either might be meant.
        """
        for definition in self.outward():
            if found := definition.subcircuits.get(name.lower()):
                for other in found[1:]:
                    # Every subcircuit has a .subckt card; `other.card` is tested only for the type checker.
                    if other.card and other.all_words() != found[0].all_words():
                        raise other.card.error(f"the subcircuit {other.name} is defined twice, differently", first=1)
                return found[0]
        return None

    def find_model(self, name: str) -> "tuple[Card, Definition] | None":
        """Return the .model card that a name means here, with the definition that holds it, or None.

        A model may be defined twice. If the two differ in any word, an error is raised, since either might be meant.
        """
        for definition in self.outward():
            if found := definition.models.get(name.lower()):
                for other in found[1:]:
                    if other.words != found[0].words:
                        raise other.error(f"the model {name} is defined twice, differently", first=1)
                return found[0], definition
        return None

    def model_names(self) -> list[str]:
        """Return the names of the .model cards here and in the enclosing definitions, as for a "did you mean" hint."""
        return [name for definition in self.outward() for name in definition.models]

    def all_words(self) -> list[object]:
        """Return the words of all the cards, also of inner subcircuits, to tell whether two definitions are equal."""
        cards = [self.card] if self.card else []
        cards += [*self.elements, *self.dot_cards]
        for models_of_one_name in self.models.values():
            cards += models_of_one_name
        words: list[object] = [card.words for card in cards]
        for subcircuits_of_one_name in self.subcircuits.values():
            words += [inner.all_words() for inner in subcircuits_of_one_name]
        return words

    def check_dot_cards(self, report: Report) -> None:
        """Report each dot card that is unknown, or that stands in a subcircuit but belongs in the main circuit."""
        is_subcircuit = self.parent is not None
        allowed = [*PARAMETER_CARDS, *SKIPPED_CARDS]  # the skipped cards are for other simulators, as .tran is
        if not is_subcircuit:
            allowed += DIRECTIVES  # such as .ac and .plot
        for card in self.dot_cards:
            if card.keyword in DIRECTIVES and is_subcircuit:
                report.add(card.error(f"{card.words[0]} cannot stand inside a subcircuit; is .ends missing above?"))
            elif card.keyword not in allowed:
                hint = did_you_mean(card.keyword, [*allowed, ".subckt", ".ends", ".end", ".model", ".include"])
                report.add(card.error(f"the card {card.words[0]} is not supported{hint}"))
            elif is_subcircuit and _speaks_of_the_whole_circuit(card):
                report.warn("this is skipped inside a subcircuit; move it to the main circuit", card.place())


def _speaks_of_the_whole_circuit(card: Card) -> bool:
    """Return whether a card sets a temperature or an option that matters, or asks for a sweep's output.

    In a subcircuit such a card is skipped, which the user must be told.
    """
    # `option_entries` gives the settings on an .options card, such as temp=50, and none for any other card.
    is_setting = card.keyword == ".temp" or any(entry.changes_the_circuit for entry in option_entries(card))
    prints_the_sweep = card.keyword == ".print" and card.lower_word(1) not in OTHER_ANALYSES  # not `.print tran …`
    return is_setting or prints_the_sweep


def sort_cards(cards: Iterable[Card], report: Report, *, is_library: bool, is_ltspice: bool) -> Definition:
    """Sort cards into the main circuit and its subcircuits, and return the main circuit.

    A missing .ends is an error, since the rest of the main circuit would land in the subcircuit. In a file that is used
    only as a library, with --subckt, it gets just a warning, since the subcircuits above it are still of use.
    """
    current = main = Definition(card=None, parent=None, is_ltspice=is_ltspice)
    depth = 0
    for card in cards:
        if not card.is_dot_card:
            current.add(card)
        elif card.keyword in (".subckt", ".macro"):
            if len(card.words) < 2:
                raise card.error("the subcircuit's name is missing", first=1)
            depth += 1
            if depth > limits.NESTING:
                raise card.error(f"definitions are nested deeper than the limit of {limits.NESTING}")
            inner = Definition(card, current)
            current.add(inner)
            current = inner
        elif card.keyword not in (".ends", ".eom"):
            current.add(_with_condition_apart(card))
        elif current.parent:  # an .ends that closes the open subcircuit
            current = current.parent
            depth -= 1
        else:
            report.warn("this ends no subcircuit, and is skipped; the file's last card is .end", card.place())
    _report_missing_ends(current, report, is_library=is_library)
    return main


def _report_missing_ends(innermost: Definition, report: Report, *, is_library: bool) -> None:
    """Raise an error if a subcircuit is still open at the end of the file, because its .ends is missing.

    A file that serves only as a library gets a warning instead, since the subcircuits above the open one are still of
    use. The open one is marked, so that using it is an error.
    """
    for unended in innermost.outward():  # the definition that was open at the file's end, and those around it
        if unended.card is None:  # this is the main circuit, which needs no .ends
            return
        if not is_library:
            raise unended.card.error(f"the subcircuit {unended.name} has no .ends")
        unended.lacks_end = True
        report.warn(f"{unended.name} cannot be used, nor what follows it, as it lacks its .ends", unended.card.place())


def _with_condition_apart(card: Card) -> Card:
    """Return the card with a condition parted from its keyword, so that `.if(a)` reads as `.if (a)`."""
    keyword, parenthesis, rest = card.words[0].partition("(")
    if not parenthesis or keyword.lower() not in CONDITION_CARDS:
        return card
    return Card(card.source, card.start, [keyword, parenthesis + rest, *card.words[1:]])


def assignments(card: Card) -> Iterator[tuple[str, Field]]:
    """Yield each lower-case name and its value from a card such as `.param a=1 b = 2 * a`.

    A value runs up to the next name.
    """
    words = card.words
    # LTspice allows `.param a 1`: one name, no "=", and then one value that takes up the rest of the card.
    lacks_equals = len(words) > 2 and "=" not in words
    is_bare_pair = lacks_equals and value_at(card, first=2).last == len(words) - 1  # `last` is the value's last word
    if is_bare_pair:
        name_indices = [1]
        value_offset = 1  # the value starts at the word after the name
    else:
        name_indices = [k - 1 for k, word in enumerate(words) if word == "="]  # a name is the word before an "="
        value_offset = 2  # the value starts after the name and its "="
    starts_with_name = name_indices and name_indices[0] == 1  # word 0 is .param itself
    if not starts_with_name:
        raise card.error("a name and its value are expected, as in: .param fc=2GHz", first=1)
    end_indices = [*name_indices[1:], len(words)]  # each assignment ends where the next name, or the card's end, is
    for start, end in zip(name_indices, end_indices, strict=True):
        if not _NAME.fullmatch(words[start]):
            raise card.error(f"'{words[start]}' cannot be a parameter's name", start)
        value_start = start + value_offset
        if value_start >= end:
            raise card.error(f"a value is missing after {words[start]}=", start)
        yield words[start].lower(), Field(card, value_start, end - 1)


def defines_function(card: Card) -> bool:
    """Return whether a card defines a function: with .func, or as in `.param f(x)={2*x}`."""
    return card.keyword in FUNCTION_CARDS or "(" in card.lower_word(1)


def function_parts(card: Card) -> tuple[str, tuple[str, ...], Field]:
    """Return the name, the arguments' names and the body of `.func f(x, y) {x*y}`. A "=" may precede the body."""
    # Cut a word such as f(x){2*x} in two, so that the signature, f(x), ends with the first word that ends in ")".
    words = card.words[:1]
    for word in card.words[1:]:
        words += re.split(_BEFORE_BODY, word, maxsplit=1)
    card = Card(card.source, card.start, words)
    # If no word ends in ")", the signature is empty, and is refused below.
    signature_end = next((k for k, word in enumerate(words) if word.endswith(")")), 0)
    signature = re.fullmatch(_SIGNATURE, " ".join(words[1 : signature_end + 1]).lower())
    body_start = signature_end + 1
    if card.lower_word(body_start) == "=":
        body_start += 1
    if not signature or body_start >= len(words):
        raise NetsimError("a function is written as in: .func f(x, y) {x*y}", card.place(1))
    name, arguments = signature.groups()
    return name, tuple(arguments.replace(",", " ").split()), Field(card, body_start, len(words) - 1)
