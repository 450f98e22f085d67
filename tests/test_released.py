"""What 0.1.0 offered. Programs were written against it, so none of it may go."""

import importlib
import inspect
import json

import attrs
import pytest

import normcore
from normcore.cli.parser import make_parser
from normcore.io.formats.registry import installed_formats
from tests.helpers import FIXTURES

RELEASED = json.loads((FIXTURES / "released_0.1.0.json").read_text())


def members(thing):
    fields = [field.name for field in attrs.fields(thing)] if attrs.has(thing) else []
    return {*dir(thing), *fields, *getattr(thing, "__annotations__", ())}


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_public_name_keeps_its_arguments_and_members(name):
    module, _, short = name.rpartition(".")
    thing, then = getattr(importlib.import_module(module), short), RELEASED["python"][name]
    if inspect.isfunction(thing):
        now = inspect.signature(thing).parameters
        assert list(now)[: len(then["positional"])] == then["positional"]
        assert set(then["keywords"]) <= set(now)
    else:
        assert set(then.get("members", ())) <= members(thing)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    actions = make_parser().commands[command]._actions
    assert set(RELEASED["flags"][command]) <= {
        flag for one in actions for flag in one.option_strings
    }


@pytest.mark.parametrize("method", RELEASED["options"])
def test_a_method_keeps_its_options(method):
    assert set(RELEASED["options"][method]) <= set(normcore.methods(method)["name"])


def test_recipes_keep_their_keys():
    sections = normcore.recipe_schema()["properties"]
    now = {name: sections[name]["properties"] for name in ("input", "output")}
    now["stage"] = sections["stages"]["items"]["anyOf"][1]["properties"]
    for name, keys in RELEASED["recipe"].items():
        assert set(keys) <= set(now[name])


@pytest.mark.parametrize("name", RELEASED["formats"])
def test_a_format_keeps_its_name_and_quantities(name):
    formats = [one for one in installed_formats().formats if one.name == name]
    offered = {quantity.name for one in formats for quantity in one.quantities}
    assert set(RELEASED["formats"][name]) <= offered
