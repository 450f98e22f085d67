"""What the command line says on top of a recipe, and which stage each part is for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from normcore.engine.plugin import Plugin
from normcore.errors import InputError, suggestion
from normcore.options import declared_options


@attrs.frozen
class Overrides:
    options: Mapping[str, object] = attrs.Factory(dict)
    reference: object = None
    within: Sequence[str] = ()
    fit_on: Mapping[str, object] = attrs.Factory(dict)

    def stage_keys(self, plugins: Sequence[Plugin]) -> list[dict[str, Any]]:
        """Give, for each stage, the keys that replace the recipe's."""
        keys: list[dict[str, Any]] = [{} for _ in plugins]
        last = [len(plugins) - 1]
        for text in self.within:
            stages, column = _addressed(text, plugins)
            for stage in stages or last:
                keys[stage].setdefault("within", []).append(column)
        # A stage that fits even on decoys treats each feature by itself, and needs them all.
        levelling = [at for at, one in enumerate(plugins) if "fits_on_flagged" not in one.traits]
        for text, values in self.fit_on.items():
            stages, column = _addressed(text, plugins)
            for stage in stages or levelling or last:
                keys[stage].setdefault("fit_on", {})[column] = values
        if self.reference is not None:
            keys[-1]["reference"] = self.reference
        return keys


def _addressed(text: str, plugins: Sequence[Plugin]) -> tuple[list[int], str]:
    """Split `2.name` or `method.name` into those stages and the name."""
    stage, dot, name = text.partition(".")
    stages = [at for at, one in enumerate(plugins) if dot and stage in (str(at + 1), one.name)]
    return stages, name if stages else text


def distribute(settings: Mapping[str, object], plugins: Sequence[Plugin]) -> list[dict[str, Any]]:
    """Give each `--set` option to the stage that has it, or to the one named as `2.option`."""
    fields = [declared_options(plugin.options_class) for plugin in plugins]
    shares: list[dict[str, Any]] = [{} for _ in plugins]
    for key, value in settings.items():
        stage, _, name = key.rpartition(".")
        takers = [
            index
            for index, plugin in enumerate(plugins)
            if name in fields[index] and stage in ("", str(index + 1), plugin.name)
        ]
        if not takers:
            known = {name for names in fields for name in names}
            methods = " or ".join(plugin.name for plugin in plugins)
            raise InputError(
                f"{key!r} is no option of {methods}. {suggestion(name, sorted(known))}"
            )
        if len(takers) > 1:
            raise InputError(
                f"Several stages have the option {name!r}. Put the stage's number first, "
                f"as in --set {takers[0] + 1}.{name}=VALUE."
            )
        if fields[takers[0]][name].type in (Path, Path | None) and isinstance(value, str | Path):
            value = Path(value).expanduser().resolve()  # Relative to the user, not the recipe.
        shares[takers[0]][name] = value
    return shares
