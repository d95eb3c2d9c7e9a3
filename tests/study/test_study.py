import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, beam, study_text

import damp_hpc as dh
from damp_hpc.model.places import Places
from damp_hpc.problem.candidates import Candidates
from damp_hpc.study.identity import differences, identify

CHAIN = 'kind = "chain"\nmasses = [1, 2, 3]\nstiffness = 5'
GOOD = study_text(beam(), ["at = 10"])


def placements(tables):
    sizes, counts = zip(*tables, strict=True)
    return Candidates(Places(*np.zeros((3, sum(sizes)), dtype=int)), sizes, counts)


@given(st.lists(st.integers(1, 7).flatmap(lambda n: st.tuples(st.just(n), st.integers(1, n))), min_size=1, max_size=3))
def test_placements_come_in_itertools_order(tables):
    ends = np.cumsum([size for size, _ in tables])
    each = [
        itertools.combinations(range(end - size, end), count) for end, (size, count) in zip(ends, tables, strict=True)
    ]
    expected = [list(itertools.chain(*parts)) for parts in itertools.product(*each)]
    assert placements(tables).placements(np.arange(len(expected))).tolist() == expected


@pytest.mark.parametrize(("size", "count"), [(1000, 3), (100, 96), (20_000, 2)])
def test_the_ends_of_a_huge_sweep(size, count):
    first, last = placements([(size, count)]).placements(np.array([0, math.comb(size, count) - 1]))
    assert (first.tolist(), last.tolist()) == (list(range(count)), list(range(size - count, size)))


def test_ranges_files_groups_and_starts(load, tmp_path):
    (tmp_path / "where.csv").write_text("DOF\n4\n8\n4\n")
    study = load(
        beam(),
        [
            'x = { start = 0.1, stop = 0.7, step = 0.2 }\ncount = 2\ngroup = "a"\nlower = 1',
            'at = "where.csv"',
            'between = [[2, 4], [4, 2], [6, 8]]\ngroup = "a"\nupper = 9',
        ],
        solver='starts = [2, [3, 4], "Auto", { start = 5, stop = 6 }]',
    )
    assert study.problem.candidates.places.positions.tolist() == [0.1, 0.3, 0.5, 0.7, 4, 8, 2, 6]
    assert study.problem.candidates.places.partners.tolist() == [0] * 6 + [4, 8]
    assert study.problem.variables.group.tolist() == [0, 0, 1, 0]
    assert (study.problem.variables.lower.tolist(), study.problem.variables.upper.tolist()) == (
        [1, 0],
        [9, np.inf],
    )
    np.testing.assert_array_equal(study.starts, [[2, 2], [3, 4], [np.nan, np.nan], [5, 5], [6, 6]])
    assert study.rows == 6 * 2 * 2 * 5


@pytest.mark.parametrize("dofs", [60, 3000])
@pytest.mark.parametrize(
    ("objective", "chosen"),
    [
        ("modes = 2", [0, 1]),
        ("modes = [7, 1]", [0, 6]),
        ("modes = { start = 2, stop = 3 }", [1, 2]),
        ("below_hz = 110", [0, 1, 2]),
    ],
)
def test_choices_of_modes(tmp_path, dofs, objective, chosen):
    (tmp_path / "s.toml").write_text(study_text(beam(dofs), ["at = 10"]).replace("modes = 10", objective))
    assert dh.load_study(tmp_path / "s.toml").model.chosen.tolist() == chosen


