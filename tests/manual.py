"""Running a page of the manual as its reader would."""

import os
import re
import subprocess
import tomllib

import pytest
from support import ROOT

from damp_hpc.study import schema

EXAMPLES = [ROOT / f"docs/{name}.md" for name in ("footbridge", "cable", "building", "parameter-studies")]
NUMBER = r"(\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]\d+)?)"


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def is_printed(line, output, tolerance):
    """Whether the output has this whole line, however it is spaced. An ellipsis stands for any words."""
    parts = re.split(NUMBER, " ".join(line.split()))
    pattern = NUMBER.join(re.escape(text).replace("…", ".*") for text in parts[::2])
    matches = (re.fullmatch(pattern, " ".join(own.split())) for own in output.splitlines())
    expected = pytest.approx(_numbers(parts[1::2]), rel=tolerance, abs=0)
    return any(_numbers(match.groups()) == expected for match in matches if match)


def _numbers(texts):
    return [float(text.replace(",", "")) for text in texts]


def run_page(page, folder, programs):
    """Run its blocks in `folder`, with the `python` and `damp-hpc` of the folder `programs`, and check their output."""
    (folder / "data").symlink_to(ROOT / "data")
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    # The designs of the examples are flat optima, whose fourth digit may depend on the processor.
    printed, tolerance = "", 1e-3 if page in (*EXAMPLES, ROOT / "README.md") else 0
    for language, block in blocks(page):
        assert language in ("sh", "python", "toml", "text", "console")
        if language == "toml":
            assert set(tomllib.loads(block)) <= set(schema.StudyFile.model_fields)
            if named := re.match(r"# (\S+\.toml)", block):
                if not (path := folder / named[1]).exists():
                    path.write_text(block)
                assert path.read_text() == block
        elif language == "text":
            missing = [line for line in block.splitlines() if line and not is_printed(line, printed, tolerance)]
            assert not missing, "\n".join([f"{page.name} shows", *missing, "but the output was", printed])
        elif language != "console":
            program = ["bash", "-ec"] if language == "sh" else [programs / "python", "-c"]
            script = block.replace("scripts/test", "true")  # that is what runs this test
            script = script.replace("scripts/run", f"'{ROOT}/scripts/run'")
            done = subprocess.run([*program, script], cwd=folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            assert page not in EXAMPLES or "warning:" not in done.stderr.lower(), done.stderr
            printed = done.stdout
