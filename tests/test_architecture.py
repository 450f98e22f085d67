import ast
import re
import subprocess
import sys

import pytest

import normcore
from tests.helpers import ROOT

MAY_IMPORT = {
    "model": set(),
    "engine": {"model"},
    "io": {"model"},
    "summary": {"model", "engine"},
    "evaluation": {"model", "engine", "summary"},
    "report": {"model", "engine", "summary", "evaluation"},
    "testing": {"model", "engine", "io"},
    "api": {"model", "engine", "io", "summary", "evaluation", "report"},
    "cli": {"model", "engine", "evaluation", "api", "testing"},
}


def imports(folder):
    """Give every name imported under a folder, dotted in full."""
    found = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                found.update(f"{node.module}.{alias.name}" for alias in node.names)
    assert found
    return found


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    names = imports(ROOT / "normcore" / layer)
    layers = {name.split(".")[1] for name in names if name.startswith("normcore.")} & set(
        MAY_IMPORT
    )
    assert layers - {layer} <= MAY_IMPORT[layer]
    assert layer == "io" or not any(name.startswith(("polars", "pyarrow")) for name in names)


@pytest.mark.parametrize("room", ["cells", "designs", "formats"])
def test_the_rooms_of_io_import_one_way(room):
    rooms = ["cells", "designs", "formats", "reading", "writing"]
    names = imports(ROOT / "normcore" / "io" / room)
    used = {name.split(".")[2] for name in names if name.startswith("normcore.io.")}
    assert not used & set(rooms[rooms.index(room) + 1 :])


def test_shared_reading_code_names_no_program():
    modules = (ROOT / "plugins" / "normcore_formats").glob("*.py")
    programs = {path.stem for path in modules} - {"__init__", "common", "anndata", "peaks"}
    pattern = re.compile(rf"(?i)\b({'|'.join(programs)}|dia-nn|openms|samespots|msstatstmt)\b")
    # Writing has a layout for a program, which the settings name.
    apart = {"dialects", "writing", "settings.py"}
    shared = [path for path in (ROOT / "normcore/io").rglob("*.py") if not apart & {*path.parts}]
    assert {
        path.name: found for path in shared if (found := pattern.findall(path.read_text()))
    } == {}


def test_the_core_imports_no_plugin():
    assert not [name for name in imports(ROOT / "normcore") if name.startswith("normcore_")]


@pytest.mark.parametrize(
    "plugin", sorted((ROOT / "plugins").glob("normcore_*")), ids=lambda p: p.name
)
def test_a_plugin_uses_only_the_public_api(plugin):
    public = {"normcore", "normcore.stats", *(f"normcore.{name}" for name in normcore.__all__)}
    ours = {name for name in imports(plugin) if name.startswith("normcore")}
    assert {name for name in ours if not name.startswith(f"{plugin.name}.")} <= public
    for path in plugin.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "self") not in (
                "self",
                "cls",
            ):
                assert not node.attr.startswith("_"), f"{path}:{node.lineno}"
                assert node.value.id != "normcore" or node.attr in normcore.__all__


def test_every_public_name_loads():
    assert all(getattr(normcore, name) is not None for name in dir(normcore))


def test_help_imports_neither_pandas_nor_scipy():
    command = [sys.executable, "-X", "importtime", "-m", "normcore", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "normcore.cli" in loaded
    assert not loaded & {"pandas", "scipy", "numpy", "polars"}
