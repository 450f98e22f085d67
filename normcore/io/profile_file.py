"""A frozen profile as a Parquet file: the features as columns, and the rest in its metadata."""

import hashlib
import json
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from normcore.errors import InputError
from normcore.io.cells.checksums import first_bytes
from normcore.model.frozen_profile import COLUMNS, FrozenProfile

PROFILE_VERSION = 1
_KEY = b"normcore.frozen_profile"


def _checksum(features: pd.DataFrame, disagreement: float) -> str:
    digest = hashlib.sha256(json.dumps([features[name].tolist() for name in COLUMNS[:2]]).encode())
    for numbers in (*(features[name] for name in COLUMNS[2:]), [disagreement]):
        digest.update(np.asarray(numbers, "<f8").tobytes())
    return digest.hexdigest()


def write_profile(path: Path, profile: FrozenProfile) -> None:
    about = {
        "format_version": PROFILE_VERSION,
        "sha256": _checksum(profile.features, profile.disagreement),
        "disagreement": profile.disagreement,
        "origin": profile.origin,
    }
    columns = {name: profile.features[name].tolist() for name in COLUMNS}
    with path.open("wb") as file:
        pq.write_table(pa.table(columns, metadata={_KEY: json.dumps(about)}), file)


def read_profile(source: str | PathLike[str] | FrozenProfile) -> FrozenProfile:
    """Load the profile that `normcore freeze` stored.

    Args:
        source: The file's path. A profile is given back as it is.

    Raises:
        InputError: The file is no profile, is damaged, or needs a newer normcore.
    """
    if isinstance(source, FrozenProfile):
        return source
    path = Path(source).expanduser()
    is_parquet = first_bytes(path).startswith(b"PAR1")
    try:
        table = pq.read_table(pa.BufferReader(path.read_bytes())) if is_parquet else pa.table({})
        if _KEY not in (table.schema.metadata or {}):
            raise InputError(
                f"{path.name} is not a frozen profile, or another program has saved it again. "
                "Make one from the training runs with normcore's freeze."
            )
        about = json.loads(table.schema.metadata[_KEY])
        if about["format_version"] != PROFILE_VERSION:
            raise InputError(
                f"{path.name} has format version {about['format_version']}, and this normcore "
                f"reads version {PROFILE_VERSION}. Upgrade normcore."
            )
        features = table.select(list(COLUMNS)).to_pandas()
        if _checksum(features, about["disagreement"]) != about["sha256"]:
            raise ValueError("its checksum does not fit its content")
        return FrozenProfile(features, about["disagreement"], about["origin"])
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path.name}: This profile is damaged ({error}). Restore it.") from None
