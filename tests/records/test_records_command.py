import numpy as np
import pytest
from record_formats import G, columns, motion, peer
from support import strict_json

A = motion()
EC8 = 'target = { code = "ec8", type = 1, ground = "B", pga = 0.25 }'
# One storey with a period of 1 s.
STOREY = f'[model]\nkind = "chain"\nmasses = [1.0]\nstiffness = [{4 * np.pi**2}, 0]\n'


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.AT2").write_text(peer(A))
    (tmp_path / "bare.txt").write_text(columns(A))


@pytest.fixture
def shown(cli):
    def shown(*arguments):
        status, out, err = cli("records", *arguments, "--json")
        assert status == 0, err
        return strict_json(out)

    return shown


def test_files(cli, shown):
    first, second = shown("*.AT2", "bare.txt", "--units", "g", "--step", 0.01, "--periods", "0,1")["records"]
    assert (first["name"], first["points"], first["step"]) == ("a.AT2", 403, 0.01)
    assert first["peak"] == pytest.approx(G * A[np.abs(A).argmax()])
    assert first["sa"][0] == pytest.approx(G)
    assert second == first | {"name": "bare.txt"}
    assert cli("records", "a.AT2", "--periods", 0)[1].split()[-5:-2] == ["a.AT2", "403", "0.01"]


def test_a_study_is_fitted_around_its_period_and_written_as_shown(cli, shown, tmp_path):
    (tmp_path / "s.toml").write_text(f'{STOREY}[load]\nkind = "ground"\nrecords = 2\ncheck = true\n{EC8}')
    study = shown("s.toml", "--periods", "0.3,1", "-o", "out")
    assert study["loads"][0]["fitted"] == pytest.approx([0.2, 2])
    assert study["target"] == pytest.approx([0.75 * G, 0.375 * G])
    assert np.mean([record["sa"] for record in study["records"]], axis=0) == pytest.approx(study["target"], rel=0.1)
    for made, again in zip(study["records"], shown("out/*", "--periods", "0.3,1")["records"], strict=True):
        assert all(made[key] == again[key] for key in ("points", "step", "peak", "sa"))
        assert np.loadtxt(made["file"])[-1] == pytest.approx([25, 0])
    assert cli("records", "s.toml", "--periods", 1)[1].split()[-2:] == ["target", "3.677"]


def test_the_main_period_is_that_of_the_direction_and_values_are_in_si(shown, tmp_path):
    """Three separate oscillators. Of the two along y, the stiffer one has more mass."""
    masses, periods = np.array([9.0, 1.0, 2.0]), np.array([2.0, 1.0, 0.5])
    np.save("M.npy", np.diag(masses))
    np.save("K.npy", np.diag(masses * (2 * np.pi / periods) ** 2))
    (tmp_path / "dofs.txt").write_text("1 UX\n1 UY\n2 UY\n")
    ground = 'kind = "ground"\ngravity = 9806.65'
    (tmp_path / "s.toml").write_text(
        '[model]\nkind = "matrices"\nmass = "M.npy"\nstiffness = "K.npy"\ndof_map = "dofs.txt"\n'
        '[[load]]\nkind = "ground"\nspectrum = "white"\n'
        f'[[load]]\nname = "y"\n{ground}\ndirection = "UY"\nrecords = "a.AT2"\n{EC8}\n'
        f'[[load]]\n{ground}\ndirection = ["UX", "UY"]\nrecords = [["a.AT2", "a.AT2"]]\nscale = 3\n'
        '[[load]]\nkind = "force"\nat = 1\nrecords = "bare.txt"\nstep = 0.01\n'
    )
    study = shown("s.toml")
    assert study["loads"][0]["fitted"] == pytest.approx([0.1, 1])
    assert [record["load"] for record in study["records"]] == ["y", "load 3", "load 3", "load 4"]
    assert [abs(record["peak"]) for record in study["records"]] == pytest.approx(
        [G * study["scale"][0], 3 * G, 3 * G, 1]
    )
    assert study["records"][-1]["sa"] is None


def test_only_its_own_files_are_replaced(cli, shown, tmp_path):
    for _ in range(2):
        first, second = (tmp_path / row["file"] for row in shown("a.AT2", "a.AT2", "-o", "out")["records"])
    assert "earlier run, such as 2-a_AT2.txt" in cli("records", "a.AT2", "-o", "out")[2]
    first.unlink()
    second.write_text("mine")
    status, _, err = cli("records", "a.AT2", "a.AT2", "-o", "out")
    assert (status, second.read_text(), first.exists()) == (2, "mine", False)
    assert "not replaced" in err


def test_a_name_stays_inside_the_folder(shown, tmp_path):
    (tmp_path / "t.csv").write_text("time,[bold] .. x\n" + columns(0.01 * np.arange(403), A, mark=","))
    shown("t.csv:[bold] .. x", "--units", "g", "-o", "out")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["1-t_csv_bold_x.txt"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bare.txt"], "--units"),
        (["bare.txt", "--units", "g", "--step", "nan"], "outside the limits"),
        (["a.AT2", "--periods", "-1"], "out of range"),
        (["a.AT2", "-o", "bare.txt"], "cannot write"),
        (["s.toml"], "no [load] has `records`"),
        (["s.toml", "a.AT2"], "either one study"),
        (["s.toml", "--units", "g"], "are for files"),
    ],
)
def test_bad_input(cli, tmp_path, arguments, message):
    (tmp_path / "s.toml").write_text(STOREY)
    status, out, err = cli("records", *arguments)
    assert (status, out) == (2, "")
    assert message in err
