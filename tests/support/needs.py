"""What a test needs from outside the checkout.

A test skips when a program or a file is missing. With CI=true it fails instead, except that a checkout
with no ../shared at all always skips the tests of the public data.
"""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def missing(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def shared(relative):
    """A path under ../shared. Call it inside a test or a fixture."""
    if not (folder := ROOT.parent / "shared").exists():
        pytest.skip("needs the public test data in ../shared; see CONTRIBUTING.md")
    path = folder / relative
    if not path.exists():
        missing(f"needs ../shared/{relative}")
    return path


def program(name):
    postgres = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    found = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", *postgres]))
    if not found:
        missing(f"needs the program {name}")
    return found
