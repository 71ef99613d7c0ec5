"""The HTML page marks unstable sources and loads only where a two-port has them."""

import pytest

from netsim.cli.main import execute


@pytest.mark.parametrize(
    ("parts", "is_unstable"),
    [
        # A lossless network reflects exactly all with a reactive termination, and rounding must not make that more.
        ("L1 a b 10n\nC1 b 0 2p", False),
        # Any termination of less than 20 Ω leaves a negative resistance at the other port.
        ("R1 a b -20", True),
    ],
)
def test_only_an_active_two_port_has_unstable_terminations(tmp_path, parts, is_unstable):
    netlist, page = tmp_path / "two_port.cir", tmp_path / "two_port.html"
    netlist.write_text(f"* A two-port\nP1 a\nP2 b\n{parts}\n.ac lin 11 100meg 2g\n", encoding="utf-8")

    assert execute(["run", str(netlist), "--circles", "--marker", "1GHz", "-o", str(page)]) == 0

    html = page.read_text(encoding="utf-8")
    found = ["1: unstable sources" in html, "1: unstable loads" in html]
    assert found == [is_unstable, is_unstable]
