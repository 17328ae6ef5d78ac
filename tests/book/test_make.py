"""A newcomer's first command makes the environment that it needs."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(shutil.which("make") is None, reason="needs make")
@pytest.mark.parametrize("target", ["test", "book", "course"])
def test_a_target_sets_up_before_it_runs(target, tmp_path):
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    plan = subprocess.check_output(["make", "--dry-run", target], cwd=tmp_path, text=True)
    set_up, _, work = plan.partition("touch .venv/ready")
    assert "-m venv .venv" in set_up and "-r requirements.txt" in set_up
    assert ".venv/bin/" in work
