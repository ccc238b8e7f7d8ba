"""Checks against the standards' own schemas."""

import json
import os
import subprocess

from jsonschema import Draft4Validator
from lxml import etree

from tests.support.needs import program, shared


def assert_valid_xml(document, schema):
    """`document` is bytes, text or an element; `schema` is a path under data/schemas."""
    folder = shared("data/schemas")
    if not isinstance(document, bytes):
        document = document.encode() if isinstance(document, str) else etree.tostring(document)
    done = subprocess.run(
        [program("xmllint"), "--nonet", "--noout", "--schema", folder / schema, "-"],
        input=document,
        capture_output=True,
        env=os.environ | {"XML_CATALOG_FILES": str(folder / "catalog.xml")},
    )
    assert done.returncode == 0, done.stderr.decode() + document.decode()[:2000]


def assert_valid_daia(response):
    Draft4Validator(json.loads(shared("data/schemas/daia/daia.schema.json").read_text())).validate(response)
