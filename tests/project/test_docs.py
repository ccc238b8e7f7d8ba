"""The manual says what the product does."""

import ast
import os
import re
import shlex
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import msgspec
import pytest

from onshelf import registry
from onshelf.availability.system import SystemSettings
from onshelf.cli.main import COMMANDS, main
from onshelf.model import Status
from onshelf.search.remote.adapter import CatalogSettings
from onshelf.settings.member import Member, System
from onshelf.settings.reading import RESERVED_NAMES, read_settings
from onshelf.settings.root import Settings
from onshelf.settings.section import Section
from tests.support.needs import ROOT, program
from tests.support.server import ONSHELF, Server, free_port

README, DOCS = ROOT / "README.md", ROOT / "docs"

# Each section's page, and words of the heading or header row above its table.
TABLES = {
    "Settings": ("configuration", "The top level"),
    "ServerSettings": ("configuration", "`[server]`"),
    "TlsSettings": ("configuration", "`[server.tls]`"),
    "Member": ("configuration", "`[members.CODE]`"),
    "System": ("configuration", "Keys of a system"),
    "DatabaseSettings": ("configuration", "`[databases.NAME]`"),
    "Rule": ("configuration", "`[[members.CODE.rules]]`"),
    "FieldMap": ("dialects", "`[members.CODE.fields]`"),
    "HoldingMap": ("dialects", "`[[members.CODE.fields.holdings]]`"),
    "Account": ("configuration", "`[accounts.NAME]`"),
    "MatchingSettings": ("configuration", "`[matching]`"),
    "OutputSettings": ("configuration", "`[output]`"),
    "StoreSettings": ("configuration", "`[store]`"),
    "CacheSettings": ("configuration", "`[cache]`"),
    "Limits": ("limits", "Limits"),
    "SearchSettings": ("federation", "`[search]`"),
    "CatalogSettings": ("federation", "both types"),
    "MarcSettings": ("configuration", '`type = "marc"`'),
    "KbartSettings": ("serials", "KBART files"),
    "OaiSettings": ("loading", "OAI-PMH"),
    "Z3950Settings": ("federation", '`type = "z3950"`'),
    "SruSettings": ("federation", '`type = "sru"`'),
}


def page(name):
    return (DOCS / f"{name}.md").read_text("utf-8")


