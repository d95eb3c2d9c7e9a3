"""Tables of spectra: what their words say, steps, 0 Hz, and measured ones."""

import numpy as np
import pytest
from faults.small_studies import changed, refusal, solved, text_of

ROWS = text_of("spectrum/psd.csv").partition("\n")[2]


@pytest.fixture
def study(tmp_path):
    return lambda text: changed(tmp_path, "spectrum", {"psd.csv": text})


def rms_by_quadrature(hz, psd, nu):
    """Of the roof of inputs/spectrum, for straight lines between the points."""
    mass, stiffness = np.diag([2e4, 2e4, 1e4]), 1e7 * np.array([[5.0, -2, 0], [-2, 3, -1], [0, -1, 1]])
    squares, shapes = np.linalg.eigh(stiffness / np.sqrt(np.outer(mass.diagonal(), mass.diagonal())))
    momenta = np.sqrt(mass) @ shapes
    damping = momenta @ np.diag(0.04 * np.sqrt(squares)) @ momenta.T + np.diag([nu, 0, 0])
    f = np.linspace(hz[0], hz[-1], 60_001)
    omega = 2 * np.pi * f[:, None, None]
    roof = np.linalg.solve(stiffness + 1j * omega * damping - omega**2 * mass, mass.sum(1)[None, :, None])[:, 2, 0]
    return np.sqrt(np.trapezoid(np.abs(roof) ** 2 * np.interp(f, hz, psd), f))


def table(hz, psd):
    return "Hz,PSD\n" + "".join(f"{a:.12g},{b:.6g}\n" for a, b in zip(hz, psd, strict=True))


@pytest.mark.parametrize(
    ("text", "rms"),
    [
        ("Hz,PSD\n0,0.01\n6,0.01\n20,0.0005\n", 0.00312393),
        ("Hz,PSD\n0.5,0.002\n2,0.002\n2,0.01\n6,0.01\n20,0.0005\n", 0.00304608),
        ("Hz,PSD\n0.5,0\n0.5,0.002\n2,0.002\n2,0.01\n6,0.01\n6,0.01\n20,0.0005\n20,0\n", 0.00304608),
    ],
)
def test_zero_hertz_and_steps(cli, study, text, rms):
    found, messages = solved(cli, study(text))
    assert found["rms"] == pytest.approx([rms], rel=2e-6)
    assert "warning:" not in messages


@pytest.mark.parametrize("psd", [[0.01, 0.01], [0, 0.01], [0.01, 0.001], [0.002, 0.01]])
def test_from_zero_hertz_the_density_runs_straight(cli, study, psd):
    found, _ = solved(cli, study(table([0, 10], psd)))
    assert found["rms"] == pytest.approx([rms_by_quadrature([0, 10], psd, *found["nu"])], rel=5e-4)


@pytest.mark.parametrize(
    "header",
    [
        "Frequency (Hz),ASD (g^2/Hz)",
        "f [Hz],PSD [G²/Hz]",
        "# freq_hz, psd_g2_per_hz",
        "Units: g**2/Hz\nFrequency,PSD",
        "Frequency,PSD\nHz,(g)^2/Hz",
    ],
)
def test_a_density_in_g_is_converted(cli, study, header):
    found, messages = solved(cli, study(f"{header}\n{ROWS}"))
    assert found["rms"] == pytest.approx([0.0302468], rel=2e-6)
    assert "converted to (m/s²)²/Hz" in messages


