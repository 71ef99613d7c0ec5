"""Finds the ladders of R, L and C that hang on a voltage source whose current nothing names.

Such a ladder's input admittance matters to nothing, so the kernel needs only one column of its chain matrix.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Flags, Indices
from netsim.solver.kernel.instructions import ENDS_LADDER, ENDS_RUNG, SHUNT
from netsim.solver.primitives import CAPACITOR, FREE, Primitives
from netsim.solver.topology import as_pairs

_LEAST_INNER_NODES = 3


class Ladders(NamedTuple):
    parts: Indices  # (n, 3), in the format of kernel/instructions.py
    starts: Indices  # (ladders,), into the parts
    ends: Indices  # (ladders, 2): the source's node, and the far one
    stamps: Indices  # (n,): those that the parts replace
    inner_nodes: Indices


def find_ladders(circuit: Primitives, codes: Indices, operands: Indices, pairs: Indices, stays: Flags) -> Ladders:
    """Among stamps with these codes, operands and pairs of nodes. No ladder passes a node that stays."""
    is_lumped, is_series = codes <= CAPACITOR, pairs.min(axis=1) > 0
    series, shunts = np.flatnonzero(is_lumped & is_series), np.flatnonzero(is_lumped & ~is_series)
    can_pass = ~stays & (np.bincount(pairs[series].ravel(), minlength=len(stays)) == 2)
    can_pass[pairs[~is_lumped]] = False
    is_held = np.zeros_like(stays)
    is_held[_held_nodes(circuit)] = True
    firsts = series[is_held[pairs[series]].any(axis=1) & can_pass[pairs[series]].any(axis=1)]
    sources = np.where(is_held[pairs[firsts]], pairs[firsts], 0).sum(axis=1)
    path, reached, ends = _walk(firsts, sources, series, pairs, can_pass)

    # Each part in series is followed by the shunts at the inner node that it leads to.
    is_inner = can_pass[reached]
    place = np.full(len(stays), -1)
    place[reached[is_inner]] = np.flatnonzero(is_inner)
    shunts = shunts[place[pairs[shunts].sum(axis=1)] >= 0]
    places = np.concatenate([np.arange(len(path)), place[pairs[shunts].sum(axis=1)]])
    order = np.argsort(places, kind="stable")
    stamps = np.concatenate([path, shunts])[order]
    is_shunt, is_last = ~is_series[stamps], ~is_inner[places[order]]
    ends_rung = is_last | (is_shunt & ~np.roll(is_shunt, -1))
    flags = SHUNT * is_shunt + ENDS_RUNG * ends_rung + ENDS_LADDER * is_last
    parts = np.column_stack([codes[stamps], operands[stamps], flags]).astype(np.int32)
    return Ladders(parts, np.flatnonzero(np.roll(is_last, 1)), ends, stamps, reached[is_inner])


def _held_nodes(circuit: Primitives) -> Indices:
    """Those with a mode to ground that takes whatever current is left there, unseen."""
    blocks, modes_read = circuit.blocks, circuit.readings[:, 2]
    is_idle = (blocks.roles == FREE) & ~blocks.pairs.all(axis=1) & blocks.pairs.any(axis=1)
    is_idle[blocks.terms[blocks.terms[:, 2] == 1, 1]] = is_idle[modes_read[modes_read >= 0]] = False
    return np.asarray(blocks.pairs[is_idle].sum(axis=1))


def _walk(
    firsts: Indices, sources: Indices, series: Indices, pairs: Indices, can_pass: Flags
) -> tuple[Indices, Indices, Indices]:
    """The parts in series of all ladders, in order, the node that each leads to, and each ladder's two ends."""
    # Of two numbers with a known sum, each gives the other: a node's two parts, and a part's two nodes.
    parts_at = np.zeros(len(can_pass), dtype=np.intp)
    np.add.at(parts_at, pairs[series], series[:, None])
    nodes_of, is_open = pairs.sum(axis=1), can_pass.copy()
    steps, ends = [], []
    for part, source in zip(firsts, sources, strict=True):
        node = nodes_of[part] - source
        ladder = [(part, node)]
        while is_open[node]:
            is_open[node] = False  # the far end may have a source too
            part = parts_at[node] - part
            node = nodes_of[part] - node
            ladder.append((part, node))
        if len(ladder) > _LEAST_INNER_NODES:
            steps += ladder
            ends.append((source, node))
    path, reached = as_pairs(steps).T
    return path, reached, as_pairs(ends)
