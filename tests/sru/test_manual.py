"""The manual's tables keep in step with the code's."""

import re
from importlib import import_module
from pkgutil import walk_packages

import onshelf.frontends.sru
import onshelf.query
from onshelf.errors import Problem
from onshelf.formats.schemas import SCHEMAS
from onshelf.query.cql_indexes import NAMES
from tests.support.needs import ROOT

MANUAL = (ROOT / "docs/sru.md").read_text()


def test_every_index_and_schema_is_listed():
    names = [name for listed in NAMES.values() for name in listed]
    names += [name for schema in SCHEMAS for name in (schema.name, schema.identifier)]
    assert [name for name in names if f"`{name}`" not in MANUAL] == []


def test_every_diagnostic_is_listed():
    packages = (onshelf.query, onshelf.frontends.sru)
    modules = [found.name for one in packages for found in walk_packages(one.__path__, f"{one.__name__}.")]
    values = [value for name in ("onshelf.errors", *modules) for value in vars(import_module(name)).values()]
    listed = re.findall(r"\d+", " ".join(re.findall(r"^\| ([\d, ]+) \|", MANUAL, re.MULTILINE)))
    assert {value.sru for value in values if isinstance(value, Problem)} <= set(map(int, listed))
