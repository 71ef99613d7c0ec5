"""`netsim synth`: designs a filter or a matching network, and writes it as a netlist.

A filter's kind says what it passes, such as lowpass, and its form says how it is built, such as a ladder or stubs.
"""

import os
from typing import Any

import click

from netsim.cli.console import FAILED, say
from netsim.cli.inputs import FILE_NAME
from netsim.cli.printout import emit
from netsim.errors import NetsimError
from netsim.files import atomic_write, check_writable
from netsim.synthesis.filters.forms.catalogue import DEFAULT_FORM, FORMS
from netsim.synthesis.filters.prototypes.prototype import RESPONSES
from netsim.synthesis.filters.request import KINDS
from netsim.synthesis.filters.synth import design_filter
from netsim.synthesis.loads import read_load
from netsim.synthesis.matches import design_matches


def _help_of_form() -> str:
    """Return the help text of --form, which says for what kind of filter each form can be used.

    A form is a way to build a filter, such as with stubs, and a kind is what it passes, such as lowpass. The text is
    made from the catalogue FORMS, so that it stays up to date. One kind has more forms than any other. To keep the text
    short, those forms are not listed, but are called "the others".
    """
    names_by_kind: dict[str, list[str]] = {}
    for form in FORMS.values():
        if form is not DEFAULT_FORM:
            kind = f"a {form.kind}" if form.kind else "any kind"
            names_by_kind.setdefault(kind, []).append(form.name)
    kinds_by_form_count = sorted(names_by_kind, key=lambda kind: len(names_by_kind[kind]))
    *rarer_kinds, commonest_kind = kinds_by_form_count
    clauses = []
    for kind in rarer_kinds:
        names = names_by_kind[kind]
        verb = "are" if len(names) > 1 else "is"
        clauses.append(f"{' and '.join(names)} {verb} for {kind}")
    clauses.append(f"the others for {commonest_kind}")
    return f"By default a {DEFAULT_FORM.name}. {'; '.join(clauses).capitalize()}."


def _forms_that_take(option: str) -> str:
    """Return the names of the filter forms that take an option such as "inductor", joined by "or", for its help."""
    return " or ".join(form.name for form in FORMS.values() if option in form.options)


@click.command("synth")
@click.argument("kind", type=click.Choice([*KINDS, "match"], case_sensitive=False))
@click.option(
    "--response",
    type=click.Choice(list(RESPONSES), case_sensitive=False),
    help="Chebyshev if there is a ripple or a return loss.",
)
@click.option("--order", type=int, metavar="N", help="The filter's order.")
@click.option(
    "--rejection",
    metavar="DB",
    help="With --at in place of --order, the least order that has it. Also the floor of a response with traps.",
)
@click.option("--at", metavar="F", help="The frequency of the rejection, or of the match.")
@click.option("--fc", metavar="F", help="The cut-off: 3 dB down, or the edge of the ripple.")
@click.option("--band", nargs=2, metavar="F1 F2", help="The two edges.")
@click.option("--ripple", metavar="DB", help="The largest loss in the passband.")
@click.option("--return-loss", metavar="DB", help="In place of --ripple: the least return loss in the passband.")
@click.option("--z0", metavar="OHMS", help="By default 50.")
@click.option(
    "--form",
    type=click.Choice(list(FORMS)),
    help=_help_of_form(),
)
@click.option("--first", type=click.Choice(["series", "shunt"]), help="How a ladder's first part lies.")
@click.option("--series", metavar="E24", help="Capacitors from this series.")
@click.option("--inductor", metavar="L", help=f"The coils of the {_forms_that_take('inductor')} form.")
@click.option("--crystal", metavar="KEYS", help='As in "Lm=15mH fs=8.998MHz Cp=4pF Q=100k".')
@click.option("--bandwidth", metavar="F", help="That of a crystal ladder, in place of --band.")
@click.option("--medium", metavar="TEXT", help='Of a printed form, as in "microstrip er=3.66 h=0.508mm".')
@click.option("--min-width", metavar="SIZE", help="The narrowest strip; by default 0.15mm.")
@click.option("--min-gap", metavar="SIZE", help="The narrowest gap; by default 0.15mm.")
@click.option(
    "--load", type=FILE_NAME, metavar="Z|FILE", help="What to match: an impedance, as in 25-40j, or a one-port file."
)
@click.option("--q", metavar="Q", help="The coils' Q. By default a filter's are ideal, and a match's 100.")
@click.option(
    "-o", "output", type=FILE_NAME, metavar="FILE", help="Write the netlist here, and not to standard output."
)
def command(kind: str, output: str | None, **options: Any) -> int:
    """Design a filter or a match, as a netlist with its sweep and specs. Exits with 1 if it falls short.

    \b
      netsim synth lowpass --order 5 --fc 2GHz --ripple 0.5
      netsim synth bandpass --band 10G 11G --return-loss 20 --rejection 40 --at 12G
      netsim synth lowpass --response elliptic --order 5 --fc 30MHz --ripple 0.1 --rejection 50
      netsim synth bandpass --form top-coupled --order 3 --band 14MHz 14.35MHz --return-loss 20 --q 150
      netsim synth match --load 25-40j --at 1GHz
      netsim synth match --load antenna.s1p --band 144MHz 148MHz
    """
    given = {name: value for name, value in options.items() if value is not None}
    if kind == "match":
        text = _match_netlist(given, output)
        is_met = True  # only a filter is judged against its request
    else:
        text, is_met = _filter_netlist(kind, given, output)
    if output is None:
        emit(text.rstrip("\n"))
    else:
        with atomic_write(output) as stream:
            stream.write(text.encode())
        say(f"wrote {output}")
    return 0 if is_met else FAILED


def _match_netlist(given: dict[str, Any], output: str | None) -> str:
    """Design a matching network for `netsim synth match`, and return its netlist.

    `given` has the options that the user gave, by name. They and the `output` path are checked before the work starts.
    """
    required = given.keys() - {"z0", "q"}  # those two are optional
    is_valid = required in ({"load", "at"}, {"load", "band"})
    if not is_valid:
        raise NetsimError("a match takes --load, either --at or --band, and perhaps --z0 and --q")
    # The netlist names a load's file relative to the folder that the netlist is written to.
    load = read_load(given.pop("load"), os.path.dirname(output or ""))
    if output is not None:
        check_writable(output)
    return design_matches(load, **given)


def _filter_netlist(kind: str, given: dict[str, Any], output: str | None) -> tuple[str, bool]:
    """Design a filter of this `kind`, such as lowpass. Return its netlist, and whether it meets the request.

    `given` has the options that the user gave, by name. The `output` path is checked before the work starts.
    """
    if "load" in given:
        raise NetsimError("a filter takes no --load; that is for a match")
    if output is not None:
        check_writable(output)
    return design_filter(kind, given)
