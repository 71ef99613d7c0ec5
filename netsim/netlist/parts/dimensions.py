"""Gives a resistor or a capacitor on a chip its value from its length l= and width w=, by ngspice's formulas.

    R = rsh·length/width,   C = cj·length·width + 2·cjsw·(length + width)

The part's .model has the sheet resistance rsh, or the capacitances cj per area and cjsw per edge, which may also be
called cox and capsw. Etching makes the part smaller than it was drawn: `short` comes off its length, and `narrow` off
its width. A `Field` is the text of one value in the netlist.
"""

from netsim.elements.scaling import BY_DIMENSIONS
from netsim.netlist.parts.statement import Statement
from netsim.netlist.text.fields import ComposedExpression, Expression, Field, expression_text

# A model gives a value by dimensions if it has one of these keys.
_DENSITIES = ("rsh", "cj", "cox", "cjsw", "capsw")


def take_dimensions(named: dict[str, Field], model: Statement) -> dict[str, Field] | None:
    """Remove l= and w= from a part's keys, and return them. If its model has no use for them, return None instead."""
    if model.arguments.keys().isdisjoint(_DENSITIES):
        return None
    return {key: named.pop(key) for key in ("l", "w") if key in named}


def value_by_dimensions(
    key: str, dimensions: dict[str, Field], model_name: Field, model: Statement, scale: Field | None
) -> Expression:
    """Write the formula for a part's value as an expression, since its l= and w= may be expressions themselves.

    `key` is "r" or "c". Errors point at `model_name`, on the part's line. `scale` is the value of `.options scale`,
    which multiplies the part's dimensions.
    """
    numbers = _plain_numbers(key, model)

    def etched_size(size_key: str, etch_key: str) -> str:
        """Write the expression for the length or the width that is left after etching, such as "((10u)*(1) - 2e-07)".

        `size_key` is "l" or "w", and `etch_key` is the model's key for what comes off it, "short" or "narrow".
        """
        if size_key in dimensions:
            drawn = f"({expression_text(dimensions[size_key])})*({expression_text(scale) if scale else 1})"
        elif size_key == "w" and "defw" in numbers:  # the model's default width
            drawn = repr(numbers["defw"])
        else:
            raise model_name.error(f"{model_name.text} gives a value by length and width, and {size_key}= is missing")
        if key == "r":  # A resistor's short= or narrow= comes off each of two sides.
            lost = 2 * numbers.get(etch_key, 0.0)
        elif etch_key in numbers:  # A capacitor's is the total for both sides.
            lost = numbers[etch_key]
        else:  # A capacitor's model may have del= instead, which comes off each side.
            lost = 2 * numbers.get("del", 0.0)
        return f"({drawn} - {lost!r})"

    length = etched_size("l", "short")
    width = etched_size("w", "narrow")
    if key == "r":
        return ComposedExpression(model_name, f"{numbers['rsh']!r} * {length} / {width}")
    per_area = numbers.get("cj", numbers.get("cox", 0.0))
    per_edge = numbers.get("cjsw", numbers.get("capsw", 0.0))
    formula = f"{per_area!r} * {length} * {width} + {2 * per_edge!r} * ({length} + {width})"
    return ComposedExpression(model_name, formula)


def _plain_numbers(key: str, model: Statement) -> dict[str, float]:
    """Return the model's numbers for the formula.

    An expression is refused. The formula is evaluated in the part's subcircuit, where a name in the model's expression
    might mean another parameter.
    """
    numbers = {}
    for word in BY_DIMENSIONS[key]:  # the model's keys that the formula uses, such as rsh and narrow
        value = model.arguments.get(word)
        if isinstance(value, Expression):
            raise value.field.error(f"{word}= takes a plain number; for a parameter, put the formula on the part")
        if isinstance(value, float):
            numbers[word] = value
    return numbers
