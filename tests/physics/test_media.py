import re
import warnings

import mpmath
import numpy as np
import pytest
import skrf
from circuits import NETLISTS, F, W, assert_close, error_of, impedance, s_of_line, two_port
from skrf.media import CPW, MLine

import netsim
from netsim.solver.engines import SolveOptions

C0, ETA0 = 299_792_458, 376.730313412
MICROSTRIP = "microstrip er=4.413 h=1.55mm t=35um tand=0.0182 rough=0.15um"
BAND = skrf.Frequency(1, 20, 20, "GHz")


def on(model, line, f=F, **options):
    return two_port(f"TL1 a b m {line}\n.model m {model}", f, **options)


@pytest.mark.parametrize(
    ("name", "model", "line", "within"),
    [
        ("rlgc", "rlgc r=1e5 l=1u g=1 c=8p", "len=1mm", 1e-10),
        ("coax", "coax inner=1mm outer=3mm er=2.29 tand=4e-4 rho=1.68e-8", "len=200mm", 5e-3),
        ("waveguide", "waveguide a=100mil b=50mil rho=2.2e-8", "len=200mil", 1e-3),
        ("microstrip-ads", MICROSTRIP + " rho={1/5.82e7}", "w=3mm len=25mm", 1e-2),
    ],
)
def test_other_simulators_golden(name, model, line, within, corpus, engine):
    golden = netsim.read(corpus / f"goldens/{name}.s2p")
    assert_close(on(model, line, golden.f, engine=engine).s, golden.s, within)


def test_bandpass_golden(corpus, engine):
    golden = netsim.read(corpus / "goldens/bandpass.s2p")
    cards = "C1 a 0 25.406p\nL1 a 0 4.154n\nC2 a m 2.419p\nL2 m b 43.636n\nC3 b 0 25.406p\nL3 b 0 4.154n"
    assert_close(two_port(cards, golden.f, engine=engine).s, golden.s, 1e-10)


@pytest.mark.filterwarnings("ignore:Conductor loss calculation")
@pytest.mark.parametrize(
    ("w", "h", "er", "t"), [(3e-3, 1.55e-3, 4.4, 35e-6), (0.3e-3, 0.635e-3, 9.8, 5e-6), (2.4e-3, 0.787e-3, 2.2, 17e-6)]
)
def test_planar_lines_agree_with_scikit_rf(w, h, er, t):
    theirs = {"z0_port": 50, "w": w, "h": h, "t": t, "ep_r": er, "diel": "frequencyinvariant"}
    lossless, substrate = theirs | {"rho": 1e-40, "tand": 0}, f"er={er} h={h} t={t}"
    assert_close(
        on(f"microstrip {substrate}", f"w={w} len=25mm", BAND.f).s, MLine(BAND, **lossless).line(0.025, "m").s, 1e-7
    )
    ours = netsim.line("microstrip", er=er, h=h, t=t, w=w, tand=0.002, F=BAND.f[4])
    assert ours.gamma.real == pytest.approx(MLine(BAND, **lossless | {"tand": 0.002}).alpha_dielectric[4], rel=1e-3)


def test_roughness_raises_the_loss_as_in_scikit_rf():
    shape = {"w": 3e-3, "h": 1.55e-3, "t": 35e-6, "rho": 1.7e-8}
    ours = [netsim.line("microstrip", er=4.4, F=BAND.f[4], rough=rough, **shape).gamma.real for rough in (0, 1e-6)]
    theirs = [MLine(BAND, rough=rough, **shape).alpha_conductor[4] for rough in (0, 1e-6)]
    assert ours[1] / ours[0] == pytest.approx(theirs[1] / theirs[0], rel=1e-4)


