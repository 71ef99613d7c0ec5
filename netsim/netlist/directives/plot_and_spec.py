"""Reads a netlist's .plot lines, which say what to show, and its .spec lines, which set limits on that.

Both name "measures": real quantities over frequency, such as db(S21). A "card" is one logical line, as a list of words,
and a "field" is the run of its words that holds one measure or value. To read a measure, one must know the number of
`ports`, and which names are the netlist's parameters (`is_parameter`).
"""

import re
from collections.abc import Callable

import numpy as np

from netsim.analysis.measure_text import parse_measure
from netsim.analysis.measures import Measure
from netsim.analysis.specs import Spec
from netsim.elements.parameters import Parameter
from netsim.errors import NetsimError, Report, did_you_mean
from netsim.netlist.parameters.evaluator import Evaluator
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.parts.evaluation import evaluate_argument
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, Value, read_value, split_fields, value_at
from netsim.units import HERTZ, NO_UNIT, read_number

# SPICE's .plot names an analysis first, as in `.plot ac v(out)`, and netsim's own does not.
_OTHER_TOOLS_PLOT = "ac|dc|tran|sp|op|noise|disto|pz|hb"
# The keys that a spec takes, each with its unit.
_KEYS = {"from": HERTZ, "to": HERTZ, "at": HERTZ, "weight": NO_UNIT}
_IsParameter = Callable[[str], bool]
_SPEC_USAGE = "write it as in: .spec db(S21) < -20 from=3GHz to=5GHz"


def _read_measure(field: Field, ports: int, is_parameter: _IsParameter) -> Measure:
    """Parse a field's text as a quantity to show, such as db(S21). An error in it is made to point at the field."""
    try:
        return parse_measure(field.text, ports, is_parameter)
    except NetsimError as error:
        raise error.at(field.place()) from None


def measure_fields(card: Card, first: int) -> list[Field]:
    """Cut a card such as `.plot db(S21) db(S11) - 3` into a field for each quantity to show, from the word `first` on.

    A quantity ends at a space, unless that is within parentheses or beside an operator. So `a - b` is one quantity. But
    `a -b` is two, since a minus sign that touches only the next word is that word's sign.
    """
    fields = []
    open_parentheses = 0
    for index in range(first, len(card.words)):
        word = card.words[index]
        following = card.lower_word(index + 1)
        open_parentheses += word.count("(") - word.count(")")
        is_at_operator = word[-1] in "+-*/" or following.startswith(("+", "*", "/")) or following == "-"
        is_complete = open_parentheses <= 0 and not is_at_operator
        is_last_word = following == ""
        if is_complete or is_last_word:
            fields.append(Field(card, first, index))
            first = index + 1
    return fields


def read_plot(card: Card, ports: int, is_parameter: _IsParameter) -> list[tuple[Measure, Field]]:
    """Return each measure of a .plot card with its field, or none if the card is in another simulator's form."""
    if len(card.words) > 1 and re.fullmatch(_OTHER_TOOLS_PLOT, card.words[1], re.IGNORECASE):
        return []
    return [(_read_measure(field, ports, is_parameter), field) for field in measure_fields(card, first=1)]


def _cut_at_relation(card: Card) -> tuple[Card, int]:
    """Find the < or > of a .spec card and make it a word of its own, since it may touch its neighbours: db(S21)<-20.

    Return the new card and the index of that word, which is 0 if there is none. A < or > within brackets is part of a
    formula, and is passed over. The "=" of <= becomes the next word.
    """
    open_brackets = 0
    for index, word in enumerate(card.words):
        for position, character in enumerate(word):
            if character in "({":
                open_brackets += 1
            elif character in ")}":
                open_brackets -= 1
            elif character in "<>" and open_brackets <= 0:
                before, after = word[:position], word[position + 1 :]
                pieces = [before, character, "=", after[1:]] if after.startswith("=") else [before, character, after]
                new_words = [piece for piece in pieces if piece]  # nothing need stand before or after the relation
                words = [*card.words[:index], *new_words, *card.words[index + 1 :]]
                relation_index = index + 1 if before else index
                return Card(card.source, card.start, words), relation_index
    return card, 0


def _read_band_and_weight(card: Card, first: int, report: Report) -> dict[str, Value]:
    """Read the from=, to=, at= and weight= that a .spec card has from the word `first` on, and refuse anything else."""
    positional, named = split_fields(card, first)  # the bare words, and the key=value pairs
    if positional:
        raise positional[0].error(f"'{positional[0].text}' is not expected here; {_SPEC_USAGE}")
    for key, field in named.items():
        clashes_with_band = key == "at" and ("from" in named or "to" in named)
        if key not in _KEYS or clashes_with_band:
            hint = did_you_mean(key, _KEYS)
            raise NetsimError(f"a spec takes from= and to=, or at= alone, and weight={hint}", field.key_place())
    return {key: read_value(field, _KEYS[key], report) for key, field in named.items()}


