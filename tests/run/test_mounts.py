"""File systems whose locks stop at the node, or that cannot claim space. Real ones, in a mount namespace."""

import shlex
import subprocess

import pytest
from support import beam, command, rows_done, wait_for

from damp_hpc.errors import InputError
from damp_hpc.results.lock import locked


@pytest.fixture(autouse=True, scope="module")
def _can_mount():
    if subprocess.run("unshare --mount --uts true", shell=True, capture_output=True).returncode:
        pytest.skip("needs root, to make a mount namespace")


def on_another_node(mount, words, **options):
    """Start `words` with another host name, after a mount that only it sees. Exits 99 if that cannot be made."""
    script = f'hostname elsewhere && mount {shlex.join(mount)} || exit 99; exec "$@"'
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(["unshare", "--mount", "--uts", "sh", "-c", script, "-", *words], **pipes, **options)


@pytest.mark.slow
def test_a_lock_holds_between_nodes_that_do_not_share_flock(long_study, tmp_path, monkeypatch):
    """An overlay writes through to its upper folder but keeps its locks to itself, as `localflock` does."""
    for name in ("lower", "shared", "work", "view"):
        (tmp_path / name).mkdir()
    overlay = ["-t", "overlay", "-o", "lowerdir=lower,upperdir=shared,workdir=work", "overlay", "view"]
    sweep = on_another_node(overlay, command("sweep", long_study[0], "-o", "view/out.h5", "--workers", 1), cwd=tmp_path)
    output, lock = tmp_path / "shared/out.h5", tmp_path / "shared/out.h5.lock"
    try:
        wait_for(lambda: sweep.poll() is not None or (lock.exists() and lock.read_text()), "the lock")
        if sweep.poll() == 99:
            pytest.skip("cannot mount an overlay here")
        with pytest.raises(InputError, match="in use by another sweep or search on elsewhere"), locked(output):
            pass
        wait_for(lambda: rows_done(output), "the sweep to go on")
    finally:
        sweep.kill()
        sweep.communicate()
    monkeypatch.setattr("damp_hpc.results.lock._SILENCE_SECONDS", 1.5)
    with locked(output):
        assert "elsewhere" not in lock.read_text()
    assert not lock.exists()


@pytest.mark.slow
def test_space_that_cannot_be_claimed_is_not_written_out(tmp_path):
    """ramfs has no `fallocate`, and reports no size."""
    script = (
        "import os; from damp_hpc.common.system import allocate; file = os.open('ram/file', os.O_RDWR | os.O_CREAT); "
        "allocate(file, 10**7); print(os.fstat(file).st_size, os.fstat(file).st_blocks)"
    )
    (tmp_path / "ram").mkdir()
    process = on_another_node(["-t", "ramfs", "ramfs", "ram"], [command()[0], "-c", script], cwd=tmp_path)
    assert process.communicate(timeout=60) == ("10000000 0\n", "")


@pytest.mark.parametrize(
    ("mount", "status", "message"), [(["-t", "ramfs"], 0, ""), (["-t", "tmpfs", "-o", "size=8k"], 2, "not enough disk")]
)
@pytest.mark.slow
def test_a_disk_of_no_size_is_used_and_a_small_one_refused(write_study, tmp_path, mount, status, message):
    (tmp_path / "disk").mkdir()
    words = command("sweep", write_study(beam(), ["at = [2, 4]"]), "-o", "disk/out.h5", "--workers", 1)
    process = on_another_node([*mount, "none", "disk"], words, cwd=tmp_path)
    _, said = process.communicate(timeout=120)
    assert (process.returncode, message in said) == (status, True), said
