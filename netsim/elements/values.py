"""The values from which one part is built: those of its card, and what it is told about its surroundings.

A part is one instance of an element, and its card is its line in the netlist. A trial is one set of values, as in a
Monte Carlo run. Many trials are built at once, so a `PerTrial` number is a float or an array (trials, 1). A `Curve` is
a function of frequency.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

from netsim.arrays import ComplexPerTrial, PerTrial, Reals
from netsim.errors import Place
from netsim.solver.primitives import Curve

if TYPE_CHECKING:
    from netsim.analysis.result import Result

# The weight of each voltage and current that a controlled source senses, or a function of frequency that gives them.
Weights: TypeAlias = Sequence[ComplexPerTrial] | Callable[[Reals], Sequence[ComplexPerTrial]]
# Whatever a key of a card can stand for. A bare word, such as a stub's `open`, has the value True.
CardValue: TypeAlias = ComplexPerTrial | Curve | Weights | str | bool


class ModelValues(NamedTuple):
    """A .model card: its kind, such as "microstrip", and its values."""

    kind: str
    values: "Values"


class Stimulus(NamedTuple):
    """The signal of a source or a port: `factor` times the voltage of `node`, a hidden node that is driven."""

    node: int
    factor: ComplexPerTrial


class Values(dict[str, CardValue]):
    """The values that a card gives, by lower-case key, with all else that the part needs as named fields.

    `"q" in values` says whether the card has a key. Read its value with the method that suits the key's `Parameter`.
    The value was checked against that declaration when it was evaluated, so the methods do not check it again.
    A method that is given no default raises KeyError for a key that the card lacks.

    One of these is made for every part of a netlist, and most of them set no field. That is why this is a dict
    whose fields have their defaults in the class: making one and asking for a key then run no Python code.
    """

    # The .model that the card names.
    model: ModelValues | None = None
    # Whether the model's R=, L= or C= multiplies the part's value, as it does in PSpice.
    is_multiplied_by_model: bool = False
    # Where the card stands, for the warnings and errors that arise only during a sweep.
    place: Place | None = None
    # The contents of the file that a Touchstone block names.
    touchstone: "Result | None" = None
    # How many of a controlled source's controls are currents. They follow the voltages.
    sensed_currents: int = 0
    # What a source or a port emits, if voltages and currents are being solved for.
    stimulus: Stimulus | None = None
    # In a trial of a yield, the part's nominal values. A line gets the dimensions that suit those.
    nominal: "Values | None" = None
    # The pins that lead nowhere, for an element that `may_end_open`.
    loose_pins: Sequence[int] = ()
    # For each pin, the widths of the strips that end there, for an element that `takes_widths`.
    line_widths: Sequence[Sequence[PerTrial]] = ()

    @property
    def medium(self) -> ModelValues:
        """The model of a part that is known to name one, such as a junction."""
        assert self.model is not None
        return self.model

    def number(self, key: str, default: PerTrial | None = None) -> PerTrial:
        """Return the value of a real parameter."""
        return cast("PerTrial", self[key] if default is None else self.get(key, default))

    def optional_number(self, *keys: str) -> PerTrial | None:
        """Return the real value of the first of these keys that the card has, or None if it has none of them."""
        for key in keys:
            if key in self:
                return self.number(key)
        return None

    def complex_number(self, key: str, default: ComplexPerTrial | None = None) -> ComplexPerTrial:
        """Return the value of a parameter that may be complex."""
        return cast("ComplexPerTrial", self[key] if default is None else self.get(key, default))

    def number_or_curve(self, key: str) -> PerTrial | Curve:
        """Return the value of a real parameter that may be a function of frequency."""
        return cast("PerTrial | Curve", self[key])

    def complex_or_curve(self, key: str, default: ComplexPerTrial | None = None) -> ComplexPerTrial | Curve:
        """Return the value of a parameter that may be complex, and may be a function of frequency."""
        return cast("ComplexPerTrial | Curve", self[key] if default is None else self.get(key, default))

    def numbers(self, key: str) -> Sequence[PerTrial]:
        """Return a list of real values, such as that of `tc=1m,2u`. It is empty if the card lacks the key."""
        return cast("Sequence[PerTrial]", self.get(key, ()))

    def weights(self, key: str, default: Weights) -> Weights:
        """Return the weights of a value that is linear in voltages and currents, such as `{2*V(a) - I(V1)}`."""
        return cast("Weights", self.get(key, default))

    def word(self, key: str, default: str) -> str:
        """Return the value of a parameter that takes a word, such as `Qlaw=sqrt`."""
        return cast("str", self.get(key, default))

    def updated(self, changes: Mapping[str, CardValue]) -> "Values":
        """Return a copy that has these values for some keys, and the same fields."""
        other = Values(self)
        other.update(changes)
        vars(other).update(vars(self))  # the fields, such as `model` and `place`
        return other

    def on_nominal_medium(self, dimensions: Iterable[str]) -> "Values | None":
        """Return the values for which a line's width and length are to be worked out in a Monte Carlo trial.

        A real board is etched for the nominal substrate, so a tolerance on the substrate must change a line's impedance
        and not its width. The result is therefore a copy of this trial's values, but with the nominal .model, and with
        the nominal value of each key in `dimensions`, such as "w". Outside a trial, return None.
        """
        if self.nominal is None:
            return None
        other = self.updated({key: self.nominal[key] for key in dimensions if key in self})
        other.model = self.nominal.model
        other.nominal = None  # The copy is sized as it stands, and does not lead back here.
        return other
