"""Writing a new plugin's package."""

import importlib.util
import re
from importlib import resources
from os import PathLike
from pathlib import Path
from string import Template

from normcore.engine.hookspecs import API_VERSION
from normcore.engine.registry import method_names
from normcore.errors import InputError
from normcore.io.writing.directory import transaction


def new_plugin(name: str, folder: str | PathLike[str] | None = None) -> Path:
    """Write an installable package with a working method, and give its folder.

    The package goes into `folder` if that is new or empty, and otherwise into `folder/name`.
    """
    if not re.fullmatch(r"[a-zA-Z][a-zA-Z0-9]*([-_][a-zA-Z0-9]+)*", name):
        raise InputError(
            f"{name!r} cannot name a method. Use letters, digits and '-', as in upper-quartile."
        )
    words = re.split("[-_]", name.lower())
    module = "_".join(["normcore", *words])
    if (
        name.lower() in method_names()
        or importlib.util.find_spec(module)
        or words == ["proteomics"]
    ):
        raise InputError(f"The name {name!r} is taken by something installed. Choose another.")
    target = Path(folder or name)
    if folder and _is_occupied(target) and not (target / "pyproject.toml").exists():
        target /= name
    if _is_occupied(target):
        raise InputError(
            f"{target} is not empty, and nothing in it was changed. Choose another folder with -o."
        )
    values = {
        "name": name,
        "module": module,
        "distribution": module.replace("_", "-"),
        "cls": "".join(map(str.capitalize, words)) + "Method",
        "api_version": API_VERSION,
    }
    files = {
        "pyproject": "pyproject.toml",
        "readme": "README.md",
        "method": f"{module}.py",
        "tests": f"test_{module}.py",
    }
    with transaction(target, ()) as work:
        for source, file in files.items():
            text = (
                resources.files("normcore.testing")
                .joinpath(f"templates/{source}.txt")
                .read_text("utf-8")
            )
            (work / file).write_text(Template(text).substitute(values), encoding="utf-8")
    return target


def _is_occupied(path: Path) -> bool:
    return path.is_file() or (path.is_dir() and any(path.iterdir()))
