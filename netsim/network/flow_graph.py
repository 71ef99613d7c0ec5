"""Signal-flow graphs, which users build by hand or get from a network between a source and a load.

With G[i, j] as the gain of the branch from node j to node i, and x₀ as what is fed in, the nodes' values obey
x = G·x + x₀. So the ratio of two nodes is an entry of (1 − G)⁻¹. That is what Mason's rule gives, without the need to
list the paths and loops.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from netsim.argument_types import ComplexValues
from netsim.arguments import wrong_argument
from netsim.arrays import Complexes
from netsim.errors import NetsimError, did_you_mean, warn
from netsim.network.connect import transfer_through_loop
from netsim.network.shapes import as_array

# A branch with less gain carries nothing but rounding, as does the reflection of a load that was solved as matched.
_NEGLIGIBLE_GAIN = 1e-14
# If a ratio magnifies the rounding of the gains by this much, some loop's gain is 1 but for rounding.
_LARGEST_SENSITIVITY = 1e12


class _GraphBranch(NamedTuple):
    """A branch of a flow graph, which adds its gain times the value of its source node to its target node."""

    source: str
    target: str
    gain: Complexes  # one number, or one for each frequency


class FlowGraph:
    """A signal-flow graph: named nodes, joined by branches that each have a gain.

    A node's value is the sum of what its branches bring to it. ``FlowGraph()`` is empty; build it up with `add`, and
    solve it with `ratio`.

    See Also
    --------
    Network.flow_graph : The graph of a network between a source and a load.

    Examples
    --------
    An amplifier with the gain A and the negative feedback B has the gain A/(1 + A·B).

    >>> import netsim
    >>> graph = netsim.FlowGraph().add("in", "sum", 1).add("sum", "out", 90).add("out", "sum", -0.1)
    >>> print(f"{graph.ratio('in', 'out').real:.3f}")
    9.000
    """

    def __init__(self) -> None:
        """Start with no nodes and no branches."""
        self._branches: list[_GraphBranch] = []
        self._unknown_branches: dict[tuple[str, str], str] = {}  # each with the reason why its gain is not known

    @property
    def nodes(self) -> list[str]:
        """The names of the nodes, in the order in which they were first added.

        Examples
        --------
        >>> import netsim
        >>> netsim.FlowGraph().add("x", "y", 2).add("y", "z", 3).nodes
        ['x', 'y', 'z']
        """
        return list(dict.fromkeys(node for start, end, _ in self._branches for node in (start, end)))

    def add(self, start: str, end: str, gain: ComplexValues) -> FlowGraph:
        """Add a branch to this graph, and any of its nodes that are new.

        Parameters
        ----------
        start
            The node that the branch leaves.
        end
            The node that it enters.
        gain
            One complex number, or one for each frequency.

        Returns
        -------
        FlowGraph
            This same graph, so that calls can be chained.

        Raises
        ------
        NetsimError
            If the gain has another number of frequencies than the other branches have.

        Examples
        --------
        Parallel branches add up.

        >>> import netsim
        >>> graph = netsim.FlowGraph().add("x", "y", 2).add("x", "y", [1, 3])
        >>> print(graph.ratio("x", "y").real)
        [3. 5.]
        """
        _check_names(start, end)
        value = as_array(gain, "a gain")
        sizes = {value.size, *(branch.gain.size for branch in self._branches)}
        frequency_counts = sizes - {1}  # a single number goes with any count of frequencies
        if value.ndim > 1 or len(frequency_counts) > 1:
            raise NetsimError("a gain is one number, or as many as the other branches have")
        self._branches.append(_GraphBranch(start, end, value))
        return self

    def _require_known(self, start: str, end: str) -> None:
        """Raise NetsimError if the ratio end/start depends on a branch of unknown gain, such as an unmeasured S12.

        It does if such a branch lies on some path from start to end. A path never uses a branch into `start`, which
        `ratio` leaves out, or one whose gain is only rounding.
        """
        # Each of these lists has pairs of nodes. An unknown branch is stored with the gain 0, so it is added apart.
        carrying = [(source, target) for source, target, gain in self._branches if (abs(gain) > _NEGLIGIBLE_GAIN).any()]
        edges = [(source, target) for source, target in (*carrying, *self._unknown_branches) if target != start]
        after_start = _reachable_from(start, edges)
        reversed_edges = [(target, source) for source, target in edges]
        before_end = _reachable_from(end, reversed_edges)
        for (source, target), reason in self._unknown_branches.items():
            if target != start and source in after_start and target in before_end:
                raise NetsimError(f"{end}/{start} needs {reason}")

    def ratio(self, start: str, end: str) -> Any:
        """Return the ratio end/start of two nodes' values, as Mason's rule would give it.

        Parameters
        ----------
        start
            The independent node. The branches that enter it are left out.
        end
            The node whose value is wanted.

        Returns
        -------
        complex or numpy.ndarray
            One value, or one for each frequency if any gain has that. Where a loop's gain of 1 leaves no ratio, it is
            NaN with a warning.

        Raises
        ------
        NetsimError
            If there is no such node, or the ratio depends on an entry of S that was not measured.

        Examples
        --------
        >>> import netsim
        >>> graph = netsim.FlowGraph().add("x", "y", 2).add("y", "y", 0.5)
        >>> print(graph.ratio("x", "y").real)  # 2/(1 − 0.5)
        4.0
        """
        _check_names(start, end)
        index = {node: k for k, node in enumerate(self.nodes)}
        for node in (start, end):
            if node not in index:
                raise NetsimError(f"the graph has no node {node}{did_you_mean(str(node), map(str, index))}")
        if self._unknown_branches:
            self._require_known(start, end)

        # With G[i, j] as the gain from node j to node i, the ratio is the entry [end, start] of (1 − G)⁻¹. `system` is
        # 1 − G at each frequency, without the branches that enter the independent node.
        shape = np.broadcast_shapes(*(branch.gain.shape for branch in self._branches))  # (F,), or () if all are numbers
        points = int(np.prod(shape))
        identity = np.tile(np.eye(len(index), dtype=np.complex128), (points, 1, 1))
        system = identity.copy()
        for source, target, gain in self._branches:
            if target != start:
                system[:, index[target], index[source]] -= gain

        ratio = _entry_of_inverse(system, identity, index[end], index[start])
        has_nan_gain = np.isnan(system).any(axis=(1, 2))  # a NaN that came in with a gain is no fault of a loop
        if (np.isnan(ratio) & ~has_nan_gain).any():
            warn(f"{end}/{start} does not exist where a loop's gain is 1; it is NaN there")
        return ratio.reshape(shape)[()]  # [()] turns an array with no axes into a plain number


@np.errstate(all="ignore")
def _entry_of_inverse(system: Complexes, identity: Complexes, row: int, column: int) -> Complexes:
    """Return the entry [row, column] of the inverse of `system` at each frequency. It is the ratio of two nodes.

    `system` is (F, nodes, nodes), and `identity` has identity matrices of that shape. A loop whose gain is 1 makes the
    system singular. The entry still exists if the input does not feed that loop and the output does not see it, and is
    NaN otherwise.
    """
    # The entry is written as the product pick_row·system⁻¹·pick_column of a unit row and a unit column, because
    # `transfer_through_loop` can work out such a product even where the system is singular.
    pick_row = identity[:, [row]]
    pick_column = identity[:, :, [column]]
    # The determinant's sign is 0 for a singular matrix. NumPy would refuse it, so the identity stands in.
    is_regular = np.abs(np.linalg.slogdet(system).sign) > 0
    inverse = np.linalg.inv(np.where(is_regular[:, None, None], system, identity))
    entry = pick_row @ inverse @ pick_column

    # Rounding can hide that a system A is singular. A relative error ε in each of its terms moves the entry by at most
    # ε·|row of A⁻¹|·|A|·|column of A⁻¹|. Unlike the condition number, this bound does not mistake a large gain for a
    # loop whose gain is 1.
    sensitivity = np.abs(pick_row @ inverse) @ np.abs(system) @ np.abs(inverse @ pick_column)
    is_accurate = (sensitivity < _LARGEST_SENSITIVITY * np.maximum(1, np.abs(entry)))[:, 0, 0]
    is_singular = ~(is_regular & is_accurate)
    entry[is_singular] = transfer_through_loop(pick_row[is_singular], system[is_singular], pick_column[is_singular])
    return entry[:, 0, 0]


def _reachable_from(node: str, edges: list[tuple[str, str]]) -> set[str]:
    """Return this node and all to which a path leads from it. Each edge is (source, target)."""
    reached = {node}
    while further := {target for source, target in edges if source in reached} - reached:
        reached |= further
    return reached


def _check_names(*nodes: object) -> None:
    """Raise NetsimError if a caller gave something that cannot name a node."""
    for node in nodes:
        if node is None or not isinstance(node, Hashable):
            raise wrong_argument(node, "a node", 'a name, such as "a1"')


def add_unknown_branch(graph: FlowGraph, start: str, end: str, reason: str) -> None:
    """Add a branch whose gain is not known. A ratio that depends on it is refused, with `reason` in the message."""
    graph.add(start, end, 0)
    graph._unknown_branches[start, end] = reason
