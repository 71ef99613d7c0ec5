"""Warns where the command line gives one setting several different values, of which only the last counts."""

from collections.abc import Sequence

import click

from netsim.errors import warn


def warn_of_repeated_options(command: click.Command, arguments: Sequence[str]) -> None:
    """Warn about each option that takes one value but is given several different ones, as in `--as z --as y`.

    click would keep the last and drop the others in silence.
    """
    options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
    # To see all the values, the arguments are parsed a second time. For that, each option gets a copy, a collector,
    # which has `multiple=True` and so keeps every value. A flag has no value, so its copy stays a flag.
    collectors = [
        click.Option(option.opts, is_flag=True)
        if option.is_flag
        else click.Option(option.opts, nargs=option.nargs, multiple=True)
        for option in options
    ]
    collecting_command = click.Command(command.name, params=list(collectors), add_help_option=False)
    # Resilient parsing ignores any mistake in the arguments, which the real command will report.
    context = collecting_command.make_context(command.name, list(arguments), resilient_parsing=True)

    for option, collector in zip(options, collectors, strict=True):
        if option.is_flag or option.multiple:  # repeating one of these loses nothing
            continue
        values = context.params.get(collector.name or "") or ()
        # An option that takes two words, such as --xlim, gives each value as a tuple.
        texts = [value if isinstance(value, str) else " ".join(value) for value in values]
        long_name = max(option.opts, key=len)  # --measure, and not -m
        warn_of_dropped_values([f"{long_name} {text}" for text in texts])


def warn_of_dropped_values(settings: Sequence[str]) -> None:
    """Warn that only the last of some repeated settings counts, such as ["--as z", "--as y"], unless all are equal."""
    dropped = [setting for setting in dict.fromkeys(settings) if setting != settings[-1]]
    if dropped:
        verb = "is" if len(dropped) == 1 else "are"
        warn(f"only the last value counts, so {settings[-1]} is used and {' and '.join(dropped)} {verb} dropped")
