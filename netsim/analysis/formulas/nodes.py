"""The tree of a formula such as db(S21/S11), which defines a curve that a user asks to plot, print or check.

measure_text.py builds such trees, and curves.py evaluates them. `Formula` is the union of the classes of the nodes.
Code that treats each class in its own way is a `match` that ends in `assert_never`, so mypy finds a class left out.
"""

from collections.abc import Callable, Iterator
from typing import ClassVar, Final, Literal, NoReturn, TypeVar, assert_never, dataclass_transform, get_args

from netsim.analysis.formulas.dimensions import AMPERE, VOLT, WATT
from netsim.network.forms import entry_name
from netsim.units import DECIBEL, OHM, SIEMENS

# How a complex value is shown. A network analyser calls this the format of a trace.
Kind = Literal["db", "mag", "phase", "unwrapped", "re", "im", "vswr", "delay", "smith"]
# "noise" is the correlation matrix of the noise waves.
EntryQuantity = Literal["s", "z", "y", "zin", "noise"]
# These stand for a voltage, a current, and the power that a part loses.
ProbeLetter = Literal["V", "I", "P"]
# These are the stability factors of Rollett and of Edwards and Sinsky, the greatest gain, the noise figure, and the
# noise parameters: the least noise figure, the noise resistance, and the source's reflection for the least noise.
FigureName = Literal["K", "mu", "gmax", "nf", "nfmin", "rn", "sopt"]

# Each of these is found by its text in lower case.
KINDS: dict[str, Kind] = {kind: kind for kind in get_args(Kind)}
QUANTITIES: dict[str, EntryQuantity] = {quantity: quantity for quantity in get_args(EntryQuantity)}
PROBE_LETTERS: dict[str, ProbeLetter] = {letter.lower(): letter for letter in get_args(ProbeLetter)}
FIGURE_NAMES: dict[str, FigureName] = {name.lower(): name for name in get_args(FigureName)}

FREQUENCY_NAMES = ("freq", "frequency", "hertz")

_UNITS_OF_QUANTITIES: dict[EntryQuantity, str] = {"s": "", "z": OHM, "y": SIEMENS, "zin": OHM, "noise": ""}
_UNITS_OF_PROBES: dict[ProbeLetter, str] = {"V": VOLT, "I": AMPERE, "P": WATT}
_UNITS_OF_FIGURES: dict[FigureName, str] = {"gmax": DECIBEL, "nf": DECIBEL, "nfmin": DECIBEL, "rn": OHM}


@dataclass_transform(frozen_default=True)
class _FrozenNode:
    """A frozen record of the fields that a subclass annotates. It equals only a record of its own class.

    A frozen dataclass would do the same, but making each such class adds half a millisecond to every start.
    Named tuples of different classes would be equal whenever their fields are.
    """

    __match_args__: ClassVar[tuple[str, ...]]

    def __init__(self, *values: object, **named_values: object) -> None:
        """Set the fields, which may be given in order or by name, as for a dataclass."""
        fields = self.__match_args__  # the names of the fields, in order
        if named_values:
            values += tuple(named_values[field] for field in fields[len(values) :])
        vars(self).update(zip(fields, values, strict=True))  # plain assignment is refused by `__setattr__`

    def __init_subclass__(cls) -> None:
        """Take a subclass's annotations as its fields, so that `__init__` and `match` know their order."""
        cls.__match_args__ = tuple(cls.__annotations__)  # type: ignore[misc]

    def __setattr__(self, name: str, value: object) -> NoReturn:
        """Refuse any change, since a node is hashed and may be a key."""
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((type(self), *vars(self).values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, vars(self).values()))})"


class Entry(_FrozenNode):
    """An entry of a network's matrix, such as S21, or a port's input impedance. Rows and columns count from 0."""

    quantity: EntryQuantity
    row: int
    column: int

    def __str__(self) -> str:
        if self.quantity == "zin":
            return f"Zin{self.row + 1}"
        return entry_name(self.quantity.upper(), self.row, self.column)

    @property
    def unit(self) -> str:
        """Ω for an impedance, S for an admittance, and otherwise an empty text."""
        return _UNITS_OF_QUANTITIES[self.quantity]


class Probe:
    """The voltage of one node or between two, or the current or the loss of a part.

    It keeps its names as they were typed, but two probes that differ only in letter case are equal.
    """

    def __init__(self, letter: ProbeLetter, *names: str) -> None:
        """Make a probe such as V(a,b) from its letter, "V", and its names, "a" and "b"."""
        self.letter: Final = letter  # V for a voltage, I for a current, or P for a loss
        self.names: Final = names  # one or two nodes, or one part
        self._key = str(self).lower()  # what probes are compared by

    def __str__(self) -> str:
        return f"{self.letter}({','.join(self.names)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Probe) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def unit(self) -> str:
        """V for a voltage, A for a current, and W for a loss."""
        return _UNITS_OF_PROBES[self.letter]


S21 = Entry("s", 1, 0)


