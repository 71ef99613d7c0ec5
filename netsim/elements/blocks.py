"""Declares the ideal blocks that a netlist calls like subcircuits, as in `X1 a b kinv K=50`, and their equations.

Each pin is a port over ground, except for the transformer, the impedance and the admittance, whose pins are in pairs.
Currents flow into the pins.

Each `_build_…` function adds one part to the builder `net`, from its node numbers (0 is ground) and the values of its
keys. Any value may be an array (trials, 1), with a row for each set of values that is being solved.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from netsim.arrays import Complexes, Reals
from netsim.elements.builder import Builder
from netsim.elements.curves import as_matrices, at
from netsim.elements.declaration import NOISE_KEYS, Build, Element
from netsim.elements.length import LENGTH_PARAMETERS, delay_of
from netsim.elements.parameters import COPIES, POSITIVE, Parameter, ValuesError, by_key
from netsim.elements.port import DEFAULT_Z0
from netsim.elements.values import Values
from netsim.units import OHM, SIEMENS

_REFERENCE = Parameter("Z0", OHM, POSITIVE)
# The key of an entry of S: s21 with two digits, or s(10,2), s10,2 or s10_2. Two groups match: the row and the column.
_ENTRY_KEY = re.compile(r"s(?:([1-9])([1-9])|\(?([1-9][0-9]{0,3})[,_]([1-9][0-9]{0,3})\)?)")
# This bounds the work that one line of a netlist can ask for, since S has the square of this many entries.
_MOST_SMATRIX_PORTS = 100
# This is added to Ze − Zo, so that Ze = Zo gives an impedance that is finite, but an open to the last digit.
_TINY_OHMS = 1e-100

# The matrices A and B of a two-port's equations A·V = B·I, each as a list of rows.
_Matrices = tuple[list[list[Any]], list[list[Any]]]


def _transformer_matrices(n: Any) -> _Matrices:
    """Return A and B of an ideal transformer: V1 = n·V2 and I2 = −n·I1."""
    return [[1, -n], [0, 0]], [[0, 0], [n, 1]]


def _impedance_inverter_matrices(k: Any) -> _Matrices:
    """Return A and B of an impedance inverter: V1 = −jK·I2 and V2 = −jK·I1."""
    return [[1, 0], [0, 1]], [[0, -1j * k], [-1j * k, 0]]


def _admittance_inverter_matrices(j: Any) -> _Matrices:
    """Return A and B of an admittance inverter: I1 = jJ·V2 and I2 = jJ·V1."""
    return [[0, 1j * j], [1j * j, 0]], [[1, 0], [0, 1]]


def _chain_matrices(a: Any, b: Any, c: Any, d: Any) -> _Matrices:
    """Return A and B of a two-port with this chain matrix: V1 = a·V2 − b·I2 and I1 = c·V2 − d·I2."""
    return [[1, -a], [0, c]], [[0, -b], [1, d]]


def _over_ground(nodes: Sequence[int]) -> list[tuple[int, int]]:
    """Pair each node with ground, to make a port of it."""
    return [(node, 0) for node in nodes]


def _two_port_builder(keys: Sequence[str], matrices: Callable[..., _Matrices], *, is_lossless: bool = False) -> Build:
    """Return the build function of a two-port with A·V = B·I, where `matrices` gives A and B from the keys' values.

    A two-port that is not known to be lossless gets the thermal noise of whatever loss it has.
    """

    def build(net: Builder, nodes: Sequence[int], values: Values) -> None:
        """Add the two-port, whose ports lie over ground if it has two nodes, and between pairs if it has four."""
        pairs = _over_ground(nodes) if len(nodes) == 2 else [(nodes[0], nodes[1]), (nodes[2], nodes[3])]
        # Each key's value is a complex number or a function of frequency, and becomes one argument of `matrices`.
        net.equations(pairs, matrices, [values.complex_or_curve(key) for key in keys], is_lossless=is_lossless)

    return build


def _build_impedance(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add V = Z·I between two nodes."""
    net.impedance(nodes[0], nodes[1], values.complex_or_curve("z"))


