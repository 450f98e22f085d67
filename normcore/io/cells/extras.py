"""Importing an optional dependency."""

import importlib
from typing import Any

from normcore.errors import InputError


def require_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"This file type needs the {extra!r} extra. "
            f"In the normcore folder: pip install '.[{extra}]'"
        ) from None