class PortFigure(_FrozenNode):
    """A figure of stability, gain or noise. `path` is S21, except in a noise figure between other ports."""

    name: FigureName
    path: Entry

    def __str__(self) -> str:
        return self.name if self.path == S21 else f"{self.name}({self.path})"

    @property
    def unit(self) -> str:
        """The figure's unit, which is dB, Ω or an empty text."""
        return _UNITS_OF_FIGURES.get(self.name, "")

    @property
    def entries(self) -> tuple[Entry, ...]:
        """The entries that the figure depends on. A search between a sweep's points looks for their resonances."""
        if self.name == "nf":
            # A noise figure needs the path's gain, and the reflection and the noise at the output port.
            output = self.path.row  # the path is an entry such as S21, whose row is the output port
            return self.path, Entry("s", output, output), Entry("noise", output, output)
        # Every other figure is of a two-port, and needs all four entries of its S.
        scattering = tuple(Entry("s", row, column) for row in (0, 1) for column in (0, 1))
        # The noise parameters also need the noise at both ports.
        if self.name in ("nfmin", "rn", "sopt"):
            return *scattering, Entry("noise", 0, 0), Entry("noise", 1, 1)
        return scattering


class Constant(_FrozenNode):
    """A real or complex constant."""

    value: complex

    def __str__(self) -> str:
        return f"{self.value:g}"


class ParameterName(_FrozenNode):
    """The name of one of the netlist's parameters, or of the frequency."""

    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def is_frequency(self) -> bool:
        """Whether it names the frequency in hertz, as `freq` does, and so no parameter."""
        return self.name in FREQUENCY_NAMES


class KindOf(_FrozenNode):
    """One way to show a complex value, which is called a kind, as in db(…) or phase(…)."""

    kind: Kind
    argument: "Formula"

    def __str__(self) -> str:
        return f"{self.kind}({self.argument})"


class FunctionCall(_FrozenNode):
    """A call of one of the functions that any expression may use, as in sqrt(…)."""

    function: str
    arguments: tuple["Formula", ...]

    def __str__(self) -> str:
        return f"{self.function}({','.join(map(str, self.arguments))})"


class Prefixed(_FrozenNode):
    """An operand with a sign or a logical not before it."""

    operator: str
    operand: "Formula"

    def __str__(self) -> str:
        return self.operator + _operand_text(self.operand)


class Chain(_FrozenNode):
    """Operands that are joined by operators of one precedence, as in a*b/c. It is worked out from the left."""

    operators: tuple[str, ...]
    operands: tuple["Formula", ...]

    def __str__(self) -> str:
        rest = "".join(operator + _operand_text(operand) for operator, operand in self.operations())
        return _operand_text(self.operands[0]) + rest

    def operations(self) -> Iterator[tuple[str, "Formula"]]:
        """Yield each operator with the operand to its right: ("*", b) and ("/", c) for a*b/c."""
        return zip(self.operators, self.operands[1:], strict=True)


# What a result holds values of. Every other node is worked out from these.
Leaf = Entry | Probe
Formula = Entry | Probe | PortFigure | Constant | ParameterName | KindOf | FunctionCall | Prefixed | Chain

_Wanted = TypeVar("_Wanted", bound=Formula)


def _operand_text(operand: Formula) -> str:
    """Return the text of an operand, in parentheses if it has operators of its own."""
    return f"({operand})" if isinstance(operand, Chain) else str(operand)


def children_of(formula: Formula) -> tuple[Formula, ...]:
    """Return the nodes directly below this one, for walking the tree: its arguments or operands.

    For a figure such as K, they are the matrix entries that it is computed from.
    """
    match formula:
        case Entry() | Probe() | Constant() | ParameterName():
            return ()
        case KindOf():
            return (formula.argument,)
        case PortFigure():
            return formula.entries
        case FunctionCall():
            return formula.arguments
        case Prefixed():
            return (formula.operand,)
        case Chain():
            return formula.operands
        case _:
            assert_never(formula)


def map_children(change: Callable[[Formula], Formula], formula: Formula) -> Formula:
    """Return a copy of the node with `change` applied to each of its arguments or operands, for rewriting a tree.

    A node that has none, such as S21 or a number, is returned as it is.
    """
    match formula:
        case Entry() | Probe() | PortFigure() | Constant() | ParameterName():
            return formula
        case KindOf(kind, argument):
            return KindOf(kind, change(argument))
        case FunctionCall(function, arguments):
            return FunctionCall(function, tuple(map(change, arguments)))
        case Prefixed(operator, operand):
            return Prefixed(operator, change(operand))
        case Chain(operators, operands):
            return Chain(operators, tuple(map(change, operands)))
        case _:
            assert_never(formula)


def walk(formula: Formula) -> Iterator[Formula]:
    """Yield the formula and every formula within it, in the order in which they are written."""
    yield formula
    for child in children_of(formula):
        yield from walk(child)


def find_all(node_class: type[_Wanted], formula: Formula) -> list[_Wanted]:
    """Return the formula's nodes of one class, in the order in which they are written."""
    return [node for node in walk(formula) if isinstance(node, node_class)]


def is_complex(formula: Formula) -> bool:
    """Return whether the formula's value may have an imaginary part.

    A complex formula needs a kind, such as db or mag, before it can be plotted.
    """
    match formula:
        case Entry() | Probe():
            is_loss = formula.unit == WATT  # such as P(R1), which is real; the others are phasors or matrix entries
            return not is_loss
        case PortFigure(name):
            return name == "sopt"  # the source's reflection for the least noise
        case Constant(value):
            return isinstance(value, complex)
        case ParameterName() | KindOf():
            return False
        case FunctionCall(function, arguments):
            return function != "abs" and any(map(is_complex, arguments))
        case Prefixed() | Chain():
            return any(map(is_complex, children_of(formula)))
        case _:
            assert_never(formula)
