"""Groups the words of a netlist's line into values, and reads each value as a number or an expression.

A "card" is one logical line, as a list of words. A "field" is the run of its words that holds one value. That is often
one word, but `3.98 nH` and `50 + 30j` are fields too. A field is positional, or else it follows `key=`. It knows its
place in the file, so that every later error can point at it.
"""

import re
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from netsim.errors import NetsimError, Place, Report
from netsim.expressions.tree import ExpressionSyntaxError, Node, parse_expression
from netsim.netlist.text.cards import Card
from netsim.units import caution_where_used, is_unit, read_number

# A value as a schematic labels it, with a rating or a package after a slash: 10u/16V, 1k/1% or 100n/0603.
_VALUE_AND_RATING = r"(?i)[0-9.][\w.]*/([0-9.]+(k?V|m?[AW]|%)|0[0-9]{3}|1206|1210)(/.*)?"
# One item of a list: {an expression}, 'an expression', a slash, or what lies between commas, slashes and parentheses.
_LISTED_VALUE = re.compile(r"\{.*?\}(?=$|[,/)])|'[^']*'|/|[^,/()]+")
# A value goes on past a space that has one of these beside it.
_OPERATORS = "+-*/^,?:<>=!"


class Field(NamedTuple):
    """One value on a card: the words from `first` to `last`, both included."""

    card: Card
    first: int
    last: int

    @property
    def text(self) -> str:
        """The value's words joined by spaces, without a comma at the end, such as that of `r=1, l=2`.

        A field that is only a comma keeps it, so that the text is never empty.
        """
        return " ".join(self.card.words[self.first : self.last + 1]).rstrip(", ") or ","

    def place(self) -> Place:
        """Return the file, line and columns of the field, for a message."""
        return self.card.place(self.first, self.last)

    def ends(self) -> tuple[Place, Place]:
        """Return the places of the first character and of the one after the last, so that the value can be replaced."""
        offsets = self.card.offsets()
        last_word = self.card.words[self.last].rstrip(",")  # a comma after the value is no part of it
        source = self.card.source
        return source.place(offsets[self.first]), source.place(offsets[self.last] + len(last_word))

    def key_place(self) -> Place:
        """Return the place of the key, for a field that is the value of `key=value`."""
        return self.card.place(self.first - 2)  # the key, the "=" and the value are three words

    def error(self, text: str) -> NetsimError:
        """Return an error that points at this field, for the caller to raise or report."""
        return NetsimError(text, self.place())


class Expression:
    """A value that is a formula. It is parsed on first use, so that a fault in a library's unused part is no error."""

    is_laplace = False  # then s is jω even if a parameter has that name

    def __init__(self, field: Field, text: str) -> None:
        """Keep the formula's text, and the field where it is written, at which its errors will point."""
        self.field, self.text = field, text

    @cached_property
    def tree(self) -> Node:
        """The syntax tree. A syntax error is raised with its place in the netlist."""
        try:
            return parse_expression(self.text)
        except ExpressionSyntaxError as error:
            raise NetsimError(error.text, self.place(error.offset)) from None

    def place(self, offset: int, width: int = 1) -> Place:
        """Return the place in the netlist of `width` characters that start at `offset` in the expression's text.

        The text has one space between words, where the file may have more, or a continuation line.
        """
        card, index = self.field.card, self.field.first
        # Step over whole words, each with its one space, until the offset lies within the word at `index`.
        while index < self.field.last and offset > len(card.words[index]):
            offset -= len(card.words[index]) + 1
            index += 1
        return card.source.place(card.offsets()[index] + offset, width)


class ComposedExpression(Expression):
    """An expression that netsim has put together to stand for a field, and whose text is not in the file."""

    def place(self, offset: int, width: int = 1) -> Place:
        """Return the place of the whole field, since an offset in this text means nothing in the file."""
        return self.field.place()


Value = float | Expression


class ValueList(list[Value]):
    """An element's argument that is a list of values."""


def expression_text(field: Field) -> str:
    """Return a field's text for the expression parser, with braces in place of the quotes of '2*r' or "2*r"."""
    text = field.text
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return "{" + text[1:-1] + "}" if is_quoted else text


def read_value(field: Field, unit: str, report: Report, used_in: Collection[str] = ()) -> Value:
    """Read a field as a number if it is one, and else as an expression. Warn of a number that is easily misread.

    `unit` is the unit that is expected here. A .param's value has no unit of its own, so its caller may instead pass
    `used_in`, the units in which the parameter is used. They decide whether a number such as 2m needs a warning.
    """
    text = expression_text(field)
    is_in_braces = text[:1] == "{" and text[-1:] == "}"
    bare = text[1:-1].strip() if is_in_braces else text  # {50} is just the number 50
    # A % before the end is the remainder operator, as in 7%4, and no percentage.
    is_remainder = "%" in bare[:-1]
    try:
        number = None if is_remainder else read_number(bare, unit)
    except NetsimError as error:
        raise error.at(field.place()) from None
    if number is None:
        if re.fullmatch(_VALUE_AND_RATING, text):
            raise field.error(
                f"{text} looks like a value with its rating; keep the value, or write {{{text}}} to divide"
            )
        if field.last > field.first:  # the value has several words
            warn_of_star(field, report)  # in `r=10 *20`, the user may have meant * to start a comment
        return Expression(field, text)
    # A "caution" is the text of a warning, such as that 2m is read as 2 milli and not as 2 metres.
    caution = caution_where_used(bare, used_in) if used_in else number.caution
    if caution and report.wants_warnings:
        report.warn(caution, field.place())
    return number.value