def test_coplanar_dispersion_is_scikit_rfs():
    """On a substrate so thick that the conformal map is exact."""
    theirs = CPW(BAND, w=0.2e-3, s=0.1e-3, h=2e-3, t=None, ep_r=9.8, rho=None, tand=0, diel="frequencyinvariant")
    ours = netsim.line("cpw", er=9.8, h=2e-3, w=0.2e-3, gap=0.1e-3, F=BAND.f[-1])
    assert [ours.z0, ours.gamma] == pytest.approx([theirs.z0_characteristic[-1], theirs.gamma[-1]], rel=5e-4)


@pytest.mark.parametrize("ratio", [0.01, 0.35, 0.83, 3, 12, 40])
def test_thin_stripline_is_cohns(ratio, engine):
    with mpmath.workdps(100):
        k = mpmath.sech(mpmath.pi * ratio / 2)
        z0 = float(ETA0 / 4 / mpmath.sqrt(2.2) * mpmath.ellipk(k**2) / mpmath.ellipk(1 - k**2))
    network = on("stripline er=2.2 b=1mm", f"w={ratio}mm len=3cm", engine=engine)
    assert_close(network.s, s_of_line(z0, 1j * W * np.sqrt(2.2) * 0.03 / C0), 1e-9)


def test_microstrip_is_continuous_down_to_air():
    z0 = [netsim.line("microstrip", er=er, h=3e-3, w=12e-3, F=1e10).z0.real for er in np.linspace(1, 1.3, 301)]
    assert np.abs(np.diff(z0)).max() < 0.1


def test_thick_stripline():
    """Cohn's formula for a wide strip with its exact fringing, and the loss in Pozar's worked example."""
    x = 0.1
    fringe = (2 / (1 - x) * np.log(1 / (1 - x) + 1) - (1 / (1 - x) - 1) * np.log(1 / (1 - x) ** 2 - 1)) / np.pi
    assert netsim.line("stripline", er=1, b=1e-3, t=x * 1e-3, w=2e-3, F=1e9).z0.real == pytest.approx(
        ETA0 / 4 / (2 / (1 - x) + fringe), rel=3e-3
    )
    found = netsim.line("stripline", er=2.2, b="0.32cm", t="0.01mm", Z0=50, F=1e10, rho=1.72e-8, tand=0.001)
    assert found.gamma.real == pytest.approx(0.122 + 0.155, rel=0.02)


def test_open_end_agrees_with_hammerstads_simpler_formula():
    found, u = netsim.line("microstrip", er=9.8, h=1e-3, w=1e-3, F=1e6), 1
    assert found.open_end == pytest.approx(
        0.412e-3 * (found.eeff + 0.3) / (found.eeff - 0.258) * (u + 0.264) / (u + 0.8), rel=0.05
    )
    model = "\n.model m microstrip er=9.8 h=1mm"
    longer = impedance(f"STUB1 a 0 open m w=1mm len={0.005 + found.open_end} Cend=0" + model)
    assert_close(impedance("STUB1 a 0 open m w=1mm len=5mm" + model), longer, 1e-9)
    assert_close(impedance("STUB1 a 0 open m Z0=50 E=90 F=3G" + model, [3e9]), 0, 1e-9)


def test_waveguide_below_at_and_above_cut_off(engine):
    f = C0 / 0.04 * np.array([0.5, 1.5])
    gamma = np.sqrt((np.pi / 0.02) ** 2 - (2 * np.pi * f / C0) ** 2 + 0j)
    s = on("waveguide a=20mm b=10mm", "len=10mm", [*f, C0 / 0.04, 0], engine=engine).s
    assert_close(s[:2], s_of_line(2j * np.pi * f * ETA0 / C0 / gamma, gamma * 0.01), 1e-9)
    assert_close(s[2, 1, 0], 100 / (100 + 2j * np.pi / 0.04 * ETA0 * 0.01), 1e-9)
    assert_close(s[3], -np.eye(2))


