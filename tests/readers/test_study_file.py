import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.scratch import put, seeded

from damp_hpc.errors import InputError
from damp_hpc.readers import read_toml


@seeded(30)
@given(value=st.text("ab ä#'\"\\/\u00a0"), encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]))
def test_round_trip(tmp_path, value, encoding):
    text = f"[model]\r\nmass = {json.dumps(value, ensure_ascii=False)}\r\n"
    assert read_toml(put(tmp_path, text.encode(encoding))) == (text.replace("\r", ""), {"model": {"mass": value}})


@seeded(100)
@given(text=st.text("a=[]{}\"'\\\n#,.1 \u00a0"))
def test_damage_ends_in_a_message(tmp_path, text):
    with suppress(InputError):
        read_toml(put(tmp_path, text))


def test_harmless_backslashes_and_spaces(tmp_path):
    text = "# \"C:\\new\"\nmass\u00a0=\u00a0'data\\new.mtx'\n"
    assert read_toml(put(tmp_path, text))[1] == {"mass": "data\\new.mtx"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (r'mass = "C:\Users\m.mtx"', '"C:/Users/m.mtx"'),
        (r'mass = "data\new\table.mtx"', '"data/new/table.mtx"'),
        ("kind = “beam”", "typographic quotes"),
        ("alpha = 0,02", "comma in a number"),
        ("alpha = .02", "both sides"),
        ("alpha = 1.0D-2", "Fortran"),
        ("kind = beam", "needs quotes"),
        ("[model]", "twice"),
        ("modes = [1, 2", "unclosed array"),
    ],
)
def test_mistakes_are_named(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"study.toml, line 2: .*{cause}"):
        read_toml(put(tmp_path, f"[model]\n{line}\n", "study.toml"))
