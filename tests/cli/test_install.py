"""The kit works outside its checkout. These tests install from the package index."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_verify_once_installed(tmp_path, source):
    if source == "wheel":
        # With no option the wheel is built from the sdist, which tests that as well.
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", CHECKOUT, cwd=tmp_path)
        (requirement,) = (tmp_path / "dist").glob("*.whl")
    elif (CHECKOUT / ".git").exists():
        requirement = f"git+{CHECKOUT.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    tools = tmp_path / "venv" / "bin"
    run(tools / "pip", "install", requirement, cwd=tmp_path)

    # An empty cache, so that the installed files have to build the simulators.
    environment = os.environ | {"IQKIT_CACHE": str(tmp_path / "cache"), "PYTHONPATH": ""}
    words = ["verify", "--fft=64", "--cp=64", "--runs=40", "--json"]
    report = json.loads(run(tools / "iqkit", *words, cwd=tmp_path, env=environment))
    assert report["passed"]
    assert (tmp_path / "verify.png").exists()
    run(tools / "iqkit", "export", "--fft=64", "--bus-clock", cwd=tmp_path, env=environment)


def lowest(requirement):
    """The first release that a requirement allows, such as ==2.0.0.* for >=2.0."""

    def pin(found):
        return f"=={found[1]}{'.0' * (2 - found[1].count('.'))}.*"

    return re.sub(r">=([\d.]+)", pin, requirement, count=1)


@pytest.mark.slow
def test_the_quick_tests_pass_with_the_lowest_versions(tmp_path):
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    needed = [*project["dependencies"], *extras["cluster"], *extras["synthesis"]]
    assert all(">=" in each for each in needed)
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    tools = tmp_path / "venv" / "bin"
    pins = [*map(lowest, needed), "pyparsing<3.3"]  # later ones warn of that Matplotlib's calls
    run(tools / "pip", "install", "-e", f"{CHECKOUT}[dev]", *pins, cwd=tmp_path)
    environment = os.environ | {"IQKIT_CACHE": str(tmp_path / "cache"), "PYTHONPATH": ""}
    words = ["-q", "-n", "auto", "--basetemp", tmp_path / "tests"]
    run(tools / "pytest", *words, cwd=CHECKOUT, env=environment)
