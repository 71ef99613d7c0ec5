"""Reads the card of a linear controlled source (E, F, G, H or B), in each of the *forms* that simulators accept.

    a gain            E1 a b c d 10     or   F1 a b Vsense 10    or   E1 a b VCVS c d 10
    POLY              E1 a b POLY(2) c d e f 0 2 3
    VALUE             E1 a b VALUE={2*V(c) - I(V1)}              or   B1 a b V=2*V(c)
    LAPLACE           E1 a b LAPLACE {V(c)} = {1/(1+s)}          or   E1 a b c d LAPLACE=1/(1+s)
    HSPICE's ratio    E1 a b LAPLACE c d 1 / 1, 2u, 1p
    FREQ              E1 a b FREQ {V(c)} = (0,0,0) (1G,-3,-45)

A *card* is one logical line of a netlist, as a list of words in which "=" is a word of its own. A *field* is a run of
words that makes one value. The functions here read from left to right into a `Statement`. Most take the index of the
word at which they start, and return that of the first word which they leave.

The statement gets the nodes of each voltage that is sensed, the name of each element whose current is sensed, and some
of these arguments: "value" has the weights of those *controls*, and "gain", "laplace" or "freq" multiplies their sum.
"""

import re
from itertools import takewhile

from netsim.elements.catalogue import ELEMENTS
from netsim.elements.frequency_table import TABLE_FLAGS
from netsim.errors import Report
from netsim.netlist.parameters.linear import LinearExpression
from netsim.netlist.parts.statement import Statement, read_keys
from netsim.netlist.parts.words import AFTER_TWO_NODES, skip_equals, word_at
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import (
    ComposedExpression,
    Expression,
    Field,
    ValueList,
    expression_text,
    join_units,
    listed_values,
    read_value,
    split_fields,
    value_at,
    warn_of_star,
)
from netsim.units import ANY_UNIT, HERTZ

# The index of the word that may name the form, and of the one after it.
_FORM = AFTER_TWO_NODES
_AFTER_FORM = _FORM + 1
# A card such as `E1 a b table d 10` has this many words. Its "table" is a node, and no form.
_WORDS_OF_GAIN_FORM = 6
# A row of a FREQ table has a frequency, and two numbers for the complex gain.
_NUMBERS_PER_ROW = 3

_KIND_WORDS = ("vcvs", "vccs", "ccvs", "cccs")
FORM_WORDS = ("laplace", "freq", "value", "table", "poly", "chebyshev", *_KIND_WORDS)
# The forms that are refused, each with the reason that the user is given.
_WHY_UNSUPPORTED = {
    "table": "netsim takes linear sources",
    "chebyshev": "netsim does not work out its filter from the limits, so give the response with LAPLACE or FREQ",
}
_VALUE_KEYS = ("value", "vol", "cur", "v", "i")
# The words by which a card may say again what its letter says, and the letters that agree with each.
_LETTERS_OF = {"vcvs": "e", "vccs": "g", "ccvs": "h", "cccs": "f", "vol": "eh", "v": "eh", "cur": "fg", "i": "fg"}
# The flags of a FREQ table that exclude each other. Within a group, an earlier flag overrules a later one.
_EXCLUSIVE_FLAGS = (("r_i", "mag", "db"), ("r_i", "rad", "deg"))

# A form's word, alone or with a bracket or a quote right after it: `POLY`, `POLY(2)` or `VALUE{…}`.
_FORM_WORD = re.compile(f"({'|'.join(FORM_WORDS)})" + r"(?=$|[{('])", re.IGNORECASE)
# One or two nodes, perhaps in parentheses or with one of them: `(a,b)`, `(a` or `b)`.
_NODES = re.compile(r"\(?[^(){}]*\)?")
# The start of an expression of what is sensed, in lower case: `{…`, `'…`, `v(…` or `i(…`, perhaps after "=".
_SENSED_EXPRESSION = re.compile(r"=?([{']|[vi]\()")
# The number of a polynomial's inputs, from 1 to 9999.
_INPUT_COUNT = re.compile("[1-9][0-9]{0,3}")


