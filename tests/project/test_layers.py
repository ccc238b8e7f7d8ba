"""Data flows one way, and so do imports."""

import ast
import re
from collections import defaultdict

import pytest

from tests.support.needs import ROOT

# A module may import its own layer and those before it. The longest matching prefix names its layer.
LAYERS = [
    ["marc"],
    ["model", "errors"],
    ["settings", "registry"],
    ["files"],
    ["query.tree"],
    ["holdings"],
    ["match"],
    ["query", "z3950"],
    ["formats"],
    ["net"],
    ["union"],
    ["availability", "plugin", "plugin_contract"],
    ["search"],
    ["app"],
    ["frontends"],
    ["node"],
    ["demo", "setup", "lookup", "reports"],
    ["cli", "__main__"],
]
PURE = ("marc", "model", "errors", "query", "holdings", "match", "z3950", "formats")
INPUT_AND_OUTPUT = {"twisted", "socket", "sqlite3", "subprocess", "tantivy", "http", "threading", "click"}

SERVER = sorted((ROOT / "server/onshelf").rglob("*.py"))
ADAPTERS = sorted((ROOT / "adapters").rglob("*.py"))


def name_of(path):
    return ".".join(path.relative_to(ROOT / "server/onshelf").with_suffix("").parts)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer(module):
    if module in ("__init__", "__version__"):
        return -1
    matches = [
        (len(prefix), place)
        for place, prefixes in enumerate(LAYERS)
        for prefix in prefixes
        if f"{module}.".startswith(f"{prefix}.")
    ]
    assert matches, f"{module} is in no layer"
    return max(matches)[1]


def test_no_module_imports_a_later_layer():
    upward = [
        f"{name_of(path)} imports {imported}"
        for path in SERVER
        for imported in imports(path)
        if imported.startswith("onshelf.") and layer(imported.removeprefix("onshelf.")) > layer(name_of(path))
    ]
    assert len(SERVER) > 50
    assert upward == []


@pytest.mark.parametrize("package", PURE)
def test_the_logic_does_no_input_or_output(package):
    paths = [path for path in SERVER if name_of(path).split(".")[0] == package]
    assert paths
    assert [
        (p.name, each) for p in paths for each in imports(p) if each.split(".")[0] in INPUT_AND_OUTPUT
    ] == []


def test_the_server_imports_no_adapter():
    assert [name_of(path) for path in SERVER if "onshelf_adapters" in path.read_text("utf-8")] == []


def test_no_adapter_imports_what_serves_it():
    later = [
        (path.name, imported)
        for path in ADAPTERS
        for imported in imports(path)
        if imported.startswith("onshelf.") and layer(imported.removeprefix("onshelf.")) > layer("search")
    ]
    assert ADAPTERS
    assert later == []


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path in SERVER + ADAPTERS:
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(str(path.relative_to(ROOT)))
    assert len(homes) > 200
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_every_package_introduces_each_of_its_modules():
    unnamed = []
    for path in SERVER + ADAPTERS:
        if not path.name.startswith("__") and path.parent.name != "onshelf":
            introduction = ast.get_docstring(ast.parse(path.with_name("__init__.py").read_text("utf-8")))
            if not re.search(rf"\b{path.stem}\b", introduction or ""):
                unnamed.append(str(path.relative_to(ROOT)))
    assert unnamed == []
