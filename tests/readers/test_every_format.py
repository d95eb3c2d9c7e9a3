from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from readers.exports import COUNTED, WRITERS
from readers.scratch import CHAIN, matrices, put, read, seeded

from damp_hpc.errors import InputError
from damp_hpc.readers import symmetrised
from damp_hpc.readers.formats import read_matrix


def checked(folder, content):
    return symmetrised(read_matrix(put(folder, content), None, None).matrix, "K").toarray()


@pytest.mark.parametrize("kind", WRITERS)
@seeded(8)
@given(a=matrices())
def test_round_trip(tmp_path, kind, a):
    np.testing.assert_array_equal(read(tmp_path, WRITERS[kind](a)), a)


@pytest.mark.parametrize("kind", WRITERS)
def test_damage_ends_in_a_message_or_a_matrix(tmp_path, kind):
    sound = WRITERS[kind](CHAIN)
    random = np.random.default_rng(list(kind.encode()))
    for _ in range(50):
        content = bytearray(sound[: random.integers(len(sound)) + 1] if random.random() < 0.25 else sound)
        for place in random.integers(len(content), size=random.integers(3)):
            content[place] = random.choice([random.integers(256), *b'09 \n,.-"'])
        with suppress(InputError):
            assert np.isfinite(checked(tmp_path, content)).all()


@pytest.mark.parametrize("kind", [kind for kind in COUNTED if not kind.startswith("market")])
def test_a_cut_never_changes_the_matrix(tmp_path, kind):
    sound = COUNTED[kind](CHAIN)
    for end in range(len(sound) - 1, 120, -11):
        with suppress(InputError):
            np.testing.assert_array_equal(checked(tmp_path, sound[:end]), CHAIN)


@pytest.mark.parametrize("kind", ["csv", "calculix", "abaqus-input", "dmig-large", "rsa"])
@pytest.mark.parametrize("lost", [2, 5, 9])
def test_a_cut_inside_the_last_number_is_noticed(tmp_path, kind, lost):
    with pytest.raises(InputError, match=r"line \d+.*cut off"):
        read(tmp_path, WRITERS[kind](CHAIN)[:-lost])
