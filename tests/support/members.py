"""Small members for tests that need a running server but no particular records."""

import json
import subprocess

from onshelf.demo.running import FILES
from tests.support.needs import program

NORTH = f"""
[members.north]
name = "North College"
catalog = {{ type = "marc", files = [{json.dumps(str(FILES / "north.mrk"))}] }}
"""
RIVER = f"""
[members.river]
dialect = "koha"
catalog = {{ type = "marc", files = [{json.dumps(str(FILES / "river.mrk"))}] }}
"""


def zoomsh(*commands):
    done = subprocess.run([program("zoomsh"), *commands, "quit"], capture_output=True, text=True, timeout=60)
    return done.stdout + done.stderr
