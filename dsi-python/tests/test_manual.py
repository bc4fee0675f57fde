"""The examples of the manual and of the docstrings run, and the stubs tell the truth."""

import doctest
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dsi


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/steady.md"])
def test_a_page_runs(root: Path, page: str, tmp_path: Path) -> None:
    shutil.copytree(root / "examples/models", tmp_path / "examples/models")
    blocks = re.findall(r"^```python\n(.*?)^```", (root / page).read_text(), re.DOTALL | re.MULTILINE)
    assert blocks
    (tmp_path / "page.py").write_text("\n".join(blocks))
    subprocess.run([sys.executable, "-W", "error::UserWarning", "page.py"], cwd=tmp_path, check=True)


def test_the_docstrings_run() -> None:
    for module in (dsi, dsi._model):
        result = doctest.testmod(module)
        assert result.failed == 0 < result.attempted


def test_the_stub_matches_the_extension(tmp_path: Path) -> None:
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "dsi._native"], cwd=tmp_path, check=True)
