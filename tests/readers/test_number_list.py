from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.exports import saved
from readers.scratch import put, seeded, workbook

from damp_hpc.errors import DampingWarning, InputError
from damp_hpc.readers import read_numbers


@seeded(60)
@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8),
    separator=st.sampled_from(["\n", "\r\n\r\n", ", ", " ", "\t", ";"]),
    title=st.sampled_from(["", "Masses\n", "# 1 2 3\n"]),
)
def test_round_trip(tmp_path, values, separator, title):
    path = put(tmp_path, title + separator.join(f"{value:.17e}" for value in values))
    assert read_numbers(path).tolist() == values


@seeded(300)
@given(text=st.text('019,.;"- \t\nEm#²'))
def test_damage_ends_in_a_message_or_numbers(tmp_path, text):
    with suppress(InputError):
        assert np.isfinite(read_numbers(put(tmp_path, text))).all()


@pytest.mark.parametrize(
    "content",
    [
        "1,5\n20\n0,25\n",
        "1,5;20;0,25",
        "1,5 20 0,25",
        "1.5,20,0.25,\n",
        '"1,5"\n"20"\n"0,25"\n',
        "0.15D+01\n2d1\n2.5D\u22121\n",
        ",0\n0,1.5\n1,20\n2,0.25\n",
        "storey;mass\n1;1,5\n2;20\n3;0,25\n",
        "Masses 2024\nname,mass\nground floor,1.5\nfirst,20\nroof,0.25\n",
        "3 storey building\n1.5\n20\n0.25\n",
        "Table 3;;\n;;\n;1,5;\n;20;\n;0,25;\n",
        "1.5,weighed\n20,guessed\n0.25,weighed\n",
        "Floor,mass,remark\nF1,1.5,\nF2,20,plant\nF3,0.25,green roof\n",
        "Floor,mass,remark\nF1,1.5,lobby area\nF2,20,\nF3,0.25,\n",
        "Storey,Mass,Remark\n1,1.5,entrance lobby\n2,20,incl. total live load\n3,0.25,roof\n",
        "F1\t1.5\tlobby, east\nF2\t20\t\nF3\t0.25\troof\n",
        "Storey,mass\nG,1.5\n1,20\nRoof,0.25\n",
        "Project no.,2417\nRevision,3\nF1,1.5\nF2,20\nF3,0.25\n",
        "0,1,2\n1.5,20,0.25\n",
        'Export\n""\nmass\n1.5\n20\n0.25\n',
        "Floor,Mass,Source\n**Ground**,1.5,weighed\n1st; east,20,guessed\n2nd,0.25,weighed\n",
        "Floor,Mass\n-,kg\nGround,1.5\nFirst,20\nRoof,0.25\n",
        pytest.param(workbook([["Floor", "Mass"], ["Ground", 1.5], ["First", 20], ["Roof", 0.25]]), id="xlsx"),
        saved(np.save, np.array([[1.5], [20], [0.25]], dtype="f4")),
    ],
)
def test_lists_as_they_are_saved(tmp_path, content):
    assert read_numbers(put(tmp_path, content)).tolist() == [1.5, 20, 0.25]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("mass\n", "no rows of numbers"),
        ("7,234\n9,500\n", "line 1.*7.234 or 7234"),
        ("1,5\n2,7\n3,1\n", "line 1.*ambiguous"),
        ("1,234.5\n7,000.1\n", "thousands"),
        ("1\u00a0234,5\n", "thousands"),
        ('F1,1500.5,"2 lifts, 1 stair"\nF2,2250,offices\n', "line 1: '2 lifts, 1 stair'"),
        ("1.234,5;2", "commas.*points"),
        ("nan\n1\n", "line 1"),
        ("1\n#N/A\n2\n", "line 2"),
        ('1\n""\n2\n', "line 2.*empty"),
        ("1.O5\n2\n", "line 1"),
        ("mass\nabout 1.5\n2\n", "line 2"),
        ("1\n1e999\n", "line 2"),
        ("1 500\n2 250\n", "line 1.*thousands"),
        ("Ground\t950\nRoof\t1 200,5\n", "line 2.*thousands"),
        ("1 500 2 250 3 125", "thousands"),
        ("12,000,000", "thousands"),
        ("1,500.0\n2,250.0\n", "thousands"),
        ("1;1500\n2;2250\nSumme;3750\n", "line 3.*total"),
        ("Floor,Mass\nGround,tbd\nFirst,2250\nRoof,3125\n", "line 2"),
        ("Floor,Mass\nGround,\nFirst,2250\nRoof,3125\n", "line 2"),
        *(
            (f"Floor,Mass (kg),Remark\nGround,{cell},entrance lobby\nFirst,2250,{remark}\nRoof,3125,\n", "line 2")
            for cell in ("NaN", "n/a", "", "#DIV/0!", "about 1500")
            for remark in ("offices", "")
        ),
        ("Mass,Remark\nn/a,lobby\n2250,offices\n3125,plant\n", "line 2"),
        pytest.param(
            workbook([["Floor", "kg", "Use"], ["G", None, "lobby"], ["F1", 2250, "plant"]]), "line 2", id="xlsx"
        ),
        ("Floor;Mass\nGround;1500 kg\nFirst;2250,5\n", "line 2"),
        ("Ground,n/a\nFirst,2250\nRoof,3125\n", "line 1"),
        ("0,not known\n1,2250\n2,3125.5\n", "line 1"),
        ("Plant,1500\n1,2250\n2,3125\n", "line 1"),
        ("Storey mass\nGround floor 1500\n1 2250\n2 3125\n", "line 2"),
        ("Masse [kg]\n1.500\n2.250\n950\n", "line 2.*thousands"),
        pytest.param(workbook([[1500], ["2.250"], [3125]]), "line 2.*thousands", id="xlsx text cell"),
        ("120 500\t118 250\t95 800\n", "thousands"),
        ("120,500, 118,250, 95,800\n", "thousands"),
        ("mass, kg\n1,500\n2,250\n3,125\n", "line 2.*ambiguous"),
        ("Floor\tkg\nF0\t1'500\nF1\t2'250\n", "line 2.*thousands"),
        ("F1,152\nF2,225\nTot.,377\n", "line 3.*total"),
        ("F1,152\nF2,225\nTotal_mass,377\n", "line 3.*total"),
        ("F1,152,\nF2,225,\nF3,377,total\n", "line 3.*total"),
        ("F1,F2,F3,Average\n1500,2250,3000,2250\n", "'Average'"),
        ("Level 1,1500\nLevel 2,2250\nSource: the model,\n", "line 3.*remark"),
        ("mass\n-\n2250\n", "line 2"),
        ("ca. 1500\n2250\n", "line 1"),
        ("1500\n#¡VALOR!\n2250\n", "line 2"),
        ("1500\n********\n2250\n", "line 2"),
        ("5 2\n3 4\n", "2 × 2"),
        (saved(np.save, np.array([1, np.nan])), "number 2"),
    ],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_numbers(put(tmp_path, content))