def warn_of_star(field: Field, report: Report) -> None:
    """Warn of a value such as `r=10 *20`. It is read as a product, but is spaced as if * were to start a comment."""
    words = field.card.words
    open_parentheses = 0
    for index in range(field.first + 1, field.last + 1):
        open_parentheses += words[index - 1].count("(") - words[index - 1].count(")")
        # A word such as *20 looks like a comment. A * or ** that stands alone is plainly an operator.
        looks_like_comment = words[index][0] == "*" and words[index].strip("*") != ""
        # Within parentheses, the expression plainly goes on. `wants_warnings` is false once the report is full.
        if open_parentheses == 0 and looks_like_comment and report.wants_warnings:
            value = field._replace(last=index - 1).text  # the words before the *
            report.warn(
                f"this * starts no comment, so the value is {field.text} and not {value}; "
                "start a comment with ;, or put the whole expression in braces",
                field.card.place(index),
            )
            return


def split_fields(card: Card, first: int = 1) -> tuple[list[Field], dict[str, Field]]:
    """Split a card, from the word `first` on, into its positional fields and its `key=value` pairs.

    Each positional field is a single word. The pairs are returned by lower-case key.
    By default only word 0 is skipped, which is the name of the element or the directive.
    """
    words = card.words
    positional: list[Field] = []
    named: dict[str, Field] = {}
    index = first
    while index < len(words):
        if words[index] == "=":
            raise card.error("a name is missing before this '='", index)
        if not _is_key(words, index):
            positional.append(Field(card, index, index))
            index += 1
            continue
        key = words[index].lower()
        value_index = index + 2  # after the key and its "="
        lacks_value = value_index == len(words) or words[value_index] == "=" or _is_key(words, value_index)
        if lacks_value:
            raise card.error(f"a value is missing after {words[index]}=", index, index + 1)
        if key in named:
            raise card.error(f"{words[index]}= is given twice; remove one", index)
        named[key] = field = value_at(card, value_index)
        index = field.last + 1
    return positional, named


def _is_key(words: list[str], index: int) -> bool:
    """Return whether the word at `index` is the key of a `key=value`, that is, whether the next word is "="."""
    return words[index + 1 : index + 2] == ["="]


def value_at(card: Card, first: int) -> Field:
    """Return the field of the value that starts at the word `first`.

    A value may have several words. It goes on past a space within parentheses, beside an operator, or before a unit,
    as in `max(a, b)`, `50 + 30j` and `3.98 nH`. It never takes in the next `key=`.
    """
    words = card.words
    last = first
    open_parentheses = words[first].count("(") - words[first].count(")")
    # Try to add one word at a time. Stop at the card's end, at an "=", and at the key of the next `key=value`.
    while last + 1 < len(words) and words[last + 1] != "=" and not _is_key(words, last + 1):
        this, following = words[last], words[last + 1]
        # % is the remainder operator in `7 % 4` and `7 %4`. At the end of a word, as in 5%, it is a percentage.
        is_at_remainder = this == "%" or following[0] == "%"
        is_at_operator = this[-1] in _OPERATORS or following[0] in _OPERATORS or is_at_remainder
        goes_on = open_parentheses > 0 or is_at_operator or _is_number_and_unit(this, following)
        if not goes_on:
            break
        open_parentheses += following.count("(") - following.count(")")
        last += 1
    return Field(card, first, last)


def listed_values(card: Card, first: int, last: int) -> list[Field]:
    """Return a field for each item of a list of values, such as the temperatures in `.temp (0,27 85)`.

    The list is the words from `first` to `last`. Spaces, commas, slashes and parentheses part its items, except within
    braces or quotes. A slash is returned as an item too, so `(1,2)/4` gives 1, 2, / and 4.
    """
    items = [item for word in card.words[first : last + 1] for item in _LISTED_VALUE.findall(word)]
    # A field is made of whole words, so it needs a card on which each item is a word.
    itemised = Card(card.source, card.start, [*card.words[:first], *items])
    return [Field(itemised, k, k) for k in range(first, len(itemised.words))]


def join_units(fields: list[Field]) -> list[Field]:
    """Join each number to a unit that follows it as a word of its own, so that `3.98 nH` becomes one field."""
    joined: list[Field] = []
    for field in fields:
        follows_directly = joined and joined[-1].first == field.first - 1  # the field before is just the word before
        if follows_directly and _is_number_and_unit(joined[-1].text, field.text):
            joined[-1] = joined[-1]._replace(last=field.last)
        else:
            joined.append(field)
    return joined


def _is_number_and_unit(number: str, word: str) -> bool:
    """Return whether two words are a bare number and the unit that belongs to it, as "3.98" and "nH" are."""
    is_bare_number = number != "" and number[0] in "0123456789.+-" and number[-1] in "0123456789."
    if not is_bare_number:
        return False
    unit = word.rstrip(",")  # a comma may part the value from the next
    return unit != "" and is_unit(unit)