def _build_admittance(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add I = Y·V between two nodes."""
    net.admittance(nodes[0], nodes[1], values.complex_or_curve("y"))


def _build_circulator(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add an ideal circulator: S21 = S32 = S13 = 1, and the other entries are 0."""
    # `net.waves` adds the equations b = S·a with S all zeros. It returns a function that locates S[row, column] in
    # those equations, and `net.term` then sets that entry.
    term_of_entry = net.waves(_over_ground(nodes), [values.number("z0", DEFAULT_Z0)] * 3)
    for port in range(3):
        next_port = (port + 1) % 3
        net.term(term_of_entry(next_port, port), 1.0)


def _build_s_matrix(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add b = S·a for the entries of S that keys such as s21= give. The other entries are 0."""
    entries = {}
    for key in values:
        if found := _ENTRY_KEY.fullmatch(key):
            # Groups 1 and 2 are the ports in a key like s21, and groups 3 and 4 those in a key like s(10,2).
            row = int(found[1] or found[3]) - 1  # keys count ports from 1, and the matrix counts from 0
            column = int(found[2] or found[4]) - 1
            if max(row, column) >= len(nodes) or (row, column) in entries:
                raise ValuesError(f"{key} is given twice, or is beyond the block's {len(nodes)} ports", key)
            entries[row, column] = values.complex_or_curve(key)

    def whole_matrix(f: Reals) -> Complexes:
        """Return the full S matrix at the frequencies f, for the noise analysis. `at` evaluates an entry at f."""
        ports = range(len(nodes))
        return as_matrices([[at(entries.get((row, column), 0.0), f) for column in ports] for row in ports])

    references = [values.number("z0", DEFAULT_Z0)] * len(nodes)
    # `net.waves` adds the equations b = S·a with S all zeros. It returns a function that locates S[row, column] in
    # those equations, and `net.term` then sets that entry.
    term_of_entry = net.waves(_over_ground(nodes), references, whole_matrix)
    for (row, column), value in entries.items():
        net.term(term_of_entry(row, column), value)


def _build_coupled_lines(net: Builder, nodes: Sequence[int], values: Values) -> None:
    """Add ideal coupled lines, a–b beside c–d, as three plain lines.

    Two have the even-mode impedance Ze, and run over ground. The third runs between them, so that only the odd mode
    sees it. Its impedance Z follows from 2/Z = 1/Zo − 1/Ze.
    """
    a, b, c, d = nodes
    delay = delay_of(values)
    even, odd = values.number("ze"), values.number("zo")
    net.ideal_line((a, 0), (b, 0), even, delay)
    net.ideal_line((c, 0), (d, 0), even, delay)
    # The third line is left out where there is no coupling or no length.
    if np.any(even != odd) and np.any(delay):
        # Ze may still equal Zo in some trials, where _TINY_OHMS avoids a division by 0.
        between = 2 * even * odd / (even - odd + _TINY_OHMS)
        net.ideal_line((a, c), (b, d), between, delay)


class _EntryParameters(dict[str, Parameter]):
    """The parameters of an smatrix block. Besides those that it lists, it has every key such as s21 and s(10,2)."""

    def __contains__(self, key: object) -> bool:
        """Tell whether the key is a listed one, or names an entry of S."""
        return super().__contains__(key) or _ENTRY_KEY.fullmatch(str(key)) is not None

    def __missing__(self, key: str) -> Parameter:
        """Declare an entry of S on demand, since the number of ports varies from block to block."""
        return _complex_parameter(key)


def _complex_parameter(name: str, unit: str = "") -> Parameter:
    """Declare a parameter that may be complex, and may depend on the frequency."""
    return Parameter(name, unit, is_complex=True, varies=True)


def _declare_block(
    summary: str, usage: str, build: Build, required: Sequence[Parameter] = (), optional: Sequence[Parameter] = ()
) -> Element:
    """Return the declaration from which the netlist reader and the docs learn a block's name, pins and keys.

    The name and the number of pins are taken from the example in `usage`. If the block requires just one parameter,
    that is its main value: the one that `--set X1=…` changes.
    """
    # In "X1 a b kinv K=50", the words without "=" are the part's name, the nodes, and the block's name.
    _, *nodes, name = (word for word in usage.split() if "=" not in word)
    return Element(
        name=name,
        summary=summary,
        usage=usage,
        pins=[len(nodes)],
        build=build,
        parameters=by_key(*required, *optional, COPIES),  # COPIES is m=, the number of such blocks in parallel
        value=required[0].name.lower() if len(required) == 1 else None,
        required=tuple(by_key(*required)),
        # Coupled lines often have ends that lead nowhere, so those get no warning.
        may_end_open=build is _build_coupled_lines,
        ignored=NOISE_KEYS,  # Keys such as temp= are accepted here, and read only by the noise analysis.
        # Only these two carry a single current, from their first node to their second.
        is_one_branch=build in (_build_impedance, _build_admittance),
    )


_ALL_BLOCKS = (
    _declare_block(
        "ideal transformer, Va = n·Vb",
        "X1 a+ a- b+ b- transformer n=2",
        _two_port_builder(["n"], _transformer_matrices, is_lossless=True),
        required=[Parameter("n")],
    ),
    _declare_block(
        "impedance inverter, ABCD = [0, jK; j/K, 0]",
        "X1 a b kinv K=50",
        _two_port_builder(["k"], _impedance_inverter_matrices),
        required=[_complex_parameter("K", OHM)],
    ),
    _declare_block(
        "admittance inverter, ABCD = [0, j/J; jJ, 0]",
        "X1 a b jinv J=20m",
        _two_port_builder(["j"], _admittance_inverter_matrices),
        required=[_complex_parameter("J", SIEMENS)],
    ),
    _declare_block(
        "any impedance", "X1 a b impedance Z=25-40j", _build_impedance, required=[_complex_parameter("Z", OHM)]
    ),
    _declare_block(
        "any admittance", "X1 a b admittance Y=20m", _build_admittance, required=[_complex_parameter("Y", SIEMENS)]
    ),
    _declare_block("circulator, a→b→c→a", "X1 a b c circulator", _build_circulator, optional=[_REFERENCE]),
    _declare_block(
        "two-port by its chain matrix",
        "X1 a b abcd A=1 B=50 C=0 D=1",
        _two_port_builder(["a", "b", "c", "d"], _chain_matrices),
        required=[
            _complex_parameter("A"),
            _complex_parameter("B", OHM),
            _complex_parameter("C", SIEMENS),
            _complex_parameter("D"),
        ],
    ),
    _declare_block(
        "ideal coupled lines, a–b beside c–d",
        "X1 a b c d coupled Ze=70 Zo=36 E=90 F=2G",
        _build_coupled_lines,
        required=[Parameter("Ze", OHM, POSITIVE), Parameter("Zo", OHM, POSITIVE)],
        optional=list(LENGTH_PARAMETERS.values()),
    ),
    Element(
        name="smatrix",
        summary="any number of ports by their S matrix; entries left out are 0",
        usage="X1 a b smatrix s11=0.1 s21=0.8j s12=0.8j",
        pins=range(1, _MOST_SMATRIX_PORTS + 1),
        build=_build_s_matrix,
        # The two entries are listed as examples, for the docs and for error messages.
        parameters=_EntryParameters(
            by_key(_complex_parameter("s11"), _complex_parameter("s(10,2)"), _REFERENCE, COPIES)
        ),
        ignored=NOISE_KEYS,
    ),
)
BLOCKS = {block.name: block for block in _ALL_BLOCKS}
