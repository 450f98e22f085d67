"""`freeze`: a profile of training runs, for the method `frozen`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from normcore.api.inputs import announce
from normcore.api.normalizing import execute
from normcore.api.recipes import Request
from normcore.api.record import make_record
from normcore.engine.overrides import Overrides
from normcore.errors import InputError
from normcore.io.cells.in_memory import TableLike
from normcore.io.profile_file import write_profile
from normcore.io.writing.directory import transaction
from normcore.model.experiment import Experiment
from normcore.model.frozen_profile import FrozenProfile, profile_of
from normcore.model.layout import is_stacked


def freeze(
    table: TableLike | Experiment,
    *,
    design: TableLike | None = None,
    fit_on: Mapping[str, str | Sequence[str]] | None = None,
    **settings: Any,
) -> FrozenProfile:
    """Level training runs with `consensus`, and give the profile that new runs are levelled onto.

    Args:
        table: The training runs, as for `normalize`.
        design: Their design. It is needed for fractions, and to leave out blanks.
        fit_on: The features known to be unchanged, as in `{"species": "human"}`.
        **settings: The keys of a recipe's `input` section.

    Returns:
        The profile. `normcore.write(profile, "profile.parquet")` stores it.
    """
    overrides, request = Overrides(fit_on=fit_on or {}), Request(table, design, settings, {})
    done = execute("consensus", overrides, request, None, None)
    levelled = done.outcome.normalized
    is_by_plex = is_stacked(levelled) and levelled.runs["plex"].nunique() > 1
    if levelled.source.level == "spectrum" or is_by_plex:
        raise InputError(
            "These rows belong to single plexes, and will not recur in new runs. Write the "
            "proteins with --level protein, and freeze that matrix."
        )
    roles = zip(levelled.run_names, levelled.roles(), strict=True)
    levelled = levelled.select(run for run, role in roles if role != "empty")
    profile, record = profile_of(levelled, done.outcome.tables["unchanged"]), make_record(done)
    origin = {
        name: record[name] for name in ("recipe", "versions", "inputs", "read_as", "warnings")
    }
    announce(done.messages.warnings)
    return attrs.evolve(profile, origin={"runs": list(levelled.run_names), **origin})


def save_profile(profile: FrozenProfile, path: Path) -> None:
    if path.suffix.lower() != ".parquet":
        raise InputError(f"A profile is one Parquet file. Name it like {path.stem}.parquet.")
    inputs = [Path(one["path"]) for one in profile.origin.get("inputs", ()) if one["path"]]
    with transaction(path.parent, inputs) as work:
        write_profile(work / path.name, profile)
