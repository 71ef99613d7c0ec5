"""Finds the open ends of coupled lines that are probably mistyped nodes.

A pin of coupled lines may lead nowhere, so a slip in its node's name is legal. But the slip leaves two loose nodes
whose names are one keystroke apart. People also label their open ends that way, as a1 and a2 or as enda and endb.
So a pair that could be such labels counts only if the ports are cut off from each other between its two nodes.

A node is "loose" if only one pin is connected to it, and is an "open end" if that pin's element may end open.
A "slip" is a typing mistake. A "card" is a line of the netlist, and a scope is the main circuit or one instance of a
subcircuit.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from netsim.elements.port import PORT
from netsim.errors import Place, Report
from netsim.netlist.graph.expansion import Graph
from netsim.netlist.parameters.scopes import Scope
from netsim.netlist.text.cards import Card
from netsim.solver.topology import as_pairs, connected_components

# The letters that label the members of a set: the first few, and the likes of left and right or plus and minus.
_LABELS = ("abcd", "xyz", "uvw", "lr", "pnm", "io", "eo", "tb", "ud", "lh", "nf", "nsew")
# The letters that make a second label of a first one, as in end and endb.
_SUFFIXES = "abpnlrx"
# Characters that are easily taken for each other.
_LOOK_ALIKES = ({"o", "0"}, {"l", "1"})
# A shorter run of letters is a label, as ab and ba are, and no word.
_SHORTEST_WORD = 3
# More names than this that differ in one place are a series. The limit also bounds the pairs that are compared.
_MOST_ALIKE = 36
# Longer names are written by programs, which make no slips.
_LONGEST_NAME = 40


class _LooseNode(NamedTuple):
    """A node to which only one pin is connected."""

    name: str
    number: int
    scope: Scope  # where it has that name
    card: Card  # the one that names it there

    def place(self) -> Place:
        """Return the place of the node's name on its card, or else that of the card's own name."""
        words = [word.lower() for word in self.card.words]
        return self.card.place(words.index(self.name, 1) if self.name in words[1:] else 0)


class _AlikePair(NamedTuple):
    """Two loose nodes whose names are one keystroke apart."""

    end: _LooseNode  # an open end of coupled lines
    other: _LooseNode
    is_in_series: bool  # they belong to a series of names, such as enda, endb, endc


def warn_of_mistyped_ends(graph: Graph, report: Report) -> None:
    """Warn of each open end of coupled lines that was probably meant to join another node that leads nowhere."""
    if not graph.loose_nodes:
        return
    # An open end is a node with only one pin, which belongs to an element such as coupled lines that may end open.
    may_be_open = {node for part in graph.parts if part.statement.element.may_end_open for node in part.nodes}
    open_ends = may_be_open & graph.loose_nodes
    if not open_ends:
        return
    loose = _loose_nodes(graph)
    pairs = list(_alike_pairs(loose, open_ends))  # an open end and another loose node, named one keystroke apart
    # Names such as mid and mdi look like a typing mistake, and always get a warning.
    slips = [pair for pair in pairs if _is_slip(pair.end.name, pair.other.name, is_in_series=pair.is_in_series)]
    for end, other, _ in slips:
        report.warn(
            f"{end.name} is an open end, and nothing else is connected to {other.name} of {other.card.words[0]} "
            "either; is one of the names a typo?",
            end.place(),
        )
    # Names that look like labels, such as a1 and a2, are suspect only if the circuit is broken between them.
    if slips or not pairs:  # there has been a warning already, or there is nothing to suspect
        return
    if across := _pairs_across_a_break(graph, pairs):
        end, other, _ = _likeliest(loose, across)  # only the pair most likely to hold the typo is named
        report.warn(
            f"nothing joins {end.card.words[0]} to {other.card.words[0]}, so no signal passes between the ports; "
            f"is the name of a loose node, such as {end.name} or {other.name}, a typo?",
            end.place(),
        )


def _loose_nodes(graph: Graph) -> list[_LooseNode]:
    """Return each node to which only one pin is connected, leaving out those whose names a program has written.

    A node that is a subcircuit's pin has one name outside the subcircuit and another inside. The outermost is taken.
    """
    found: dict[int, _LooseNode] = {}
    # The first name found is kept. So look at the X cards first, which come outermost first, and then at the elements.
    # An instance has its X card (`call`), the scope in which that card stands, and each pin's name and node number.
    for call, caller, pins in graph.instances:
        for name, (_, number) in zip(call.nodes, pins, strict=True):
            if number in graph.loose_nodes:
                found.setdefault(number, _LooseNode(name, number, caller, call.card))
    for statement, scope, numbers in graph.parts:  # an element's parsed card, its scope, and its nodes' numbers
        for name, number in zip(statement.nodes, numbers, strict=False):
            if number in graph.loose_nodes:
                found.setdefault(number, _LooseNode(name, number, scope, statement.card))
    # Programs write very long names, and KiCad names each open pin unconnected-….
    return [node for node in found.values() if len(node.name) <= _LONGEST_NAME and "unconnected-" not in node.name]


def _alike_pairs(nodes: Sequence[_LooseNode], open_ends: set[int]) -> Iterator[_AlikePair]:
    """Yield the pairs of loose nodes that may be one node with a typo, such as mid and mdi.

    The two are in the same circuit or instance, and their names differ by one changed, added or swapped character. At
    least one of them is among `open_ends`, the numbers of the nodes at which coupled lines end open.
    """
    # Names that are a keystroke apart share a wildcard pattern, as mid and mad share "m d". Grouping the names by
    # their patterns avoids comparing every name with every other.
    by_pattern: dict[tuple[Scope, str], list[_LooseNode]] = defaultdict(list)
    for node in nodes:
        for pattern in _patterns(node.name):
            by_pattern[node.scope, pattern].append(node)
    seen = set()  # two names may share several patterns, but each pair is yielded once
    for group in by_pattern.values():
        if len(group) > _MOST_ALIKE:
            continue  # so many alike names are a numbered series, and no typos
        for first, second in combinations(group, 2):
            end, other = (second, first) if second.number in open_ends else (first, second)  # an open end goes first
            if end.number in open_ends and (end.number, other.number) not in seen:
                seen.add((end.number, other.number))
                # Three or more alike names are a series of names, such as enda, endb, endc.
                yield _AlikePair(end, other, is_in_series=len(group) > 2)


def _patterns(name: str) -> list[str]:
    """Return the name with a wildcard at each place where a typo could be, so that alike names can be grouped.

    Two names that are one keystroke apart have one of these patterns in common. A space is the wildcard for a
    character: "mid" and "mad" share "m d", and "mid" and "mild" share "mi d". For a swap, "mid" and "mdi" share "m=di".
    """
    changed = [f"{name[:k]} {name[k + 1 :]}" for k in range(len(name))]
    added = [f"{name[:k]} {name[k:]}" for k in range(len(name) + 1)]
    # Each pair of adjacent characters is sorted, so that "id" and "di" give the same pattern. An "=", which no name
    # contains, is put before the pair.
    swapped = [f"{name[:k]}={''.join(sorted(name[k : k + 2]))}{name[k + 2 :]}" for k in range(len(name) - 1)]
    return changed + added + swapped


def _is_slip(first: str, second: str, *, is_in_series: bool) -> bool:
    """Return whether two names that are one keystroke apart look like a typo (mid, mdi), and not like labels (a1, a2).

    The open ends of coupled lines are often labelled alike on purpose, and must then get no warning. `is_in_series`
    says that the two belong to a series of three or more names, such as enda, endb, endc, and so are probably labels.
    """
    # Find where they first differ, and whether a character was added there, or swapped with the next, or changed.
    longer, shorter = sorted((first, second), key=len, reverse=True)
    index = 0  # of the first character that differs
    while index < len(shorter) and longer[index] == shorter[index]:
        index += 1
    is_added = len(longer) > len(shorter)
    has_second_difference = longer[index + 1 :] != shorter[index + 1 :]
    is_swapped = not is_added and has_second_difference  # only a swap changes two characters in one keystroke
    # The one added character, or the two characters that were swapped or changed for each other.
    differing = {longer[index]} if is_added else {longer[index], shorter[index]}

    if all(map(str.isdigit, differing)):
        return False  # a1 and a2 are numbered labels
    if is_swapped and any(map(str.isdigit, differing)):
        return False  # 1a and a1 may both be meant as labels
    is_at_an_end = index in (0, len(shorter))
    has_stray_underscore = is_added and differing == {"_"} and not is_at_an_end
    if differing in _LOOK_ALIKES or has_stray_underscore:  # as in out and 0ut, or mid1 and mid_1
        return len(shorter) > 1 and not is_in_series  # a name of one character is a label

    # Any other difference counts as a typo only if it is in letters, within a run long enough to be a word.
    # The pattern matches letters of any alphabet: word characters other than digits and the underscore.
    letter_runs = re.finditer(r"[^\W\d_]+", longer)
    word = next((run for run in letter_runs if run.start() <= index < run.end()), None)  # the run with the difference
    if word is None or len(word[0]) < _SHORTEST_WORD:
        return False
    if not all(map(str.isalpha, differing)):
        return False
    is_doubled = is_added and index > 0 and longer[index - 1] == longer[index]
    if is_swapped or is_doubled:
        return True  # nobody labels ends as mid and mdi, or as mid and midd
    if is_in_series:
        return False
    if is_added:
        is_suffix = index == word.end() - 1 and longer[index] in _SUFFIXES  # as in end and endb
        return not is_suffix
    # One letter was changed. That is a typo, unless the two letters are a usual pair of labels.
    is_inside_the_word = word.start() < index < word.end() - 1
    is_label = any(differing <= set(labels) for labels in _LABELS)  # as in endl and endr
    is_next_letter = ord(max(differing)) - ord(min(differing)) == 1  # as in endf and endg
    is_lettered_in_order = is_next_letter and not is_inside_the_word  # such a label starts or ends its word
    return not (is_label or is_lettered_in_order)


def _pairs_across_a_break(graph: Graph, pairs: Sequence[_AlikePair]) -> list[_AlikePair]:
    """Return the pairs of nodes that could be the break in a circuit whose ports are all cut off from each other.

    Those are the pairs whose two nodes lie in separate pieces of the circuit, where a connection through ground does
    not count. Return none if the circuit has only one port, or if any two ports are connected.
    """
    links: list[tuple[int, int]] = []  # each part joins all its nodes except ground, which is node 0
    for part in graph.parts:
        links += pairwise(node for node in part.nodes if node != 0)
    piece = connected_components(graph.node_count, as_pairs(links))  # for each node, the piece that it lies in
    # Count the ports in each piece. Ground is node 0, so a port's highest node is one that is not ground.
    ports_in_piece = Counter(piece[max(part.nodes)] for part in graph.parts if part.statement.element is PORT)
    are_any_ports_connected = any(count > 1 for count in ports_in_piece.values())
    if len(ports_in_piece) < 2 or are_any_ports_connected:
        return []
    return [pair for pair in pairs if piece[pair.end.number] != piece[pair.other.number]]


def _likeliest(loose: Sequence[_LooseNode], pairs: Sequence[_AlikePair]) -> _AlikePair:
    """Return the pair that most probably holds the typing mistake, to name it in the warning.

    `loose` are all the nodes with only one pin. Most are left open on purpose, and are named in one style. So the
    likeliest typo is in the pair whose names fit that style least.
    """
    shapes = Counter(_shape(node.name) for node in loose)  # b2 and c1 have the same shape: a letter and a digit
    stems = Counter(_stem(node.name) for node in loose)  # end1 and end2 have the same stem, "end"

    def ordinariness(pair: _AlikePair) -> tuple[int, int]:
        """Return how ordinary the pair's names are, as a sort key: the lowest is the likeliest typo.

        It counts the loose nodes with the same pattern of letters and digits. To break ties, it counts those with the
        same name apart from digits.
        """
        names = pair.end.name, pair.other.name
        return sum(shapes[_shape(name)] for name in names), sum(stems[_stem(name)] for name in names)

    return min(pairs, key=ordinariness)


def _shape(name: str) -> str:
    """Return the name with "a" for each letter and "0" for each digit, so that b2 and c1 both have the shape a0."""
    return re.sub("[0-9]", "0", re.sub(r"[^\W\d_]", "a", name))


def _stem(name: str) -> str:
    """Return the name without its digits, so that end1 and end2 have the same stem."""
    return re.sub("[0-9]", "", name)
