"""A file's first bytes, and its checksum."""

import hashlib
from pathlib import Path

from normcore.errors import InputError


def first_bytes(path: Path) -> bytes:
    """Give a file's start, or say why it cannot be read."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file. Name the table itself.")
        with path.open("rb") as file:
            return file.read(8)
    except PermissionError:
        raise InputError(
            f"{path} cannot be read: it is protected, or another program such as Excel has locked "
            "it. Close it there, or copy it."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None


def checksum(path: Path) -> str:
    first_bytes(path)
    # Large blocks, since each one costs a wait for the GIL.
    digest, block = hashlib.sha256(), memoryview(bytearray(min(path.stat().st_size + 1, 2**23)))
    with path.open("rb", buffering=0) as file:
        while size := file.readinto(block):
            digest.update(block[:size])
    return digest.hexdigest()
