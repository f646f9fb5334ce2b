"""Installed outside the checkout, from a wheel and from a git URL, it runs check and audit."""

import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT
from support.postgres import missing_tool

SOURCE = ("ledger", "verify", "cli", "schemas", "migrations")


def call(*command, code=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == code and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done.stdout


def from_wheel(source):
    call(sys.executable, "-m", "build", "--no-isolation", source)  # by way of the sdist
    return next((source / "dist").glob("*.whl"))


def from_git(source):
    if not shutil.which("git"):
        missing_tool("git is not installed")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
        call(*git, *step)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("route", [from_wheel, from_git])
def test_an_installed_copy_checks_and_audits(tmp_path, route):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in SOURCE:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    call(sys.executable, "-m", "pip", "install", *options, route(source))
    installed = {path.name for path in site.iterdir() if "dist-info" not in path.name}
    assert installed - {"bin"} == {"ledger", "verify", "offsetledger"}

    # Without `site` (-S), the checkout's editable install cannot stand in for a file that the wheel lacks.
    libraries = [path for path in sys.path if path.endswith("-packages")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(site), *libraries])}

    def offsetledger(*arguments, code=0):
        program = [sys.executable, "-S", "-c", "from offsetledger.main import main; main()"]
        return call(*program, *arguments, code=code, cwd=tmp_path, env=environment)

    offsetledger("init", "--protocol", "wind", "new")
    offsetledger("check", ROOT / "examples" / "biomass" / "project.toml")
    assert "every result replayed" in offsetledger("audit", "out/package.zip", "--trust", "out/signer.pub")
    offsetledger("archive", "--to", "archive", code=1)  # the example does not hold every record to be kept
