"""Finding an installed roll-up, and holding it to its contract."""

import inspect

import attrs
import numpy as np

from normcore.engine.plugin import check_api
from normcore.entry_points import find_entry, installed, load, package_of, unusable
from normcore.errors import InputError, PluginError
from normcore.model.arrays import Floats
from normcore.summary.rollup import Rollup, Stack

GROUP = "normcore.rollups"


@attrs.frozen(eq=False)
class LoadedRollup:
    name: str
    package: str
    version: str
    implementation: Rollup

    def __call__(self, stack: Stack) -> Floats:
        who = f"The roll-up {self.name!r}"
        try:
            values = np.asarray(self.implementation.roll_up(stack), dtype=float)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise PluginError(f"{who} raised {type(error).__name__}: {error}") from error
        is_measured = stack.present.any(axis=1)
        if values.shape != is_measured.shape:
            raise PluginError(
                f"{who} gave values of shape {values.shape}, not {is_measured.shape}. "
                "Give one per protein and sample."
            )
        if ((values <= 0) | np.isinf(values) | ~(is_measured | np.isnan(values))).any():
            raise PluginError(
                f"{who} gave values that are zero, negative, infinite or imputed. Return linear "
                "intensities, and NaN where a sample has none."
            )
        return values


def rollup_names() -> list[str]:
    return sorted(entry.name for entry in installed(GROUP))


def load_rollup(name: str) -> LoadedRollup:
    entry, label = find_entry(GROUP, name, "roll-up")
    target = load(entry)
    try:
        check_api(getattr(target, "api_version", None))
        implementation = target() if inspect.isclass(target) else target
        if not isinstance(implementation, Rollup):
            raise PluginError("it is not a normcore.Rollup. Make it a subclass of that")
    except Exception as error:
        raise unusable(label, package_of(entry), error) from error
    version = entry.dist.version if entry.dist else ""
    return LoadedRollup(label, package_of(entry), version, implementation)