def read_controlled(card: Card, report: Report) -> Statement:
    """Read an E, F, G, H or B card in any of its forms."""
    card = _with_forms_apart(card)
    words = [word.lower() for word in card.words]
    statement = _start_statement(card, words, report)
    if words[_FORM] == "poly":
        _read_polynomial(statement, report)
        return statement
    index = _read_form(statement, words, report)
    index = _read_trailing_response(statement, words, index, report)
    _read_gain_and_keys(statement, index, report)
    if "freq" in statement.arguments:
        _warn_of_exclusive_flags(statement, report)
    return statement


def _with_forms_apart(card: Card) -> Card:
    """Return the card with `VALUE{…}` and `POLY(2)` as two words each, and pairs such as `(a,b)` as plain nodes.

    Simulators differ in where they put spaces and parentheses. After this step, the readers meet only one spelling.
    """
    senses_voltage = card.words[0][0] in "eEgG"
    after_four_nodes = 5  # the index of the word that follows the name, two output nodes and two control nodes
    end_of_nodes = after_four_nodes if senses_voltage else AFTER_TWO_NODES
    words = card.words[:1]
    for word in card.words[1:]:
        index = len(words)
        # A form's word stands in place of the control nodes, or right after them. `LAPLACE(…)` may come later too.
        may_be_form = index <= after_four_nodes or word.lower().startswith(("laplace(", "laplace{"))
        is_value = words[-1] == "="  # After "=", a word such as `table(…)` names no form.
        if may_be_form and not is_value and (form := _FORM_WORD.match(word)):
            words.append(form[0])  # `POLY(2)` becomes `POLY` and `(2)`.
            if rest := word[form.end() :]:
                words.append(rest)
            continue
        is_among_nodes = index < end_of_nodes and not any(map(_ends_the_nodes, words[_FORM:]))
        if is_among_nodes and _NODES.fullmatch(word):
            words += re.findall(r"[^(),]+", word)  # `(a,b)` becomes `a` and `b`.
        else:
            words.append(word)
    return Card(card.source, card.start, words)


def _ends_the_nodes(word: str) -> bool:
    """Tell whether this word names a form or is "=", so that parentheses after it belong to an expression."""
    return word.startswith("=") or _FORM_WORD.match(word) is not None


def _start_statement(card: Card, words: list[str], report: Report) -> Statement:
    """Return a statement with the source's element and its two output nodes. `words` are the card's, in lower case.

    A B source becomes an E for V=…, or a G for I=…. The forms TABLE and CHEBYSHEV are refused. A word that contradicts
    the name's first letter, such as VCCS on an E card, gets a warning.
    """
    has_key_in_place_of_node = "=" in words[1:_AFTER_FORM]  # as in `E1 a gain=10`
    if len(words) <= _FORM or has_key_in_place_of_node:
        raise card.error(f"{card.words[0]} needs two nodes and what controls it, as in: E1 a b c+ c- 10", len(words))
    letter = words[0][0]
    form = words[_FORM]
    if letter == "b":
        if form not in ("v", "i"):
            raise card.error("a B source is supported as V=… or I=…, where that is linear", _FORM)
        letter = "e" if form == "v" else "g"
    statement = Statement(card, ELEMENTS[letter], words[1:AFTER_TWO_NODES])

    # A word such as "v" or "cur" names a form only before "=". Otherwise it is a node.
    is_form_word = form in FORM_WORDS or word_at(words, _AFTER_FORM) == "="
    contradicts_letter = form in _LETTERS_OF and letter not in _LETTERS_OF[form]
    if is_form_word and contradicts_letter:
        kind = statement.element.summary
        text = f"the first letter makes {card.words[0]} a {kind}, so {card.words[_FORM]} does not count"
        report.warn(text, card.place(_FORM))
    may_be_a_node_name = len(words) == _WORDS_OF_GAIN_FORM  # as "table" is in `E1 a b table d 10`
    if form in _WHY_UNSUPPORTED and not may_be_a_node_name:
        raise card.error(f"a {form.upper()} source is not supported; {_WHY_UNSUPPORTED[form]}", _FORM)
    return statement


