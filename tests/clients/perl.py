"""Debian's Perl clients: ZOOM, the library under Koha and Evergreen, and Catmandu."""

import json
import subprocess
from functools import cache
from pathlib import Path

from lxml import etree

from tests.support.needs import missing, program


@cache
def _perl_with(module):
    """Return the path of a Perl that has this module."""
    found = f'exit !grep -e "$_/{module.replace("::", "/")}.pm", @INC'
    if subprocess.run([program("perl"), "-e", found]).returncode:
        missing(f"needs the Perl module {module}")
    return program("perl")


def _output(*command):
    done = subprocess.run(command, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout)


def zoom(address, language, query, **options):
    """Return the record at each position as an element. A diagnostic anywhere fails the test."""
    settings = (f"{name}={value}" for name, value in options.items())
    script = Path(__file__).with_name("zoom.pl")
    answer = _output(_perl_with("ZOOM"), script, address, language, query, *settings)
    assert answer["error"] == 0
    assert None not in answer["records"], f"nothing at position {answer['records'].index(None) + 1}"
    return [etree.fromstring(each.encode()) for each in answer["records"]]


def catmandu(importer, **options):
    """Return what `catmandu convert IMPORTER` reads."""
    perl = _perl_with(f"Catmandu::Importer::{importer}")
    flags = (part for name, value in options.items() for part in (f"--{name}", str(value)))
    return _output(perl, program("catmandu"), "convert", importer, *flags, "to", "JSON", "--array", "1")
