"""The commands of ngspice's .control blocks, in their order. None is run, but where each stands decides what it means.

netsim takes one frequency sweep from a netlist: that of an .sp or .ac line, or of an `sp` or `ac` command. A command
that changes the circuit counts only if it comes before that sweep. A "card" is one logical line of the netlist, and a
"dot card" is a directive, such as .ac, outside the .control blocks.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from netsim import limits
from netsim.errors import Report
from netsim.netlist.text.cards import Card
from netsim.netlist.text.options import option_entries
from netsim.netlist.text.source_text import SourceText

SWEEPS = ("sp", "ac")  # in the order in which they are preferred
LOOPS = ("while", "dowhile", "repeat", "foreach")
_ALTERING_COMMANDS = ("alter", "altermod", "alterparam", "source", "circbyline")
# ngspice runs a comment that starts with *# as a command.
_HIDDEN_COMMAND = re.compile(
    r"^\*#[^\S\n]*(alter|(?:ac|sp|options?|print|plot|set +temp)\b)", re.MULTILINE | re.IGNORECASE
)


class ControlCommand(NamedTuple):
    """One command, with the loops and branches that it stands in."""

    card: Card
    name: str  # in lower case
    blocks: tuple[int, ...]  # the loops and the branches of `if` that it stands in, each by its first command's index
    loop: int | None  # the outermost of those that is a loop


class ControlScript:
    """All the commands of a netlist, and where among them its sweep is run."""

    def __init__(self, cards: Sequence[Card], dot_cards: Sequence[Card]) -> None:
        """Find the sweep among the commands of the .control blocks (`cards`) and the directives outside them."""
        self.commands = _nest_commands(cards)  # each with the loops and `if` blocks that it stands in
        # Every directive and command that asks for a sweep, with sp before ac. The first is the one that netsim takes.
        self.sweeps: list[Card] = []
        for name in SWEEPS:
            self.sweeps += [card for card in (*dot_cards, *cards) if card.keyword.lstrip(".") == name]
        self._has_sweep_card = any(card.is_dot_card for card in self.sweeps)  # there is an .sp or .ac directive
        # The indices of the commands at which ngspice would run the sweep that netsim takes. If there is no such
        # command, the sweep counts as run after the last command.
        runs = [index for index, command in enumerate(self.commands) if self._runs_chosen_sweep(command)]
        self._runs = runs or [len(cards)]
        # The commands before the sweep's last run. Only their settings, such as a temperature, count.
        self.before_sweep = list(cards[: self._runs[-1]])

    def _runs_chosen_sweep(self, command: ControlCommand) -> bool:
        """Return whether ngspice would run, at this command, the one sweep that netsim takes, which is `sweeps[0]`.

        That tells which commands come before the sweep, and so can affect it.
        """
        if command.name == "run":  # this runs the analyses of the dot cards
            return bool(self.sweeps) and self.sweeps[0].is_dot_card
        return command.name in SWEEPS and is_same_sweep(command.card, self.sweeps[0])

    def _runs_any_sweep(self, command: ControlCommand) -> bool:
        """Return whether ngspice would run a frequency sweep at this command, whether or not netsim takes it.

        `sp` and `ac` do, and so does `run` if the netlist has an .sp or .ac line.
        """
        return command.name in SWEEPS or (command.name == "run" and self._has_sweep_card)

    def check(self, report: Report) -> None:
        """Report the .control commands that would make ngspice's result differ from netsim's, which runs no commands.

        A command that changes the circuit before a sweep, such as `alter`, is an error. A setting such as `set temp=50`
        gets a warning if it may hold for only some runs of the sweep, since netsim makes just one run.
        """
        # These are all indices of commands: the first and the last that run netsim's own sweep, and those that run any.
        first_run, last_run = self._runs[0], self._runs[-1]
        sweep_indices = [index for index, command in enumerate(self.commands) if self._runs_any_sweep(command)]
        last_sweep = max([*sweep_indices, last_run])
        # A command's `loop` identifies the outermost loop around it, and is None outside all loops.
        loops_with_a_sweep = {self.commands[index].loop for index in sweep_indices} - {None}
        for index, (card, name, blocks, loop) in enumerate(self.commands):
            # A command after the last sweep still comes before it in the next turn of a loop.
            can_affect_a_sweep = index <= last_sweep or loop in loops_with_a_sweep
            if not can_affect_a_sweep:
                continue
            if name in _ALTERING_COMMANDS:
                text = f"{card.words[0]} would change the circuit and is not supported; edit the value or use --set"
                report.add(card.error(text))
            is_between_runs = first_run < index < last_run
            for entry in option_entries(card):  # each option that the command sets, such as temp=50
                # The option may differ from run to run if it is set within a loop or an if (`blocks`), or between runs.
                may_vary_by_run = bool(blocks) or is_between_runs
                if entry.changes_the_circuit and may_vary_by_run:
                    # netsim applies only the settings that come before the last run.
                    effect = "with" if index < last_run else "without"
                    report.warn(
                        f"the commands are not run, so there is one sweep, {effect} this setting; "
                        "for several temperatures, use .step temp",
                        entry.key.place(),
                    )


def is_same_sweep(one: Card, other: Card) -> bool:
    """Return whether two sweeps have the same words after their keywords, as `.ac lin 9 1 9` and `ac LIN 9 1 9` do."""
    return " ".join(one.words[1:]).lower() == " ".join(other.words[1:]).lower()


def check_hidden_commands(source: SourceText, report: Report) -> None:
    """Report each comment such as `*# alter R1=2k`, which ngspice runs as a command although netsim skips it.

    Only commands that bear on the sweep count. `alter` is an error, since it changes the circuit. The others get a
    warning.
    """
    if "*#" not in source.text:  # much quicker than the search
        return
    for match in _HIDDEN_COMMAND.finditer(source.text):
        place = source.place(match.start())
        if match[1].lower() == "alter":
            report.error("ngspice runs this comment, and alter is not supported; edit the value", place)
        else:
            report.warn("ngspice runs this comment, but netsim skips it; put it in a .control block", place)


def _nest_commands(cards: Sequence[Card]) -> list[ControlCommand]:
    """Return the commands, each with the loops and the `if` or `else` blocks that it stands in.

    netsim runs no commands, so it cannot know whether, or how often, a command within such a block takes effect.
    Callers use the blocks to warn of that. A block is identified by the index of the command that opens it.
    """
    names = [card.keyword.partition("(")[0] for card in cards]  # the name of `if(x>1)` is "if"
    if "goto" in names:  # then any command may be left out, or be run again
        # So each command counts as a branch of its own, and all of them as one loop that starts at command 0.
        return [ControlCommand(card, names[index], blocks=(index,), loop=0) for index, card in enumerate(cards)]
    commands: list[ControlCommand] = []
    blocks: tuple[int, ...] = ()  # the index of the command that starts each open loop or branch, outermost first
    for index, (card, name) in enumerate(zip(cards, names, strict=True)):
        if name in ("end", "else"):  # `else` closes one branch here, and opens the next below
            blocks = blocks[:-1]
        if name in (*LOOPS, "if", "else"):
            if len(blocks) >= limits.NESTING:
                raise card.error(f"these commands are nested deeper than the limit of {limits.NESTING}")
            blocks = (*blocks, index)
        outermost_loop = next((start for start in blocks if names[start] in LOOPS), None)
        commands.append(ControlCommand(card, name, blocks, outermost_loop))
    return commands