def _read_form(statement: Statement, words: list[str], report: Report) -> int:
    """Read what follows the output nodes, in any form but POLY. Return the index of the first word that is left."""
    card = statement.card
    form = words[_FORM]
    after_form = words[_AFTER_FORM:]

    if form in ("laplace", "freq") and _SENSED_EXPRESSION.match("".join(after_form[:2])):
        # LAPLACE {V(c)} = {1/(1+s)}, or FREQ {V(c)} = (0,0,0) …
        sensed = skip_equals(words, _AFTER_FORM)
        _read_sensed_expression(statement, Field(card, sensed, sensed))
        return _read_response(statement, form, sensed + 1, report)

    # The two words after the form are nodes, unless either is "=" or is a key that "=" follows.
    starts_with_two_nodes = "=" not in after_form[:3]
    has_ratio_after_nodes = starts_with_two_nodes and "/" in "".join(after_form[2:])
    if form == "laplace" and _senses_voltage(statement) and has_ratio_after_nodes:
        # LAPLACE c d 1 / 1, 2u
        after_controls = _read_controls(statement, _AFTER_FORM, count=1)
        return _read_polynomial_ratio(statement, after_controls)

    if form == "value" or (form in _VALUE_KEYS and word_at(words, _AFTER_FORM) == "="):
        # VALUE={2*V(c)}, or V=2*V(c)
        field = _expression_from(card, _AFTER_FORM)
        warn_of_star(field, report)  # In `V(c) *20`, the user may have meant the * to start a comment.
        _read_sensed_expression(statement, field)
        return field.last + 1

    # The plain form, `E1 a b c d 10`. A word such as VCVS before the controls is skipped.
    return _read_controls(statement, _AFTER_FORM if form in _KIND_WORDS else _FORM, count=1)


def _read_trailing_response(statement: Statement, words: list[str], index: int, report: Report) -> int:
    """Read a LAPLACE or a FREQ table that follows the controls, as in `E1 a b c d MAG FREQ=(…)`, if there is one.

    Flags such as MAG may stand before the word FREQ, and are stored as True. Return the index of the first word that is
    left.
    """
    flags = list(takewhile(lambda word: word in TABLE_FLAGS, words[index:]))
    if flags and word_at(words, index + len(flags)) == "freq":
        statement.arguments.update(dict.fromkeys(flags, True))
        index += len(flags)
    if word_at(words, index) in ("laplace", "freq") and not _has_response(statement):
        return _read_response(statement, words[index], index + 1, report)
    return index


def _senses_voltage(statement: Statement) -> bool:
    """Tell whether the source is an E or a G, which has two further nodes for its control."""
    fewest_pins = statement.element.pins[0]  # `pins` lists the numbers of nodes that the element allows
    return fewest_pins == 4


def _has_response(statement: Statement) -> bool:
    """Tell whether a LAPLACE expression or a FREQ table has been read, which takes the place of the gain."""
    return "laplace" in statement.arguments or "freq" in statement.arguments


def _warn_of_exclusive_flags(statement: Statement, report: Report) -> None:
    """Warn of each word for a FREQ table's format that another overrules, as MAG does DB."""
    words = [word.lower() for word in statement.card.words]
    for group in _EXCLUSIVE_FLAGS:
        flags = [flag for flag in group if flag in statement.arguments]
        for flag in flags[1:]:
            place = statement.card.place(words.index(flag, AFTER_TWO_NODES))
            report.warn(f"{flag.upper()} does nothing beside {flags[0].upper()}", place)


def _expression_from(card: Card, index: int) -> Field:
    """Return the expression that starts at this word, after an optional "=". It may run on over several words."""
    index = skip_equals(card.words, index)
    if index >= len(card.words):
        raise card.error("an expression is missing here", index)
    return value_at(card, index)


def _start_of_keys(words: list[str], first: int) -> int:
    """Return the index of the first key=value pair from word `first` on, or the number of words if there is none."""
    # A key is the word just before its "=".
    return words.index("=", first) - 1 if "=" in words[first:] else len(words)


