"""How much memory is free, so that work that cannot fit is refused before it starts."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

import psutil

from normcore.errors import InputError

_ALWAYS_FITS = 2**20
# Threads and allocators reserve addresses far ahead of what they use, and polars aborts without.
_USABLE_ADDRESS_SPACE = 0.4
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> float:
    """Give the bytes that may still be used: NORMCORE_MEMORY if set, else what is free."""
    if stated := os.environ.get("NORMCORE_MEMORY"):
        size = re.fullmatch(r"(\d+(?:\.\d+)?) *([MG])B", stated.strip().upper())
        if size is None:
            raise InputError(f"NORMCORE_MEMORY is {stated!r}. Write it like 500MB or 8GB.")
        return float(size[1]) * (1e6 if size[2] == "M" else 1e9)
    free = psutil.virtual_memory().available
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()) - psutil.Process().memory_info().rss)
    return min(free, _address_space_left())


def _address_space_left() -> float:
    """Give what `ulimit -v` still allows. Only Unix has such a limit."""
    try:
        import resource
    except ImportError:
        return math.inf
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if limit == resource.RLIM_INFINITY:
        return math.inf
    return max(limit - psutil.Process().memory_info().vms, 0) * _USABLE_ADDRESS_SPACE


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise an InputError unless `needed` bytes are free."""
    if needed > _ALWAYS_FITS and needed > (free := available_memory()):
        raise InputError(
            f"{what} needs about {needed / 1e9:.3g} GB of memory, "
            f"and {free / 1e9:.3g} GB is available. {remedy}"
        )


def within_memory(count: int, bytes_each: float) -> int:
    """Give how many things to handle at once: `count`, or fewer if they would crowd the memory."""
    return min(count, int(max(available_memory() / 5, _ALWAYS_FITS) / bytes_each))
