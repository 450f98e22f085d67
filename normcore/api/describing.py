"""`methods` and `recipe_schema`: what is installed, from the plugins' own declarations."""

from typing import Any

import pandas as pd

from normcore.api.output import OutputSettings
from normcore.engine.claims import claim
from normcore.engine.plugin import Plugin
from normcore.engine.recipe import FLAGS, MOST_STAGES, RECIPE_VERSION
from normcore.engine.registry import installed_methods, load_method
from normcore.io.settings import InputSettings
from normcore.options import declared_options, plain

_NAME = {"type": ["string", "number"]}
_NAMES = {"anyOf": [_NAME, {"type": "array", "items": _NAME}]}


def describe(plugin: Plugin) -> dict[str, Any]:
    return {
        "name": plugin.name,
        "summary": plugin.summary,
        "source": plugin.source,
        "checked": claim(plugin.checked_against),
        "package": plugin.package,
        "version": plugin.version,
        "hooks": list(plugin.hooks),
        "needs": list(plugin.needs),
        "traits": list(plugin.traits),
        "options": option_rows(plugin.options_class),
        "error": None,
    }


def option_rows(options_class: type) -> list[dict[str, Any]]:
    return [
        {
            "name": option.name,
            "default": None if option.required else plain(option.default),
            "required": option.required,
            "allowed": option.allowed,
            "help": option.help,
        }
        for option in declared_options(options_class).values()
    ]


def method_rows() -> list[dict[str, Any]]:
    return [
        describe(found) if isinstance(found, Plugin) else {"name": name, "error": str(found)}
        for name, found in installed_methods().items()
    ]


def methods(name: str | None = None) -> pd.DataFrame:
    """List the installed methods; `error` says why one is broken.

    Args:
        name: A method whose options to list instead.
    """
    if name is None:
        return pd.DataFrame(method_rows())
    rows = option_rows(load_method(name).options_class)
    return pd.DataFrame(rows, columns=["name", "default", "required", "allowed", "help"])


def _closed(properties: dict[str, Any], *required: str) -> dict[str, Any]:
    needed = {"required": list(required)} if required else {}
    return {"type": "object", "properties": properties, "additionalProperties": False, **needed}


def _options_schema(options_class: type) -> dict[str, Any]:
    options = declared_options(options_class)
    properties = {name: option.schema() for name, option in options.items()}
    return _closed(properties, *(name for name, option in options.items() if option.required))


def recipe_schema() -> dict[str, Any]:
    """Give a JSON Schema of recipes, with the options of every installed method."""
    plugins = [found for found in installed_methods().values() if isinstance(found, Plugin)]

    def use(hooks: set[str], **more: Any) -> dict[str, Any]:
        method = {"enum": [plugin.name for plugin in plugins if hooks & set(plugin.hooks)]}
        entry = _closed({"method": method, "options": {"type": "object"}, **more}, "method")
        return entry | {"allOf": [{"$ref": "#/definitions/options"}]}

    def rule(plugin: Plugin) -> dict[str, Any]:
        options = _options_schema(plugin.options_class)
        needed = {"required": ["options"]} if "required" in options else {}
        return {
            "if": {"properties": {"method": {"const": plugin.name}}, "required": ["method"]},
            "then": {"description": plugin.summary, "properties": {"options": options}, **needed},
        }

    stage = use(
        {"compute_factors", "apply"},
        within=_NAMES,
        reference={"anyOf": [_NAMES, use({"select_reference"})]},
        apply={"anyOf": [_NAME, use({"apply"})]},
        fit_on={"type": "object", "additionalProperties": _NAMES, "minProperties": 1},
        exclude={"type": "array", "items": {"enum": list(FLAGS)}},
    )
    sections = {
        "version": {"const": RECIPE_VERSION},
        "input": _options_schema(InputSettings),
        "output": _options_schema(OutputSettings),
        "stages": {
            "type": "array",
            "minItems": 1,
            "maxItems": MOST_STAGES,
            "items": {"anyOf": [stage["properties"]["method"], stage]},
        },
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "normcore recipe",
        **_closed(sections, "stages"),
        "definitions": {"options": {"allOf": [rule(plugin) for plugin in plugins]}},
    }