def _read_sensed_expression(statement: Statement, field: Field) -> None:
    """Read an expression such as {2*V(a,b) - I(V1)}, and make each voltage and current in it one of the controls."""
    expression = LinearExpression(field, expression_text(field))
    # `probes` has each V(…) and I(…) of the expression, with the names of the nodes or the element in its parentheses.
    for probe, names in expression.probes.items():
        if probe.startswith("v"):
            # V(a,b) names both of its nodes. V(a) is measured from ground, which is node "0".
            statement.nodes += names if len(names) == 2 else [names[0], "0"]
        else:
            statement.sense(names[0], field)
    statement.give("value", field, expression)


def _read_controls(statement: Statement, first: int, count: int) -> int:
    """Read `count` controls: pairs of nodes for an E or a G, and names of elements for an F or an H.

    Return the index of the word after them.
    """
    card = statement.card
    senses_voltage = _senses_voltage(statement)
    end = first + (2 * count if senses_voltage else count)
    # An "=" right after the controls would make the last of them a key, so that word is checked too.
    if end > len(card.words) or "=" in card.words[first : end + 1]:
        raise card.error(f"what controls {card.words[0]} is missing; write it as in: {statement.element.usage}", first)
    for index in range(first, end):
        if senses_voltage:
            statement.nodes.append(card.words[index].lower())
        else:
            statement.sense(card.words[index].lower(), Field(card, index, index))
    return end


def _read_response(statement: Statement, form: str, first: int, report: Report) -> int:
    """Read the source's gain against frequency, and return the index of the word after it.

    That is an expression in s, such as {1/(1+s)}, if `form` is "laplace", and a table if it is "freq".
    """
    if form == "freq":
        return _read_frequency_table(statement, first, report)
    field = _expression_from(statement.card, first)
    value = read_value(field, ANY_UNIT, report)
    if isinstance(value, Expression):
        value.is_laplace = True  # Then s is jω, even if a .param has that name.
    statement.give("laplace", field, value)
    return field.last + 1


def _read_frequency_table(statement: Statement, first: int, report: Report) -> int:
    """Read a FREQ table, as in `MAG = (0,1,0) (1G,0.7,-45)`, and return the index of the word after it.

    Flags such as MAG come first, and say what the numbers mean. Each row is then a frequency and two numbers, which
    are dB and degrees by default. The statement gets all the rows as one flat list, under "freq".
    """
    card = statement.card
    # An "=" may stand before, among or after the flags, and means nothing.
    while (word := word_at(card.words, first).lower()) in (*TABLE_FLAGS, "="):
        if word != "=":
            statement.arguments[word] = True
        first += 1
    end = _start_of_keys(card.words, first)
    # The rows now run from `first` to `end`. Drop their parentheses and commas, so that each number is a word.
    card_without_keys = Card(card.source, card.start, card.words[:end])
    table = card_without_keys.ungrouped(first)
    one_field_per_word = [Field(table, index, index) for index in range(first, len(table.words))]
    fields = join_units(one_field_per_word)  # The two words of `1 GHz` become one field.
    if not fields or len(fields) % _NUMBERS_PER_ROW != 0:
        raise card.error(f"a FREQ table is rows of three: (frequency, {_gain_column_names(statement)})", first)
    numbers = ValueList()
    for position, field in enumerate(fields):
        is_frequency = position % _NUMBERS_PER_ROW == 0
        numbers.append(read_value(field, HERTZ if is_frequency else ANY_UNIT, report))
    statement.give("freq", fields[0], numbers)
    return end


def _gain_column_names(statement: Statement) -> str:
    """Name the two numbers after the frequency in a FREQ table's row, as the card's flags set them, for an error."""
    flags = statement.arguments
    if "r_i" in flags:
        return "real part, imaginary part"
    magnitude = "magnitude" if "mag" in flags else "dB"
    phase = "radians" if "rad" in flags else "degrees"
    return f"{magnitude}, {phase}"


