"""Reads the card of an R, L or C, with the less usual ways to give it a value and a temperature coefficient.

Besides `R1 a b 50`, the value may come from
- a long key, such as resistance=, or a resistor's ac=;
- LTspice's Q= or Flux=, an expression in x whose derivative is the capacitance or the inductance;
- a .model, either outright or from the part's length l= and width w=.

A *card* is one logical line of a netlist, and a *field* is a run of its words that makes one value. `positional` fields
have no key, and `named` ones are the values of key=value pairs. Each `_take_…` function removes what it handles from
those, so that the general reader sees only the rest. Throughout, `key` is that of the main value: "r", "l" or "c".
"""

import re

from netsim.elements.declaration import Element
from netsim.elements.lumped import MODEL_WORDS
from netsim.errors import NetsimError, Report
from netsim.netlist.parameters.derivatives import DerivativeExpression
from netsim.netlist.parameters.settings import NOMINAL_TEMPERATURE, TEMPERATURE, setting_expression
from netsim.netlist.parts.dimensions import take_dimensions, value_by_dimensions
from netsim.netlist.parts.statement import Argument, ModelUse, Statement, read_statement
from netsim.netlist.parts.unused_keys import warn_of_unused_keys
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import (
    Expression,
    Field,
    ValueList,
    expression_text,
    join_units,
    listed_values,
    read_value,
)
from netsim.units import ANY_UNIT

# An R, L or C has two nodes, which are the first of its positional fields.
_NODE_COUNT = 2
_LONG_KEYS = {"r": "resistance", "l": "inductance", "c": "capacitance"}
_CHARGE_OR_FLUX_KEYS = {"l": "flux", "c": "q"}
_TEMPERATURES: tuple[str, ...] = ("temp", "dtemp", "tnom")
_COEFFICIENTS = ("tc", "tc1", "tc2", "tce")
# A card with none of these keys and no model needs only the general reader.
_SPECIAL_KEYS = frozenset(["ac", *_LONG_KEYS.values(), *_CHARGE_OR_FLUX_KEYS.values(), *_TEMPERATURES, *_COEFFICIENTS])
# The variable x as a word of its own, as in `1p*x` and not in `max(a,b)`.
_VARIABLE_X = re.compile(r"\bx\b", re.IGNORECASE)


def read_lumped(
    card: Card,
    element: Element,
    positional: list[Field],
    named: dict[str, Field],
    model: tuple[Field, ModelUse] | None,
    scale: Field | None,
    report: Report,
) -> Statement:
    """Read an R, L or C card, whose value may be stated outright, or come from a charge, a flux, a .model or a size.

    `model` is None, or a pair: the field that names a .model, and that model after reading. `scale` is the value of
    `.options scale`, which multiplies lengths and widths.
    """
    if model is None and _SPECIAL_KEYS.isdisjoint(named):  # This is most of a large netlist.
        return read_statement(card, element, positional, named, report)
    warn_of_unused_keys(element, _NODE_COUNT, named, report)  # This must see the keys before some are taken out.

    # Take out what the general reader does not know.
    key = element.name.lower()
    if key not in named and _LONG_KEYS[key] in named:
        named[key] = named.pop(_LONG_KEYS[key])
    listed_coefficients = _take_listed_coefficients(card, key, positional, named)
    if key == "r" and "ac" in named:
        _take_ac_resistance(element, positional, named, report)
    # `element.ignored` has the bare words, such as `noiseless`, that may follow the nodes and are no value.
    has_bare_value = any(field.text.lower() not in element.ignored for field in positional[_NODE_COUNT:])
    has_value = key in named or has_bare_value
    charge_or_flux = None if has_value else _take_charge_or_flux(key, named)
    dimensions = None  # l= and w=, which only a part with a model can use
    model_arguments: dict[str, Argument] = {}
    if model:
        model_name, use = model  # `use.statement` is the .model card after reading.
        dimensions = take_dimensions(named, use.statement)
        model_arguments = use.statement.arguments
    temperatures = {name: named.pop(name) for name in _TEMPERATURES if name in named}

    # Read the rest, and let the value be missing if it has another source.
    has_other_source = not has_value and (charge_or_flux is not None or model is not None)
    # A copy of the element with no required keys allows that. The statement then gets the real element back.
    declaration = element._replace(required=()) if has_other_source else element
    statement = read_statement(card, declaration, positional, named, report, model)
    statement.element = element

    if charge_or_flux:
        # The part's value is the derivative of that expression: C = dQ/dx, or L = dFlux/dx.
        statement.derive(key, DerivativeExpression(charge_or_flux, expression_text(charge_or_flux)))
    elif model:
        # As in ngspice, a resistor's dimensions win over its model's value, but a capacitor's do not.
        dimensions_win = key == "r" or _model_value(key, use) is None
        if not has_value and dimensions is not None and dimensions_win:
            statement.derive(key, value_by_dimensions(key, dimensions, model_name, use.statement, scale))
            # In PSpice's kinds of model (res, ind, cap), R= is a multiplier. In ngspice's, it is only a default.
            is_pspice_model = use.statement.element.name == MODEL_WORDS[key]
            if is_pspice_model:
                _warn_of_unused_multiplier(key, use.statement, "its length and width", report)
        else:
            _apply_model_value(statement, model_name, use, report)
            value_stated_by = card.words[0] if has_value else model_name.text
            _warn_of_unused_dimensions(dimensions, value_stated_by, report)

    if listed_coefficients:
        coefficients = ValueList(read_value(field, ANY_UNIT, report) for field in listed_coefficients)
        statement.give("tc", listed_coefficients[0], coefficients)
    _give_temperatures(statement, temperatures, model_arguments, report)
    return statement