def documented(name, label):
    """Each key in the tables of defaults under a label, with its default's cell."""
    keys, heading, is_wanted = {}, "", False
    for line in page(name).splitlines():
        cells = [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
        if not cells:
            heading, is_wanted = line if line.startswith("#") else heading, False
        elif cells[1] == "Default":
            is_wanted = label in heading or label in cells[0]
        elif is_wanted:
            keys |= dict.fromkeys(re.findall(r"`(\w+)`", cells[0]), cells[1].replace("\\|", "|"))
    return keys


def sections(kind):
    """A type's sections, at any depth."""
    if isinstance(kind, type) and issubclass(kind, Section):
        yield kind
        inner = [field.type for field in fields(kind).values()]
    else:
        inner = get_args(kind)
    for each in inner:
        yield from sections(each)


def fields(section):
    internal = ("code", "members") if issubclass(section, System) else ()
    return {each.encode_name: each for each in msgspec.structs.fields(section) if each.name not in internal}


def stated_value(cell):
    text = cell.strip("`")
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def assert_in_step(section, keys, inherited):
    """A default that is empty may be put in words, such as "the machine's"."""
    own = fields(section)
    assert keys.keys() - own.keys() == set(), "documented, but not a setting"
    assert own.keys() - keys.keys() - inherited.keys() == set(), "not documented"
    for name, field in own.items():
        cell, default = (inherited | keys)[name], field.default
        if field.required:
            assert not cell.startswith("`"), f"{name} has no default"
        elif isinstance(default, bool | int | float) or (isinstance(default, str | tuple | Path) and default):
            expected = {tuple: list, type(Path()): str}.get(type(default), lambda same: same)(default)
            assert stated_value(cell) == expected, name


@pytest.mark.parametrize("section", dict.fromkeys(sections(Settings)), ids=lambda each: each.__name__)
def test_every_section(section):
    inherited = documented(*TABLES["System"]) if section is Member else {}
    assert_in_step(section, documented(*TABLES[section.__name__]), inherited)


@pytest.mark.parametrize("name", registry.names("catalogs"))
def test_every_catalog_adapter(name):
    section = registry.find("catalogs", name).Settings
    common = documented(*TABLES["CatalogSettings"]) if issubclass(section, CatalogSettings) else {}
    assert_in_step(section, common | documented(*TABLES[section.__name__]), {})
    assert f"`{name}`" in page("configuration")


@pytest.mark.parametrize("name", registry.names("availability"))
def test_every_availability_adapter(name):
    common = documented("adapters", "Every")
    assert common.keys() >= fields(SystemSettings).keys()
    assert_in_step(registry.find("availability", name).Settings, documented("adapters", f"`{name}`"), common)


def test_the_lists_of_names():
    assert [name for name in (*RESERVED_NAMES, *Status) if f"`{name}`" not in page("configuration")] == []
    assert [name for name in registry.names("dialects") if f"`{name}`" not in page("dialects")] == []


def test_every_command_and_the_options_of_those_described():
    parts = dict(part.split("\n", 1) for part in re.split(r"^#+ ", page("commands"), flags=re.M)[1:])
    assert tuple(re.findall(r"^\| `([\w-]+)` \|", parts["Commands"], re.M)) == tuple(COMMANDS)
    for name in parts.keys() & COMMANDS.keys():
        options = {each for param in main.get_command(None, name).params for each in param.opts}
        real = {each for each in options if each.startswith("--")} - {"--config"}
        assert set(re.findall(r"`(--[\w-]+)`", parts[name])) == real, name


@pytest.mark.parametrize("path", [README, *sorted(DOCS.glob("*.md"))], ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", path.read_text("utf-8")):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name)
def test_every_example_loads(path, monkeypatch):
    for name in re.findall(r"\$\{(\w+)\}", path.read_text("utf-8")):
        monkeypatch.setenv(name, "secret")
    assert read_settings(path).members


def test_the_readme_lists_every_page():
    assert [path.name for path in DOCS.glob("*.md") if f"(docs/{path.name})" not in README.read_text()] == []


def test_make_demo_and_each_command_that_it_prints(tmp_path):
    """In this environment, so that nothing is installed. CI runs the README's other command."""
    program("curl"), program("zoomsh")
    commands, answer = re.findall(r"^```\w+\n(.*?)^```", README.read_text("utf-8"), re.M | re.S)[:2]
    assert re.findall(r"^make \w+", commands, re.M) == ["make demo", "make test"]
    here = ["--old-file=.venv/.demo", f"BIN={Path(sys.executable).parent}", f"PORT={free_port()}"]
    with Server([program("make"), "demo", *here], 0, tmp_path / "demo.log", cwd=ROOT) as demo:
        printed = re.findall(r"^  ((?:curl|zoomsh|/).*)", demo.log, re.M)
        options = {"shell": True, "text": True, "env": os.environ | {"no_proxy": "*"}}
        outputs = [subprocess.check_output(each, **options) for each in printed]
    titles = ["Frankenstein", "Darwin", "birchwood", "Walden", "Moby-Dick", "Volume 12: Held"]
    assert [title for title, output in zip(titles, outputs, strict=True) if title not in output] == []
    # The demo's loans are dated from today.
    shown, real = (re.sub(r"\d{4}-\d\d-\d\d|just now|\d+ \w+ ago", "", each) for each in (answer, outputs[4]))
    assert shown in real


def test_the_tutorial_as_written(tmp_path):
    """But for its two ports, which may be taken here."""
    program("curl"), program("zoomsh")
    folder, ports = tmp_path / "empty", {"2100": free_port(), "2101": free_port()}
    folder.mkdir()
    environment = os.environ | {"no_proxy": "*"}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])

    def on_free_ports(text):
        return re.sub(r"\b210[01]\b", lambda found: str(ports[found[0]]), text)

    blocks = re.findall(r"^```(\w+)\n(.*?)^```", on_free_ports(page("tutorial")), re.M | re.S)
    assert len(blocks) > 10
    with ExitStack() as terminals:
        for kind, block in blocks:
            if block.startswith(("onshelf demo", "onshelf serve")):
                if "serve" in block:
                    (config := folder / "onshelf.toml").write_text(on_free_ports(config.read_text()))
                command, log = [*ONSHELF, *shlex.split(block)[1:]], tmp_path / f"{block.split()[1]}.log"
                terminals.enter_context(Server(command, 0, log, cwd=folder))
            elif kind == "sh":
                script = ["bash", "-ec", f"exec 2>&1\n{block}"]
                done = subprocess.run(script, cwd=folder, env=environment, capture_output=True, text=True)
                assert done.returncode == 0, done.stdout
            else:
                shown = ".*".join(re.escape(part) for part in re.split(r"\n?\.\.\.\n?", block.strip()))
                assert re.search(shown, done.stdout, re.S), f"{block}\nis not in\n{done.stdout}"


def test_each_message_under_troubleshooting_is_in_the_source():
    source = " ".join(
        node.value
        for folder in ("server", "adapters")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    cells = [line.split(" | ")[0] for line in page("troubleshooting").splitlines() if line.startswith("| `")]
    messages = [message for cell in cells for message in re.findall("`(.*?)`", cell)]
    parts = [part.strip(" ,") for each in messages for part in re.split(r"\b(?:[MN]|DATE|401)\b", each)]
    assert len(messages) > 40
    assert [part for part in parts if part not in source] == []
