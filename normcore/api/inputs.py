"""Reading the input of a command, and noting exactly what it was."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from normcore.api.recipes import updated
from normcore.errors import InputError, NormcoreWarning
from normcore.io.cells.checksums import checksum
from normcore.io.cells.in_memory import TableLike, as_pandas, content_hash
from normcore.io.head_start import early_checksum
from normcore.io.reading import Reading, read_experiment
from normcore.io.settings import InputSettings
from normcore.model.arrays import Integers
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.wording import worded


@attrs.frozen
class Fingerprint:
    role: str
    path: Path | None
    """None for a table in memory."""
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
    source: Any = None
    """The caller's own table, if it is in memory."""
    rows: Integers | None = None
    """The table's row of each feature, if each has one of its own."""

    @property
    def name(self) -> str:
        return self.settings.path.name if self.settings.path else "a table in memory"

    @property
    def paths(self) -> list[Path]:
        return [one.path for one in self.fingerprints if one.path]

    def as_read(self) -> Reading | None:
        """A pickled result has let go of its table, so that is read again."""
        if self.reading or not self.fingerprints:
            return self.reading
        again = load_input(self.source, self.design_frame, self.settings, Messages())
        return again.reading


def fingerprint(role: str, source: TableLike) -> Fingerprint:
    if isinstance(source, str | PathLike):
        path = Path(source).expanduser()
        early = early_checksum.get()
        digest = early[1].result() if early and early[0] == path else checksum(path)
        return Fingerprint(role, path.resolve(), digest)
    return Fingerprint(role, None, content_hash(source))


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
    source = table
    table = settings.path if table is None else as_pandas(table)
    design = settings.design if design is None else as_pandas(design)
    if table is None:
        raise InputError(
            "No table is given. Name one after the recipe, or under 'input: path:' in it."
        )
    sources = {"table": table} | ({} if design is None else {"design": design})
    with ThreadPoolExecutor(1) as pool:
        pending = [
            pool.submit(copy_context().run, partial(fingerprint, *one)) for one in sources.items()
        ]
        reading = read_experiment(table, design, settings, messages, scratch, on_disk=on_disk)
        prints = tuple(one.result() for one in pending)
    paths = {one.role: one.path for one in prints}
    settings = attrs.evolve(settings, path=paths["table"], design=paths.get("design"))
    frame = design if isinstance(design, pd.DataFrame) else None
    own = None if paths["table"] else source
    return Input(reading.experiment, settings, reading, prints, frame, own, reading.rows)


def input_settings(changes: Mapping[str, Any]) -> InputSettings:
    settings: InputSettings = updated(InputSettings(), changes)
    return settings


def announce(texts: Iterable[str]) -> None:
    """Raise warnings at the line of the user's own code that called the public function."""
    for text in texts:
        warnings.warn(worded(text), NormcoreWarning, stacklevel=3)


def read(table: TableLike, *, design: TableLike | None = None, **settings: Any) -> Experiment:
    """Read a table once, to normalize it several ways or to try a hook on it.

    Args:
        table: A file's path, a pandas, polars or Arrow table, a NumPy array or AnnData.
        design: The design, as a table or a file's path.
        **settings: The keys of a recipe's `input` section, such as `quantity` and `scale`.
    """
    messages = Messages()
    experiment = read_experiment(table, design, input_settings(settings), messages).experiment
    announce(messages.warnings)
    return experiment