def test_rlgc_of_frequency_and_coax_at_0_hz(engine):
    series, shunt = 1e-3 * np.sqrt(F) + 250e-9j * W, 100e-12j * W
    network = on("rlgc r={1m*sqrt(freq)} l=250n c=100p", "len=0.5", engine=engine)
    assert_close(network.s, s_of_line(np.sqrt(series / shunt), 0.5 * np.sqrt(series * shunt)))
    ohms = 1e-6 * 10 / (np.pi * 0.25e-6)
    assert_close(on("coax inner=1mm outer=3mm rho=1u", "len=10", [0], engine=engine).s[0, 0, 0], ohms / (ohms + 100))


LOSSY = "tand=0.02 rho=1.7e-8"
WANTED = [
    f"microstrip er=4.4 h=1.6mm t=35um {LOSSY} Z0=71",
    f"stripline er=2.2 b=3mm t=35um {LOSSY} Z0=35",
    f"cpw er=9.8 h=0.635mm t=5um gap=0.2mm {LOSSY} Z0=50",
    "cpw er=4.4 h=1.6mm w=1mm backside=metal Z0=60",
    f"coax outer=3mm er=2.1 {LOSSY} Z0=75",
    "coax inner=1mm Z0=5",
    "waveguide b=10mm rho=2e-8 Z0=900",
    "rlgc r=5 l=250n c=100p",
]


@pytest.mark.parametrize("wanted", WANTED)
def test_dimensions_give_z0_and_e_back(wanted, cli):
    def figures(*words):
        status, out, err = cli("line", *words, "F=10GHz")
        assert (status, err) == (0, "")
        return dict(re.findall(r"^(\w+) +([0-9.e]+(?: mm)?)", out, flags=re.MULTILINE))

    given = dict(word.split("=") for word in wanted.split()[1:])
    z0 = given.pop("Z0", None)
    found = figures(*wanted.split(), "E=77")
    given |= {key: value for key, value in found.items() if key in ("w", "gap", "inner", "outer", "a", "len")}
    back = figures(wanted.split()[0], *(f"{key}={value}" for key, value in given.items()))
    assert [float(back["Z0"]), float(back["E"])] == pytest.approx([float(z0 or found["Z0"]), 77], rel=1e-6)


@pytest.mark.parametrize(
    ("model", "line"),
    [
        ("microstrip er=4.4 h=1.6mm t=35um", ""),
        ("stripline er=3 b=2mm", ""),
        ("cpw er=4.4 h=1mm", "gap=0.3mm"),
        ("coax outer=5mm er=2", ""),
    ],
)
def test_line_by_what_is_wanted_is_the_ideal_line_at_f(model, line):
    assert_close(on(model, f"{line} Z0=65 E=50 F=2GHz", [2e9]).s, s_of_line(65, 1j * np.radians(50)), 1e-10)


@pytest.mark.parametrize(
    ("model", "line"),
    [
        *(
            (f"microstrip er={er} h=1mm {more}", "w=2mm")
            for er in (1, 1.03, 1.2, 30)
            for more in ("", "rough=1u", f"t=9um {LOSSY}")
        ),
        *(
            (f"cpw er={er} h=1mm backside={side} {LOSSY}", "w=2mm gap=1mm")
            for er in (1, 9)
            for side in ("air", "metal")
        ),
        ("cpw er=4 h=1um backside=metal", "w=5mm gap=5mm"),
        ("cpw er=4 h=1um", "w=5mm gap=5mm"),
        (f"stripline er=1 b=1mm {LOSSY}", "w=1mm"),
        (f"coax inner=1mm outer=2mm {LOSSY}", ""),
        (f"waveguide a=2cm b=1cm {LOSSY}", ""),
        ("rlgc r=1k", ""),
        ("rlgc g=1 c=1p", ""),
    ],
)
@pytest.mark.parametrize("length", ["0", "1cm", "1km"])
def test_edge_cases_are_finite_and_passive(model, line, length, engine):
    with warnings.catch_warnings(action="ignore", category=netsim.NetsimWarning):
        network = on(model, f"{line} len={length}", [0, 1e-3, 1e6, C0 / 0.04, 1e11, 1e13], engine=engine)
    assert network.properties(1e-9)["passive"]


