import shutil

import pytest

from onshelf.demo.running import FILES
from onshelf.settings.reading import read_settings
from onshelf.union.load.loader import load_changed
from tests.support.server import free_port

TWO_MEMBERS = """
[members.north]
name = "North College"
catalog = { type = "marc", files = ["north.mrk"] }

[members.river]
name = "Bibliothèque"
dialect = "koha"
catalog = { type = "marc", files = ["river.mrk"] }
"""


def _fill(folder):
    for name in ("north.mrk", "river.mrk"):
        shutil.copy(FILES / name, folder)
    (folder / "onshelf.toml").write_text(TWO_MEMBERS, "utf-8")
    return folder


@pytest.fixture
def fresh(tmp_path):
    """A folder with two of the demo's exports, and their configuration."""
    return _fill(tmp_path)


@pytest.fixture(scope="session")
def loaded(tmp_path_factory):
    """The same, loaded. Its failing.toml adds a member that is down."""
    folder = _fill(tmp_path_factory.mktemp("loaded"))
    down = f'[members.down]\ncatalog = {{ type = "z3950", address = "127.0.0.1:{free_port()}" }}\n'
    (folder / "failing.toml").write_text(TWO_MEMBERS + down, "utf-8")
    load_changed(read_settings(folder / "onshelf.toml"))
    return folder


@pytest.fixture
def export(tmp_path):
    """Writes a MARCMaker file with one record for each text, whose lines are fields such as "852 $bMain"."""

    def write(name, *records, leader="00000nam\\a2200000\\i\\4500"):
        texts = []
        for number, lines in enumerate(records, start=1):
            fields = [line.partition(" ")[::2] for line in lines.splitlines()]
            body = "".join(f"={tag}  {chr(92) * 2 * (tag > '009')}{data}\n" for tag, data in fields)
            texts.append(f"=LDR  {leader}\n=001  {name[0]}{number}\n{body}\n")
        (tmp_path / name).write_text("".join(texts), "utf-8")
        return name

    return write
