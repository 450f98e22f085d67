"""The recipes to try when the user names none."""

import typing

import attrs

from normcore.engine.plugin import Plugin
from normcore.engine.recipe import Recipe, Stage, Use
from normcore.engine.registry import installed_methods
from normcore.model.design import varies
from normcore.model.experiment import Experiment
from normcore.model.layout import is_stacked
from normcore.options import declared_options


def every_method() -> tuple[dict[str, Recipe], dict[str, str]]:
    """Give a one-stage recipe per method and variant, and why the other methods have none."""
    recipes, left_out = {}, {}
    for name, plugin in installed_methods().items():
        if not isinstance(plugin, Plugin):
            left_out[name] = str(plugin)
            continue
        options = declared_options(plugin.options_class)
        if required := [option.name for option in options.values() if option.required]:
            left_out[name] = f"It needs the option {required[0]!r}. Give it in a recipe."
        elif "compute_factors" not in plugin.hooks:
            left_out[name] = "It computes no factors. Combine it with a method in a recipe."
        else:
            variants = typing.get_args(options["variant"].type) if "variant" in options else ()
            for values in [{"variant": variant} for variant in variants] or [{}]:
                recipe = Recipe((Stage(Use(plugin, plugin.options_class(**values))),))
                recipes[recipe.title] = recipe
    return recipes, left_out


def within_plexes(recipes: dict[str, Recipe], raw: Experiment) -> dict[str, Recipe]:
    """Where each plex has its own rows, a method with a reference can only work plex by plex."""
    if not is_stacked(raw) or not varies(raw.runs, "plex"):
        return recipes
    fitted = {}
    for label, recipe in recipes.items():
        stage, *later = recipe.stages
        if not later and "select_reference" in stage.method.plugin.hooks:
            label, recipe = f"{label} within plex", Recipe((attrs.evolve(stage, within=("plex",)),))
        fitted[label] = recipe
    return fitted