def test_a_note_says_what_was_read_and_what_was_skipped(tmp_path, caplog):
    with caplog.at_level("INFO", "damp_hpc"):
        read_numbers(put(tmp_path, "no,kg\n1,1500\n2,2250\n\n3,3125\n"), what="masses")
    assert caplog.messages[0].endswith(
        "read 3 masses, from 1500 to 3125 (skipping the header 'no,kg'; the blank or comment line 4; an index)"
    )


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("1500\n2250\n3125\n6875\n", "line 4: 6875 is the sum"),
        ("152\n225\n313\n689\n", "line 4: 689 is the sum"),
        ("1500\n2250\n3750\n3125\n1800\n4925\n", "line 3: 3750 is the sum"),
        ("Story3,800\nStory2,3125\nStory1,4500\n", "labels count down"),
        ("1500\n2.125\n3125\n", "line 2.*thousands"),
    ],
)
def test_doubtful_masses_draw_a_warning(tmp_path, content, doubt):
    with pytest.warns(DampingWarning, match=doubt):
        read_numbers(put(tmp_path, content), what="masses")


@pytest.mark.parametrize(
    "content", ["mass\nabc\n2250\n3125\n", "Floor,Mass\nGround,see drawing\nFirst,2250\nRoof,3125\n"]
)
def test_words_in_place_of_the_first_number_draw_a_warning(tmp_path, content):
    with pytest.warns(DampingWarning, match="line 2.*skipped"):
        read_numbers(put(tmp_path, content))


def test_an_index_with_a_title_may_come_last(tmp_path):
    path = put(tmp_path, "Mass,Storey\n400.5,1\n250,2\n100,3\n")
    assert read_numbers(path, what="masses").tolist() == [400.5, 250, 100]


@pytest.mark.parametrize("content", ["Storey\n1\n2\n3\n4\n", "Storey,Mass\n1,\n2,\n3,\n4,\n"])
def test_storey_numbers_without_their_masses_draw_a_warning(tmp_path, content):
    with pytest.warns(DampingWarning, match="only the column 'Storey' has numbers"):
        read_numbers(put(tmp_path, content), what="masses")