def _read_polynomial_ratio(statement: Statement, first: int) -> int:
    """Read HSPICE's `k0, k1 / d0, d1, d2` as the gain (k0 + k1·s)/(d0 + d1·s + d2·s²). Return the index after it."""
    card = statement.card
    end = _start_of_keys(card.words, first)
    texts = [expression_text(field) for field in listed_values(card, first, end - 1)]
    if texts.count("/") != 1 or "/" in (texts[0], texts[-1]):
        raise card.error("write the coefficients in rising powers of s, as in: LAPLACE in 0 1 / 1, 2u, 1p", first)
    slash = texts.index("/")
    numerator = _polynomial_in_s(texts[:slash])
    denominator = _polynomial_in_s(texts[slash + 1 :])
    ratio = ComposedExpression(Field(card, first, end - 1), f"({numerator})/({denominator})")
    ratio.is_laplace = True
    statement.give("laplace", ratio.field, ratio)
    return end


def _polynomial_in_s(coefficients: list[str]) -> str:
    """Write a polynomial from its coefficients in rising powers of s: ["1", "2u"] gives "(1)*s**0+(2u)*s**1"."""
    return "+".join(f"({text})*s**{power}" for power, text in enumerate(coefficients))


def _read_polynomial(statement: Statement, report: Report) -> None:
    """Read `POLY(n) controls… p0 p1 … pn`, which means p0 + p1·x1 + … + pn·xn, to the end of the card.

    The constant p0 is a DC offset, and is dropped. Any further coefficients belong to products, and must be 0.
    """
    # Drop the parentheses and commas, so that the count, each control and each coefficient is a word of its own.
    statement.card = card = statement.card.ungrouped(_AFTER_FORM)
    if not _INPUT_COUNT.fullmatch(word_at(card.words, _AFTER_FORM)):
        raise card.error("POLY needs the number of its inputs, as in POLY(2)", _AFTER_FORM)
    count = int(card.words[_AFTER_FORM])
    after_controls = _read_controls(statement, _AFTER_FORM + 1, count)
    fields = [Field(card, index, index) for index in range(after_controls, len(card.words))]
    if not fields:
        raise card.error("the polynomial's coefficients are missing", len(card.words))
    coefficients = [read_value(field, ANY_UNIT, report) for field in fields]
    first_product = count + 1  # p0 and the `count` linear coefficients come first
    for field, coefficient in zip(fields[first_product:], coefficients[first_product:], strict=True):
        if coefficient != 0:
            raise field.error("this term makes the source nonlinear, which is not supported")
    # SPICE 2 makes one exception: in POLY(1) with a single coefficient, that coefficient is p1 and not p0.
    is_lone = count == 1 and len(coefficients) == 1
    if is_lone and coefficients[0] != 0:
        report.warn(
            "a lone coefficient is the gain, as in SPICE 2, but ngspice takes it for the constant term and has "
            f"no gain; write 0 {fields[0].text} for a gain, or {fields[0].text} 0 for a constant",
            fields[0].place(),
        )
    weights = coefficients if is_lone else coefficients[1:first_product]
    weights += [0.0] * (count - len(weights))  # Those that are left out are 0.
    statement.give("value", fields[0], ValueList(weights))


def _read_gain_and_keys(statement: Statement, first: int, report: Report) -> None:
    """Read the end of the card: a plain gain if the form needs one, and key=value pairs. Check that it has a gain."""
    card = statement.card
    positional, named = split_fields(card, first)
    positional = join_units(positional)  # A number and a unit that follows it as a word become one field.
    has_response = _has_response(statement)
    needs_plain_gain = not has_response and "value" not in statement.arguments
    if positional and needs_plain_gain:
        statement.read("gain", positional.pop(0), report)
    if positional:
        raise positional[0].error(f"'{positional[0].text}' is not expected here")
    for key, field in named.items():
        key_index = field.first - 2  # The key and its "=" stand before the value.
        # LAPLACE, FREQ and VALUE have been read by now if they stood in a proper place, so here they are misplaced.
        if key in ("laplace", "freq", "value") or (key == "gain" and has_response):
            raise card.error(f"{key}= does not go with the rest of this card", key_index)
        if key == "delay" and "freq" not in statement.arguments:
            raise card.error("delay= goes with a FREQ table alone", key_index)
    read_keys(statement, named, report)
    if statement.arguments.keys().isdisjoint(("gain", "laplace", "freq", "value")):
        raise card.error(
            f"{card.words[0]} is missing its gain; write it as in: {statement.element.usage}", len(card.words)
        )
