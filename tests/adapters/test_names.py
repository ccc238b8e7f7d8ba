"""Checks the names that adapters read, and that stand-ins send, against recorded replies and schemas.

A name that none of these has must be listed, with its source, under "Where each name comes from" in
docs/adapters.md. So a guess cannot pass merely because an adapter and its stand-in share it.
"""

import ast
import json
import re
from datetime import date
from functools import cache
from itertools import pairwise

import pytest
from jsonschema import Draft4Validator
from lxml import etree
from pytest_twisted import ensureDeferred
from referencing import Registry
from referencing.jsonschema import DRAFT4

from onshelf.plugin import LiveItem
from tests.support import vendors
from tests.support.adapters import ask_once
from tests.support.needs import ROOT, shared
from tests.support.schemas import assert_valid_daia

# Under ../shared/data.
EVIDENCE = {
    "alma": ["services/alma-rest/bib_items*.json", "services/alma-rest/error.json"],
    "daia": ["services/daia/*", "schemas/daia/*"],
    "folio": ["services/folio-edge-rtac/*", "schemas/folio-rtac/*"],
    "koha": ["services/koha-rest/*"],
    "ncip": ["schemas/ncip/*"],
    "polaris": ["services/polaris/items-get.json", "services/polaris-bibholdings/*"],
    "sierra": ["services/sierra-rest/*", "services/sierra-rest-item/*"],
    "symphony": ["services/symphony/*"],
}
STAND_INS = ["Alma", "Daia", "Folio", "FolioEdge", "Koha", "Ncip", "NcipByBarcode", "NcipToolkit", "Polaris"]
STAND_INS += ["PolarisStaff", "Sierra", "Symphony", "SymphonySoap"]
ITEMS = [
    LiveItem(id="1", barcode="A", owner_code="ASH", library_code="BRK", location_code="main"),
    LiveItem(id="2", barcode="B", owner_code="ASH", due=date(2031, 1, 15), suppressed=True),
]


def json_pairs(value, parent=""):
    """Yield each name with its parent's."""
    for each in value if isinstance(value, list) else [value]:
        for name, child in each.items() if isinstance(each, dict) else ():
            yield parent, name
            yield from json_pairs(child, name)


def xml_pairs(element, parent=""):
    name = etree.QName(element).localname
    yield parent, name
    for child in element.iterchildren("{*}*"):
        yield from xml_pairs(child, name)


def xsd_pairs(schema):
    for element in schema.iterchildren("{*}element"):
        yield "", element.get("name")
        yield from (
            (element.get("name"), child.get("ref")) for child in element.iterdescendants("{*}element")
        )


def json_schema_pairs(schema):
    """References are not followed, so the parents are unknown."""
    return (("", name) for parent, name in json_pairs(schema) if parent == "properties")


@cache
def evidence(adapter):
    pairs = set()
    for pattern in EVIDENCE[adapter]:
        for path in shared("data").glob(pattern):
            raw = path.read_bytes()
            if path.suffix == ".json":
                value = json.loads(re.sub(rb"\s(61):", rb'"\1":', raw))  # Sierra's has a name without quotes
                pairs.update(json_schema_pairs(value) if "schemas" in pattern else json_pairs(value))
            else:
                pairs.update((xsd_pairs if path.suffix == ".xsd" else xml_pairs)(etree.fromstring(raw)))
    assert pairs
    return pairs


def documented(adapter):
    section = (ROOT / "docs/adapters.md").read_text().split("## Where each name comes from")[1]
    rows = re.findall(rf"^\| `{adapter}` \|([^|]*)\|", section.split("\n## ")[0], re.MULTILINE)
    return {name for row in rows for name in re.findall(r"`(\w+)`", row)}