def _take_listed_coefficients(card: Card, key: str, positional: list[Field], named: dict[str, Field]) -> list[Field]:
    """Take out `tc=a,b` or `tc=a b`, and return a field for each temperature coefficient in it."""
    field = named.pop("tc", None)
    if field is None:
        return []
    last_word = field.last  # A field's `first` and `last` are the indices of its words on the card.
    # In `tc=a b`, the word b has no key, so it was put in `positional`. It could be the part's value, and is taken as
    # a second coefficient only if the card states the value elsewhere.
    has_other_value = key in named or len(positional) > _NODE_COUNT + 1  # the nodes, the value, and b too
    is_followed_by_word = bool(positional) and positional[-1].first == last_word + 1
    is_followed_by_number = is_followed_by_word and positional[-1].text[0] in "0123456789.{'"  # or by an expression
    if has_other_value and is_followed_by_number:
        last_word = positional.pop().last
    listed = listed_values(card, field.first, last_word)
    is_given_twice = "tc1" in named or (len(listed) > 1 and "tc2" in named)
    if not listed or is_given_twice:
        raise field.error("give the coefficients once, as in tc=1m,2u or tc1=1m tc2=2u")
    return listed


def _take_ac_resistance(element: Element, positional: list[Field], named: dict[str, Field], report: Report) -> None:
    """Make ac= the resistor's value, and drop its DC value: `R1 a b 1k ac=50` is read as `R1 a b r=50`.

    A frequency sweep uses only the AC value, so that is also the one that `--set R1=…` must change. Any further word
    after the DC value gets a warning.
    """
    after_nodes = [field for field in join_units(positional[_NODE_COUNT:]) if field.text.lower() not in element.ignored]
    left_over = after_nodes if "r" in named else after_nodes[1:]  # Without R=, the first is the DC value.
    for field in left_over:
        report.warn(f"'{field.text}' is left over, and is not used", field.place())
    del positional[_NODE_COUNT:]
    named["r"] = named.pop("ac")


def _take_charge_or_flux(key: str, named: dict[str, Field]) -> Field | None:
    """Take out and return a capacitor's Q= or an inductor's Flux=, if it is an expression in x.

    x is the part's voltage or current. Without it, Q= is the quality factor, and is left where it is.
    """
    own_key = _CHARGE_OR_FLUX_KEYS.get(key)
    if own_key is None or own_key not in named or not _VARIABLE_X.search(named[own_key].text):
        return None
    return named.pop(own_key)


