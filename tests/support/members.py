"""Small members for tests that need a running server but no particular records."""

import json

from onshelf.demo.running import FILES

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