def identity_of(text, folder):
    (folder / "s.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    study = dh.load_study(folder / "s.toml")
    return identify(study.problem, study.starts, study.settings)


@pytest.mark.parametrize(
    "text",
    [
        "# a remark\n" + GOOD,
        GOOD.replace('"beam"', '" Beam"').replace("critical", "CRITICAL"),
        GOOD.replace("dofs = 60", "length = 1\ndofs = 60.0").replace("at = 10", "at = [10]\nlower = 0"),
        GOOD.replace("\n", "\r\n").encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        ("# Träger\n" + GOOD).encode("cp1252"),
    ],
)
def test_layout_does_not_make_another_study(tmp_path, text):
    assert identity_of(text, tmp_path) == identity_of(GOOD, tmp_path)


def test_differences_are_named(tmp_path):
    other = identity_of(GOOD.replace("0.2", "0.1").replace("at = 10", "at = 12"), tmp_path)
    assert differences(identity_of(GOOD, tmp_path), other) == [
        "[internal] alpha was 0.2 and is now 0.1",
        "[[damper]] positions was 10 and is now 12",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dofs", "dof", "[model]: unknown key `dof`: did you mean `dofs`?"),
        ("[solver]", "[solvr]", "did you mean `solver`?"),
        ('kind = "beam"', 'knd = "beam"', "did you mean `kind`?"),
        ('"beam"', '"bean"', "did you mean `beam`?"),
        ("dofs = 60", "", "`dofs` is missing"),
        ("dofs = 60", "dofs = 61", "must be even"),
        ("dofs = 60", "dofs = true", "dofs = true"),
        ("dofs = 60", "dofs = 100002", "limit of 100,000"),
        (
            "dofs = 60",
            "dofs = 60\nmass_per_length = [1, 2]",
            "mass_per_length: 2 values are given, but it takes one or 30",
        ),
        ("dofs = 60", "dofs = 60\nbending_stiffness = 0", "must be positive"),
        ("dofs = 60", "dofs = 60\nbasis = 5", "`basis` keeps only 5"),
        ("dofs = 60", "dofs = ", "line 3"),
        (beam(), CHAIN.replace("2,", "nan,"), "masses: value 2 is NaN"),
        (beam(), CHAIN.replace("2,", "-2,"), "must not be negative"),
        (beam(), CHAIN.replace("[1, 2, 3]", '"gone.csv"'), "gone.csv"),
        (beam(), CHAIN.replace("chain", "two-row").replace(", 3", ""), "2t + 1"),
        ("alpha = 0.2", "alpha = nan", "alpha = nan"),
        ("alpha = 0.2", "alpha = -1", "alpha = -1"),
        ("alpha = 0.2", 'alpha = "0,2"', "alpha = '0,2'"),
        ("modes = 10", "modes = 61", "has only 60 modes"),
        ("modes = 10", "modes = 0", "mode 0 is out of range"),
        ("modes = 10", "below_hz = 1", "the lowest is at 11.55"),
        ("modes = 10", "modes = 1\nbelow_hz = 1", "exactly one"),
        ("at = 10", "at = 0", "DOF 0 is out of range"),
        ("at = 10", "at = 2.5", "not a whole number"),
        ("at = 10", "at = []", "empty"),
        ("at = 10", 'at = "3:UX"', "DOFs have none"),
        ("at = 10", "at = 10\nx = 0.5", "exactly one"),
        ("at = 10", "at = 10\ncount = 2", "count = 2 needs"),
        ("at = 10", "at = 10\nlower = 3\nupper = 2", "lower = 3 above upper = 2"),
        ("at = 10", "at = { start = 9, stop = 2 }", "never leads"),
        ("at = 10", "at = { start = 2, end = 9 }", "unknown key `end`"),
        ("at = 10", "at = { start = 1, stop = 1e15 }", "the limit is 2,000,000"),
        ("at = 10", "at = { start = 1, stop = 60 }\ncount = 7", "386,206,920 placements"),
        ("at = 10", "at = [10, 12]", "Use sweep"),
        ("at = 10", "between = [3, 3]", "both ends"),
        ("at = 10", "between = [3, 4, 5]", "not a pair"),
        ("at = 10", "x = 1.5", "out of range"),
        ("at = 10", "x = 1.0", "on a support"),
        ("[[damper]]\nat = 10", "", "no damper"),
        ("[solver]", "[solver]\nstarts = [-1]", "negative"),
        ("[solver]", "[solver]\nstarts = [[1, 2]]", "2 values for 1 coefficient"),
        ("[solver]", '[solver]\nmethod = "cg"', "choose from newton"),
    ],
)
def test_bad_input_is_one_message_with_the_file(tmp_path, cli, old, new, message):
    (tmp_path / "bad.toml").write_text(GOOD.replace(old, new))
    status, out, err = cli("solve", tmp_path / "bad.toml", "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "bad.toml" in err
    assert message in err


def test_no_value_of_any_key_ends_in_a_traceback(tmp_path, cli):
    lines = study_text(
        CHAIN + "\nbasis = 3",
        ["at = 1\ncount = 1\ngroup = 'a'\nupper = 9", "between = [1, 2]"],
        modes=2,
        solver="starts = 1\nmax_iter = 9",
    ).splitlines()
    odd = [
        "-1",
        "0",
        "1e300",
        "1e-300",
        "inf",
        "true",
        "''",
        "'x'",
        "[]",
        "[[]]",
        "[[1, 'a']]",
        "{}",
        "{ start = 1 }",
        "2026-01-01",
        "9" * 400,
    ]
    for (number, line), value in itertools.product(enumerate(lines), odd):
        if "=" in line:
            changed = [*lines[:number], f"{line.split('=')[0]}= {value}", *lines[number + 1 :]]
            (tmp_path / "odd.toml").write_text("\n".join(changed))
            assert cli("solve", tmp_path / "odd.toml", "--json")[0] in (0, 1, 2)


def test_dof_names_are_used_and_shown(tmp_path, cli):
    folder = ROOT / "data/studies/frame"
    model = (
        f'kind = "matrices"\nmass = "{folder}/M.mtx"\nstiffness = "{folder}/K.mtx"\ndof_map = "{folder}/frame.dof"\n'
    )
    answers = []
    for fixed, at in (('"101:UY"', '"401:ux"'), ("2", "73")):
        (tmp_path / "s.toml").write_text(study_text(f"{model}fixed = [{fixed}]", [f"at = {at}"], modes=3))
        answers.append(cli("solve", tmp_path / "s.toml")[1])
    assert answers[0] == answers[1]
    assert "401:UX" in answers[0]


def test_a_count_of_modes_is_not_the_list_of_that_mode(tmp_path):
    assert differences(identity_of(GOOD, tmp_path), identity_of(GOOD.replace("modes = 10", "modes = [10]"), tmp_path))


def test_lists_of_names_pairs_and_variables_come_from_files(load, tmp_path):
    folder = ROOT / "data/studies/frame"
    model = f'kind = "matrices"\nmass = "{folder}/M.mtx"\nstiffness = "{folder}/K.mtx"\ndof_map = "{folder}/frame.dof"'
    (tmp_path / "names.csv").write_text("from,to\n101:UX,201:UX\n101:2,201:2\n")
    (tmp_path / "pairs.csv").write_text("1,2\n2,3\n")
    np.savez(tmp_path / "lists.npz", where=[7, 9])
    study = load(
        model, ['between = "names.csv"', 'between = "pairs.csv"', 'at = "names.csv"', 'at = "lists.npz:where"']
    )
    assert study.problem.candidates.places.positions.tolist() == [1, 2, 1, 2, 1, 25, 2, 26, 7, 9]
    assert study.problem.candidates.places.partners.tolist()[:5] == [25, 26, 2, 3, 0]

    (tmp_path / "wrapped.txt").write_text("1 2 3\n4 5 6\n")
    with pytest.raises(dh.InputError, match="ambiguous"):
        load(model, ['at = "wrapped.txt"'])


def test_a_range_that_lacks_its_step_draws_a_warning(load):
    with pytest.warns(dh.DampingWarning, match="no `step`"):
        load(beam(), ["x = { start = 0.1, stop = 0.9 }"])