@pytest.mark.parametrize(
    "header",
    [
        "f,S",
        "# Building G2, measured in 2019\nf,S",
        "Frequency (Hz),PSD ((m/s^2)^2/Hz)",
        "f (Hz),Sa (m²/s³)",
        "Frequency (Hz),Amplitude (m2/s4/Hz)",
        "# Kanai-Tajimi, omega_g = 15.6 rad/s, PGA 0.3 g, return period 475 years",
        "# compatible with the EC8 response spectrum\nHz,PSD",
        "# converted from g^2/Hz and rad/s\nf (Hz),S (m^2/s^4/Hz)",
        "# slopes of +3 dB/oct and -6 dB/oct\nHz,one-sided PSD",
    ],
)
def test_harmless_words_change_nothing(cli, study, header):
    found, messages = solved(cli, study(f"{header}\n{ROWS}"))
    assert found["rms"] == pytest.approx([0.0302468 / 9.80665], rel=2e-6)
    assert "warning:" not in messages


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("# omega [rad/s], S", "circular"),
        ("% w, S", "circular"),
        ("w,S", "circular"),
        ("ω,S", "circular"),
        ("Frequencies in rad/s\nFrequency,PSD", "circular"),
        ("Frequency,PSD\nrad/sec,m2/s3", "circular"),
        ("Frequency (cpm),PSD", "not in Hz"),
        ("cycles per minute,PSD", "not in Hz"),
        ("f (1/min),PSD", "not in Hz"),
        ("f (kHz),PSD", "not in Hz"),
        ("f (mHz),PSD", "not in Hz"),
        ("f (Hz),S ((m/s2)^2/(rad/s))", "per rad/s"),
        ("Hz,PSD (dB)", "logarithms"),
        ("Hz,PSD (dB/Hz)", "logarithms"),
        ("Hz,log10 PSD", "logarithms"),
        ("Hz,ASD (g/√Hz)", "√Hz"),
        ("Hz,ASD (m/s^2/sqrt(Hz))", "√Hz"),
        ("Hz,m/s2/Hz^0.5", "√Hz"),
        ("Hz,two-sided PSD", "two-sided"),
        ("# Double sided spectrum\nHz,PSD", "two-sided"),
        ("T (s),Sa (g)", "`target`"),
        ("# T, Sa", "`target`"),
        ("Period,Acceleration", "`target`"),
        ("Frequency (Hz),Sa (g)", "`target`"),
        ("Floor response spectrum\nHz,Acceleration", "`target`"),
        ("Time (s),Acceleration", "history"),
        ("Hz,Amplitude (m/s2)", "amplitudes"),
        ("Hz,f*S/sigma^2", "dimensionless"),
        ("Hz,PSD (m^2/Hz)", "not the density of an acceleration"),
        ("Hz,PSD ((m/s)^2/Hz)", "not the density of an acceleration"),
    ],
)
@pytest.mark.parametrize("mark", [",", "\t", " "])
def test_other_tables_are_refused_by_name(cli, study, header, cause, mark):
    if mark == " " and " " in header.rpartition("\n")[2].replace(" (", "").replace(", ", "").lstrip("#% "):
        mark = "   "
    assert cause in refusal(cli, study(f"{header}\n{ROWS}".replace(", ", ",").replace(",", mark)))


@pytest.mark.parametrize(
    ("header", "doubt"),
    [
        ("Hz,PSD (gal^2/Hz)", "not converted"),
        ("Hz,(mm/s²)²/Hz", "not converted"),
        ("Hz,PSD (g)", "not converted"),
        ("Hz,Sa", "`target`"),
    ],
)
def test_doubtful_titles_draw_a_warning(cli, study, header, doubt):
    assert doubt in solved(cli, study(f"{header}\n{ROWS}"))[1].partition("warning:")[2]


def test_three_densities_at_one_frequency_are_refused(cli, study):
    assert "three densities at 2 Hz" in refusal(cli, study("1,1\n2,1\n2,2\n2,3\n3,1\n"))


@pytest.mark.slow
@pytest.mark.parametrize("points", [257, 4097, 8193])
def test_a_periodogram_keeps_its_area(cli, study, points):
    hz = np.linspace(0, 32, points)
    psd = np.random.default_rng(points).exponential(0.01 / (1 + (hz / 8) ** 4))
    found, messages = solved(cli, study(table(hz, psd)))
    assert found["rms"] == pytest.approx([rms_by_quadrature(hz, psd, *found["nu"])], rel=3e-3)
    assert "with the same area" in messages
    assert "warning:" not in messages


def test_a_smooth_table_is_left_as_it_is(cli, study):
    hz = np.arange(1, 201) / 10
    long, messages = solved(cli, study(table(hz, 0.01 / hz**2)))
    short, _ = solved(cli, study(table(hz[[0, -1]], 0.01 / hz[[0, -1]] ** 2)))
    assert long["rms"] == pytest.approx(short["rms"], rel=1e-5)
    assert "smoothed" not in messages


def test_a_sampled_peak_that_loses_area_draws_a_warning(cli, study):
    hz = np.arange(1, 101) / 10
    assert "% less area" in solved(cli, study(table(hz, np.where(hz == 3, 1, 1e-6))))[1]
