"""Follows CONTRIBUTING.md to the letter in a copy of the project, and then uses what it added."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.outside import ROOT

pytestmark = pytest.mark.long
RECIPES = ("A charge kind", "A request kind", "An alert")


def blocks_in(recipe, language):
    section = (ROOT / "CONTRIBUTING.md").read_text("utf-8").split(f"### {recipe}\n")[1].split("\n### ")[0]
    return re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)


def edits_in(recipe):
    """Each as a file's name, the lines to find in it, and what they become."""
    for block in blocks_in(recipe, "diff"):
        for edit in re.split(r"(?m)^--- ", block)[1:]:
            name, *lines = edit.splitlines()
            before = "".join(f"{line[1:]}\n" for line in lines if not line.startswith("+"))
            after = "".join(f"{line[1:]}\n" for line in lines if not line.startswith("-"))
            yield name, before, after


def apply_edit(project, name, before, after):
    file = project / name
    if not before:
        file.write_text(after, "utf-8")
        return
    source = file.read_text("utf-8")
    assert source.count(f"\n{before}") == 1, f"{name} does not have this once:\n{before}"
    file.write_text(source.replace(f"\n{before}", f"\n{after}"), "utf-8")


def run(project, *words):
    environment = os.environ | {"PYTHONPATH": str(project)}
    command = [sys.executable, "-m", *words]
    return subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True, check=False)


@pytest.fixture
def project(tmp_path):
    left_out = shutil.ignore_patterns(".git", ".venv", ".hypothesis", "instance", "__pycache__")
    return Path(shutil.copytree(ROOT, tmp_path / "project", ignore=left_out))


def test_the_recipes_add_a_charge_a_request_and_an_alert_that_work(project):
    for recipe in RECIPES:
        for edit in edits_in(recipe):
            apply_edit(project, *edit)
    added_settings = [block for recipe in RECIPES for block in blocks_in(recipe, "toml")]
    (project / "added.toml").write_text("\n".join(added_settings))
    for words in (
        ("ruff", "check", "--select", "I", "--fix", "portal"),
        ("ruff", "format", "portal"),
        ("ruff", "check", "portal"),
        ("mypy",),
        ("pytest", "-q", "-m", "not long", "tests/conventions/after_the_recipes.py"),
    ):
        result = run(project, *words)
        assert result.returncode == 0, result.stdout + result.stderr
    assert "3 passed" in result.stdout


def test_mypy_names_each_place_that_a_new_kind_or_topic_is_forgotten(project):
    for recipe, first_file in zip(
        RECIPES, ("policy/tariff", "requests/enums", "messaging/enums"), strict=True
    ):
        apply_edit(project, *next(edit for edit in edits_in(recipe) if edit[0] == f"portal/{first_file}.py"))
    assert sorted(
        re.findall(r"(?m)^portal/(\S+)\.py:\d+: error.*assert_never", run(project, "mypy").stdout)
    ) == [
        "messaging/enums",  # Its group,
        "messaging/enums",  # and whether it asks for payment.
        "policy/describe_rates",
        "rating/charges",
        "requests/catalog",
        "requests/enums",
    ]