@pytest.mark.parametrize(
    ("model", "line", "message"),
    [
        ("microstrip er=4 h=1mm", "w=0.05mm", "4:1: warning: w/h is 0.05, below the model's limit of 0.1"),
        ("microstrip er=4 h=30mm", "w=30mm", "5:8: warning: above 1.3 GHz, h/λ0 passes the model's limit of 0.13"),
        ("stripline er=4 b=1mm rho=1n", "w=1mm", "rho does nothing"),
        ("microstrip er=4 h=1mm rho=5.8e7", "w=1mm", "is this a conductivity"),
    ],
)
def test_range_warning(model, line, message):
    with pytest.warns(netsim.NetsimWarning, match=message):
        on(model, f"{line} len=1cm")


@pytest.mark.parametrize("card", ["TL1 a b m w=1mm", "X1 a c d b coupled m w=1mm gap=1mm"])
def test_a_printed_length_without_its_unit_gets_a_warning(card):
    with pytest.warns(netsim.NetsimWarning, match="does len= lack its unit"):
        two_port(f"{card} len=18\n.model m microstrip er=4 h=1mm")


@pytest.mark.parametrize(
    ("model", "line", "message"),
    [
        ("microstrip er=4 h=1mm", "Z0=900 len=1cm", "no w gives Z0 = 900"),
        ("microstrip er=4 h=1mm", "Z0=50 w=1mm len=1cm", "or Z0= in place of it"),
        ("microstrip er=4 h=1mm", "w=1mm len=1cm loss=1", "does not go with"),
        ("microstrip er=0.5 h=1mm", "w=1mm len=1cm", "er must be 1 or more"),
        ("microstrip er=4", "w=1mm len=1cm", "missing h="),
        ("microstrip er=4 h=1mm", "w=-1mm len=1cm", "above 0"),
        ("microstirp er=4 h=1mm", "w=1mm len=1cm", "did you mean microstrip"),
        ("stripline er=4 b=1mm t=2mm", "w=1mm len=1cm", "less than b"),
        ("coax inner=3mm outer=1mm", "len=1cm", "less than the outer"),
        ("waveguide a=2cm b=1cm", "E=90 F=1G", "below the cut-off"),
    ],
)
def test_impossible_line(model, line, message):
    assert message in error_of(f"* t\nP1 a\nP2 b\nTL1 a b m {line}\n.model m {model}")


@pytest.mark.parametrize(("law", "power"), [("linear", 1), ("sqrt", 0.5), ("constant", 0)])
def test_how_q_varies(law, power, engine):
    for card in ("L1 a 0 1u", "C1 a 0 100p"):
        z = impedance(f"{card} Q=40 F=100MHz Qlaw={law}", F / 10, engine=engine)
        assert_close(np.abs(z.imag) / z.real, 40 * (F / 1e9) ** power, 1e-9)


def test_forty_microstrip_lines_stay_on_the_fast_path():
    cards = [f"TL{k} n{k} n{k + 1} m w={1 + k % 5}mm len={4 + k % 7}mm" for k in range(40)]
    model = netsim.parse("\n".join(["* t", "P1 n0", "P2 n40", f".model m {MICROSTRIP} rho=17n", *cards]))._simulation
    assert (
        len(model.solve(model.assembly.nominal, np.linspace(1e7, 2e10, 1000), SolveOptions("kernel")).careful_points)
        == 0
    )


def test_info_shows_the_dimensions(cli):
    assert re.search(
        r"STUB3 +microstrip +w=8\.4\d+mm len=8\.\d+mm +its open end adds",
        cli("info", NETLISTS / "shunt-stubs-fr4.cir").out,
    )
