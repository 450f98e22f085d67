"""Reading the input of a command, and noting exactly what it was."""

import hashlib
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from normcore.api.recipes import updated
from normcore.errors import InputError, NormcoreWarning
from normcore.io.cells.opening import TableLike, checksum
from normcore.io.reading import Reading, read_experiment
from normcore.io.settings import InputSettings
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages


@attrs.frozen
class Fingerprint:
    role: str
    path: Path | None
    """None for a DataFrame."""
    sha256: str

    def has_changed(self) -> bool:
        return self.path is not None and checksum(self.path) != self.sha256


@attrs.frozen(eq=False)
class Input:
    experiment: Experiment
    settings: InputSettings = InputSettings()
    reading: Reading | None = None
    fingerprints: tuple[Fingerprint, ...] = ()
    design_frame: pd.DataFrame | None = None

    @property
    def name(self) -> str:
        return self.settings.path.name if self.settings.path else "a table in memory"

    @property
    def paths(self) -> list[Path]:
        return [one.path for one in self.fingerprints if one.path]


def fingerprint(role: str, source: TableLike) -> Fingerprint:
    if not isinstance(source, pd.DataFrame):
        path = Path(source).expanduser()
        return Fingerprint(role, path.resolve(), checksum(path))
    digest = hashlib.sha256(repr(list(source.columns)).encode())
    for cells in (source.index.to_series(), *(cells for _, cells in source.items())):
        is_plain = cells.dtype.kind in "biuf" and not isinstance(cells.dtype, pd.SparseDtype)
        hashable = cells if is_plain else cells.astype(object).map(str)
        digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
    return Fingerprint(role, None, digest.hexdigest())


def load_input(
    table: TableLike | Experiment | None,
    design: TableLike | None,
    settings: InputSettings,
    messages: Messages,
    scratch: Path | None = None,
    *,
    on_disk: bool = False,
) -> Input:
    if isinstance(table, Experiment):
        if design is not None or attrs.evolve(settings, path=None, design=None) != InputSettings():
            raise InputError("This table is already read. Give its design and settings to read().")
        return Input(table)
    table = settings.path if table is None else table
    design = settings.design if design is None else design
    if table is None:
        raise InputError(
            "No table is given. Name one after the recipe, or under 'input: path:' in it."
        )
    sources = {"table": table} | ({} if design is None else {"design": design})
    with ThreadPoolExecutor(1) as pool:
        pending = [pool.submit(fingerprint, *item) for item in sources.items()]
        reading = read_experiment(table, design, settings, messages, scratch, on_disk=on_disk)
        prints = tuple(one.result() for one in pending)
    paths = {one.role: one.path for one in prints}
    settings = attrs.evolve(settings, path=paths["table"], design=paths.get("design"))
    frame = design if isinstance(design, pd.DataFrame) else None
    return Input(reading.experiment, settings, reading, prints, frame)


def input_settings(changes: Mapping[str, Any]) -> InputSettings:
    settings: InputSettings = updated(InputSettings(), changes)
    return settings


def announce(texts: Iterable[str]) -> None:
    """Raise warnings at the line of the user's own code that called the public function."""
    for text in texts:
        warnings.warn(text, NormcoreWarning, stacklevel=3)


def read(table: TableLike, *, design: TableLike | None = None, **settings: Any) -> Experiment:
    """Read a file or DataFrame once, to normalize it several ways or to try a hook on it.

    `settings` are the keys of a recipe's `input` section, such as `quantity` and `scale`.
    """
    messages = Messages()
    experiment = read_experiment(table, design, input_settings(settings), messages).experiment
    announce(messages.warnings)
    return experiment