def _warn_of_unused_dimensions(dimensions: dict[str, Field] | None, owner: str, report: Report) -> None:
    """Warn that l= and w= do nothing, since the value is stated outright. `owner` names the part or model that states
    it.
    """
    if dimensions:
        first = next(iter(dimensions.values()))
        report.warn(f"the length and width do nothing here, since {owner} states the value", first.key_place())


def _warn_of_unused_multiplier(key: str, model: Statement, source: str, report: Report) -> None:
    """Warn of the model's R=, L= or C=, where the part takes its value from `source` instead.

    In PSpice that key is a multiplier, so a value of 1 would change nothing, and gets no warning.
    """
    if (field := model.field(key)) and model.arguments[key] != 1.0:
        report.warn(f"{key.upper()}= does nothing for a part that takes its value from {source}", field.key_place())


def _model_value(key: str, use: ModelUse) -> Argument | None:
    """Return the value that a model gives a part that has none: its res=, ind= or cap=, or else its R=, L= or C=."""
    arguments = use.statement.arguments
    return arguments.get(MODEL_WORDS[key], arguments.get(key))


def _apply_model_value(statement: Statement, model_name: Field, use: ModelUse, report: Report) -> None:
    """Apply the value in a part's .model, such as the R=2 of `.model NAME res R=2`.

    A part with no value of its own takes the model's, which must be a plain number. A part that has a value is
    multiplied by the R=, L= or C= of a PSpice model (res, ind or cap), with a warning since ngspice differs.
    """
    key = statement.element.name.lower()
    model = use.statement
    is_pspice_model = model.element.name == MODEL_WORDS[key]
    if key not in statement.arguments:
        value = _model_value(key, use)
        if value is None or isinstance(value, Expression):
            raise NetsimError(
                f"{statement.card.words[0]} is missing its value, and {model_name.text} gives no plain number for it",
                model_name.place(),
            )
        statement.arguments[key] = value
        if model.arguments.get(key) != value:  # The value came from res=, ind= or cap=, so any R=, L= or C= is unused.
            _warn_of_unused_multiplier(key, model, f"{MODEL_WORDS[key]}=", report)
    elif is_pspice_model and model.arguments.get(key, 1.0) != 1.0:
        statement.is_multiplied_by_model = True
        report.warn(
            f"{key.upper()}= multiplies the value of each part with this model, as in PSpice, but ngspice ignores it; "
            "write scale= on the parts",
            model.card.place(1),  # at the model's name
        )


def _give_temperatures(statement: Statement, own: dict[str, Field], model: dict[str, Argument], report: Report) -> None:
    """Give a part that has a temperature coefficient its actual and its nominal temperature.

    `own` has the card's temp=, dtemp= and tnom=, and `model` has its model's arguments. A temperature that neither
    gives is the circuit's. A part with no coefficient gets none, so that its value stays a constant.
    """
    part_has_coefficient = any(statement.arguments.get(key, 0.0) != 0.0 for key in _COEFFICIENTS)
    model_has_coefficient = any(model.get(key, 0.0) != 0.0 for key in _COEFFICIENTS)
    if not part_has_coefficient and not model_has_coefficient:
        for key in _COEFFICIENTS:
            statement.arguments.pop(key, None)
        return
    # The exponential coefficient tce= overrules the polynomial ones, even where those are the part's own.
    if "tce" in model and "tce" not in statement.arguments:
        for key in _COEFFICIENTS:
            if coefficient := statement.field(key):
                report.warn("this coefficient does nothing beside the model's tce=", coefficient.place())
    for key, field in own.items():
        is_overruled = key == "dtemp" and "temp" in own
        if not is_overruled:
            statement.read(key, field, report)
    part_name = Field(statement.card, 0, 0)  # Messages about the circuit's temperatures point here.
    # T_abs and T_measured are PSpice's names for temp and tnom.
    if "temp" not in own and "t_abs" not in model:
        statement.give("temp", part_name, setting_expression(TEMPERATURE, part_name))
    if "tnom" not in own and "tnom" not in model and "t_measured" not in model:
        statement.give("tnom", part_name, setting_expression(NOMINAL_TEMPERATURE, part_name))
