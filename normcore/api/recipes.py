"""Loading a recipe from whatever the user has: a name, a file, a mapping or a plugin."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import attrs

from normcore.api.output import OutputSettings
from normcore.engine.overrides import Overrides
from normcore.engine.recipe import RECIPE_VERSION, Recipe, RecipeParser
from normcore.engine.registry import method_names
from normcore.engine.yaml_text import MOST_BYTES, parse_yaml
from normcore.errors import InputError
from normcore.io.cells.in_memory import TableLike
from normcore.io.cells.opening import read_small_text
from normcore.io.settings import InputSettings
from normcore.model.experiment import Experiment
from normcore.options import build_options, option_values


@attrs.frozen(eq=False)
class Job:
    """A recipe with its input and output sections, and the file that it came from."""

    recipe: Recipe
    input: InputSettings = InputSettings()
    output: OutputSettings = OutputSettings()
    path: Path | None = None


@attrs.frozen(eq=False)
class Request:
    """What a caller gives beside the recipe."""

    table: TableLike | Experiment | None
    design: TableLike | None
    input: Mapping[str, object]
    output: Mapping[str, object]

    def adapted(self, job: Job) -> Job:
        output = updated(job.output, self.output)
        output.check()
        return attrs.evolve(job, input=updated(job.input, self.input), output=output)


def recipe_path(recipe: object) -> Path | None:
    """Give the file that `recipe` names, if it is a path and not a method's name."""
    if isinstance(recipe, PathLike):
        return Path(recipe).expanduser()
    if not isinstance(recipe, str) or recipe in method_names():
        return None
    path = Path(recipe).expanduser()
    is_path = path.suffix.lower() in (".yaml", ".yml", ".json") or len(path.parts) > 1
    return path if is_path or path.is_file() else None


def load_job(recipe: object, overrides: Overrides) -> Job:
    if (path := recipe_path(recipe)) is not None:
        data = parse_yaml(read_small_text(path, MOST_BYTES), path.name)
        return attrs.evolve(
            parse_job(data, RecipeParser(path.name, path.parent), overrides), path=path
        )
    if isinstance(recipe, str) and recipe not in method_names():
        recipe = [name.strip() for name in recipe.split("+")]
    if not isinstance(recipe, Mapping) or "method" in recipe:
        recipe = {"stages": recipe if isinstance(recipe, list | tuple) else [recipe]}
    return parse_job(recipe, RecipeParser("The recipe", Path()), overrides)


def parse_job(data: object, parser: RecipeParser, overrides: Overrides) -> Job:
    top = parser.mapping(data, "A recipe", ("stages", "version", "input", "output"), None)
    keys = {str(key).casefold(): key for key in data} if isinstance(data, Mapping) else {}
    if str(version := top.get("version", RECIPE_VERSION)) not in (
        f"{RECIPE_VERSION}",
        f"{RECIPE_VERSION}.0",
    ):
        raise InputError(
            f"{parser.place(keys['version'])}: The recipe's version is {version}, and this normcore"
            f" reads version {RECIPE_VERSION}. Correct it, or upgrade normcore."
        )
    return Job(
        Recipe(parser.stages(top.get("stages"), overrides, keys.get("stages"))),
        parser.settings(InputSettings, top.get("input"), "input", keys.get("input")),
        parser.settings(OutputSettings, top.get("output"), "output", keys.get("output")),
    )


def updated(settings: Any, changes: Mapping[str, object]) -> Any:
    """Give input or output settings with the changes that are not None."""
    given = {name: value for name, value in changes.items() if value is not None}
    new = build_options(type(settings), given, Path(), lambda _: "The settings")
    return attrs.evolve(settings, **{name: option_values(new)[name] for name in given})