def paths_read(adapter):
    """Return the paths that a module passes to `replies.Node`."""
    tree = ast.parse((ROOT / f"adapters/onshelf_adapters/availability/{adapter}.py").read_text())
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("text", "texts", "each", "has"):
            assert all(isinstance(each, ast.Constant) for each in node.args), ast.unparse(node)
            found += [each.value for each in node.args]
        elif isinstance(node, ast.Subscript) and isinstance(getattr(node.slice, "value", None), str):
            is_a_node = not re.search(r"Literal|values|headers", ast.unparse(node.value))
            found += [node.slice.value] * is_a_node
    return [path.split(".") for path in found]


def unrecorded(adapter, pairs):
    """Return the names that no evidence has, or has only under other parents."""
    known = evidence(adapter)
    names, parents = {name for _, name in known}, {parent for parent, _ in known} - {""}
    is_placed = adapter not in ("daia", "folio")  # see `json_schema_pairs`
    return {
        name
        for parent, name in pairs
        if name not in names or (is_placed and parent in parents and (parent, name) not in known)
    }


def pairs_read(adapter):
    return {pair for path in paths_read(adapter) for pair in pairwise(["", *path])}


@pytest.mark.parametrize("adapter", EVIDENCE)
def test_every_name_that_an_adapter_reads_has_a_source(adapter):
    assert unrecorded(adapter, pairs_read(adapter)) - documented(adapter) == set()


@pytest.mark.parametrize("adapter", EVIDENCE)
def test_the_manual_lists_only_names_that_are_used(adapter):
    stand_ins = "".join(path.read_text() for path in (ROOT / "tests/support/vendors").glob("*.py"))
    used = {name for _, name in pairs_read(adapter)} | set(re.findall(r"\w+", stand_ins))
    assert documented(adapter) - used == set()


def test_a_guessed_name_is_caught():
    guesses = [("holding_data", "holding_suppress_from_discovery"), ("holding_data", "barcode")]
    assert unrecorded("alma", [*guesses, ("item_data", "pid")]) == {name for _, name in guesses}


async def replies_of(name):
    """Return the adapter's type, and the bodies of the stand-in's successful replies."""
    kind, bodies = getattr(vendors, name), []

    def look_up(request):
        reply = kind.look_up(vendor, request)
        bodies.extend([reply[1]] * (reply[0] == 200))
        return reply

    items = (
        [LiveItem(id=f"urn:x:{i.id}", due=i.due, owner_code="A") for i in ITEMS] if name == "Daia" else ITEMS
    )
    with kind({"1": items, "2": []}, look_up=look_up) as vendor:
        _, outcome = await ask_once(vendor.table, "1", "2", "3", *["B"] * (name == "NcipByBarcode"))
    assert outcome.state == "ok"
    return vendor.table["type"], bodies


def assert_valid_folio(body):
    def retrieve(name):
        return DRAFT4.create_resource(json.loads(shared(f"data/schemas/folio-rtac/{name}").read_text()))

    schema = {"$ref": "batchHoldingsResponse.json#/BatchHoldingsResponse"}
    Draft4Validator(schema, registry=Registry(retrieve=retrieve)).validate(body)


@pytest.mark.parametrize("name", STAND_INS)
@ensureDeferred
async def test_a_stand_ins_replies_agree_with_the_real_ones(name):
    adapter, bodies = await replies_of(name)
    assert bodies
    for body in bodies:
        is_xml = isinstance(body, str)
        pairs = set(xml_pairs(etree.fromstring(body)) if is_xml else json_pairs(body))
        if name == "NcipToolkit":  # Ext may hold anything
            pairs = {pair for pair in pairs if pair[0] != "Ext"}
        if adapter == "polaris":  # JSON has no element for each row
            pairs = {("", each) for _, each in pairs}
        assert unrecorded(adapter, pairs) - documented(adapter) == set()
        if adapter == "ncip":
            schema = etree.XMLSchema(file=str(shared("data/schemas/ncip/ncip_v2_02.xsd")))
            schema.assertValid(etree.fromstring(body))
        elif adapter in ("daia", "folio"):
            (assert_valid_daia if adapter == "daia" else assert_valid_folio)(body)
