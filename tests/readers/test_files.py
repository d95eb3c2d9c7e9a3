import gzip

import pytest
from readers.scratch import put

from damp_hpc.errors import InputError
from damp_hpc.readers import limits, read_text, split_reference

TEXT = "Träger\n1.5\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_text_as_it_is_saved(tmp_path, encoding, newline, pack):
    assert read_text(put(tmp_path, pack(TEXT.replace("\n", newline).encode(encoding)))) == TEXT


def test_a_stray_byte_leaves_the_other_characters(tmp_path):
    assert read_text(put(tmp_path, TEXT.encode() + b"\xb0")) == TEXT + "°"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"1.5\n2.5\n3.5\n\0\0\0\0", "line 4: binary"),
        (gzip.compress(b"1.5\n" * 9, mtime=0)[:-5], "cut off"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_what_is_not_text(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(put(tmp_path, content))


def test_the_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read_text(put(tmp_path, gzip.compress(b"1" * 1001)))


@pytest.mark.parametrize(
    ("reference", "name"),
    [("data/a.mat", None), ("data\\a.mat:K", "K"), ("data/a.mat:A{1}", "A{1}"), ("data/a.mat: sys.K", "sys.K")],
)
def test_references(tmp_path, reference, name):
    (tmp_path / "data").mkdir()
    path = put(tmp_path, "", "data/a.mat")
    assert split_reference(reference, tmp_path) == (path, name)


@pytest.mark.parametrize(
    ("reference", "cause"),
    [("k.MTXX:K", "Did you mean 'K.mtx'"), (".", "folder"), ("C:\\a\\b.mtx", "no such file"), ("x" * 999, "no such")],
)
def test_bad_references(tmp_path, reference, cause):
    put(tmp_path, "", "K.mtx")
    with pytest.raises(InputError, match=cause):
        split_reference(reference, tmp_path)