class SpecCard:
    """A card such as `.spec db(S21) < -20 from=3GHz to=5GHz`, read but not evaluated.

    Its limit, band and weight may be expressions, so `spec` gives the numbers for one set of the parameters' values.
    """

    def __init__(self, card: Card, ports: int, is_parameter: _IsParameter, report: Report) -> None:
        """Read the card's four pieces in turn: the measure, the < or >, the limit, and the keys such as from=."""
        card, relation_index = _cut_at_relation(card)
        self._card = card
        limit_index = relation_index + 1
        if card.lower_word(limit_index) == "=":  # the second character of <= or >=
            limit_index += 1
        has_measure = relation_index >= 2  # some word stands between .spec and the < or >
        if not has_measure or limit_index >= len(card.words):
            raise card.error(f"a spec is a measure, < or >, and a limit; {_SPEC_USAGE}", first=1)
        self._relation = "".join(card.words[relation_index:limit_index])  # <, >, <= or >=
        self.field = Field(card, 1, relation_index - 1)  # where the measure is written
        self.measure = _read_measure(self.field, ports, is_parameter)
        if self.measure.kind == "smith":  # smith(S11) asks for a Smith chart, and has no value to compare
            raise card.error("smith is for pictures; use mag or vswr", first=1)
        limit = value_at(card, limit_index)  # its words, which may be several, as in `-20 dB`
        # The card's numbers or expressions, under the keys "from", "to", "at", "weight" and "limit".
        self._values = _read_band_and_weight(card, limit.last + 1, report)
        self._values["limit"] = self._read_limit(limit, report)
        self._constant_spec: Spec | None = None  # the evaluated spec, kept if no parameter can change it

    def _read_limit(self, limit: Field, report: Report) -> Value:
        """Read the spec's limit, such as the -20dB of `db(S21) < -20dB`, and check that its unit suits the measure.

        Two units are allowed: the measure's own, and the "nominal" unit of the quantity that it scales, such as Ω for
        Zin1/50. A limit in any other unit is an error, since misreading it could give a spec that never fails. A limit
        that is an expression is returned unchecked.
        """
        measure = self.measure
        text = limit.text.strip("{}' ")
        value = read_value(limit, measure.nominal_unit, Report())  # its warnings are dropped; the unit is checked below
        if not isinstance(value, float):
            return value
        # Read the number in both units. A result has a `caution`, the text of a warning, if the suffix does not suit
        # that unit.
        nominal = read_number(text, measure.nominal_unit)
        own = read_number(text, measure.unit)
        if nominal is None or own is None:
            return value
        fits_nominal_unit = not nominal.caution
        fits_own_unit = not own.caution
        if not fits_nominal_unit and not fits_own_unit:
            # MW may mean megawatts or milliwatts, and the number's own warning says that best.
            advice = own.caution if limit.text.endswith("MW") else measure.unit_advice()
            raise limit.error(f"{limit.text} is in doubt as a limit: {advice}")
        if not fits_nominal_unit:
            return own.value
        if measure.unit and not fits_own_unit:  # say how the limit was understood
            report.warn(f"{measure} is in {measure.unit}, so this limit is {measure.text(value)}", limit.place())
        return value

    def values_with_units(self) -> list[tuple[Value, str]]:
        """Return each value on the card with its unit, from which the units of the parameters in it are inferred."""
        # _KEYS has the units of from=, to=, at= and weight=. The limit has the unit of the quantity that it limits.
        return [(value, _KEYS.get(key, self.measure.unit)) for key, value in self._values.items()]

    def spec(self, evaluator: Evaluator, scope: Scope) -> Spec:
        """Return the spec for one set of the parameters' values. One with no formula in it is worked out only once."""
        if self._constant_spec is not None:
            return self._constant_spec
        spec = self._evaluate(evaluator, scope)
        if all(isinstance(value, float) for value in self._values.values()):
            self._constant_spec = spec
        return spec

    def _evaluate(self, evaluator: Evaluator, scope: Scope) -> Spec:
        """Evaluate the limit, the band and the weight, and check them. A band with no ends takes in all frequencies."""
        # Parameter(key) only gives each value a name for error messages.
        values = {
            key: float(evaluate_argument(evaluator, value, scope, Parameter(key)))
            for key, value in self._values.items()
        }
        if "at" in values:
            low = high = values["at"]
        else:
            low = values.get("from", -np.inf)
            high = values.get("to", np.inf)
        weight = values.get("weight", 1.0)
        if low > high:
            raise self._card.error("from= is above to=; swap them")
        if weight <= 0:
            raise self._card.error("a weight must be above 0")
        return Spec(self.measure, self._relation, values["limit"], low, high, self._card.place(), weight)
