"""Installs the package apart from the checkout. Its dependencies are borrowed, not downloaded."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest
import requests

from tests.support.browser import running
from tests.support.outside import ROOT


def run(*command, **options):
    subprocess.run([str(word) for word in command], check=True, capture_output=True, **options)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo(tmp_path, source):
    project, home = tmp_path / "project", tmp_path / "environment"
    shutil.copytree(ROOT, project, ignore=shutil.ignore_patterns(".*", "instance", "tests", "__pycache__"))
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    if source == "git":
        run("git", "init", cwd=project)
        run("git", "add", ".", cwd=project)
        run(
            "git",
            "-c",
            "user.name=Test",
            "-c",
            "user.email=test@example.com",
            "commit",
            "-m",
            "Test",
            cwd=project,
        )
    else:
        run(*pip, "wheel", *offline, "-w", tmp_path, project)
    package = f"git+{project.as_uri()}" if source == "git" else next(tmp_path.glob("*.whl"))
    venv.create(home)
    [packages] = home.glob("lib/*/site-packages")
    run(*pip, "install", *offline, "--target", packages, package)
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(project)
    python = home / "bin" / "python"
    run(python, "-E", "-c", f"import portal; assert portal.__file__.startswith({str(home)!r})", cwd=tmp_path)
    with running(tmp_path / "demo", "demo", program=(python, packages / "bin" / "portal")) as site:
        assert "owner@example.com" in requests.get(f"{site}/login", timeout=30).text
        assert "--brand" in requests.get(f"{site}/static/portal.css", timeout=30).text
