"""The demo runs outside the checkout, installed as a user would install it."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from tests.support.needs import ROOT, program
from tests.support.server import Server, free_port

# The build tool is already here, so that nothing is downloaded.
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT)
    (built,) = folder.glob("*.whl")
    top_level = {name.split("/")[0] for name in zipfile.ZipFile(built).namelist() if "dist-info" not in name}
    assert top_level == {"onshelf", "onshelf_adapters"}
    return built


def git_url(folder):
    git, copy = program("git"), folder / "repository"
    for part in ("server", "adapters"):
        shutil.copytree(ROOT / part, copy / part)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    run(git, "init", "--quiet", cwd=copy)
    run(git, "add", ".", cwd=copy)
    run(git, "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "Copy", cwd=copy)
    return f"git+{copy.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs_from_an_installation(tmp_path, source):
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    (packages,) = home.glob("lib/python*/site-packages")
    run(*PIP, "install", *OFFLINE, "--ignore-installed", "--prefix", home, source(tmp_path))
    # This lends the dependencies. The checkout stays out, since a .pth file's own .pth files are not read.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin/python"
    assert str(home) in run(python, "-c", "import onshelf_adapters as a; print(a.__file__)", cwd=tmp_path)

    port = free_port()
    command = [python, home / "bin/onshelf", "demo", "--port", str(port)]
    with Server(command, port, tmp_path / "demo.log", cwd=tmp_path) as demo:
        report = demo.search("moby dick")
        assert b"Moby-Dick" in demo.get("/", q="moby dick")[2]
        assert demo.get("/api/openapi.json")[0] == 200
        assert demo.search("cql.allRecords = 1")["total"] > 30

    (title,) = report["titles"]
    sources = {
        (holding["member"], item["source"]) for holding in title["holdings"] for item in holding["items"]
    }
    assert sources == {("north", "live"), ("river", "file"), ("hill", "record")}
    assert demo.process.returncode == 0
    assert "Traceback" not in demo.log
