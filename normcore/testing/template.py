"""Writing a new plugin's package."""

import importlib.util
import re
from importlib import resources
from os import PathLike
from pathlib import Path
from string import Template
from typing import Literal

from normcore.engine.hookspecs import API_VERSION
from normcore.engine.registry import method_names
from normcore.errors import InputError, suggestion
from normcore.io.formats.registry import installed_formats
from normcore.io.writing.directory import transaction

_ENTRY_POINTS = {"method": ("normcore.methods", "$cls"), "format": ("normcore.formats", "FORMATS")}


def new_plugin(
    name: str,
    folder: str | PathLike[str] | None = None,
    *,
    kind: Literal["method", "format"] = "method",
) -> Path:
    """Write an installable package with a working plugin and its tests, and give its folder.

    Args:
        name: What the method or format is called.
        folder: The package goes here if that is new or empty, and otherwise into `folder/name`.
        kind: Whether it is a normalization method or an input format.
    """
    if kind not in _ENTRY_POINTS:
        raise InputError(f"There is no kind of plugin {kind!r}. {suggestion(kind, _ENTRY_POINTS)}")
    is_reserved = kind == "format" and name.lower().startswith("plain")
    if is_reserved or not re.fullmatch(r"[a-zA-Z][a-zA-Z0-9]*([-_][a-zA-Z0-9]+)*", name):
        raise InputError(
            f"{name!r} cannot name a {kind}. Use letters, digits and '-', as in upper-quartile."
        )
    words = re.split("[-_]", name.lower())
    module = "_".join(["normcore", *words])
    taken = (
        method_names() if kind == "method" else [one.name for one in installed_formats().formats]
    )
    if name.lower() in taken or importlib.util.find_spec(module) or words == ["proteomics"]:
        raise InputError(f"The name {name!r} is taken by something installed. Choose another.")
    target = Path(folder or name).expanduser()
    if folder and _is_occupied(target) and not (target / "pyproject.toml").exists():
        target /= name
    if _is_occupied(target):
        raise InputError(
            f"{target} is not empty, and nothing in it was changed. Choose another folder with -o."
        )
    cls = "".join(map(str.capitalize, words)) + "Method"
    group, declared = _ENTRY_POINTS[kind]
    values = {
        "name": name,
        "module": module,
        "distribution": module.replace("_", "-"),
        "cls": cls,
        "api_version": API_VERSION,
        "what": "normalization method" if kind == "method" else "input format",
        "group": group,
        "target": declared.replace("$cls", cls),
    }
    files = {
        "pyproject": "pyproject.toml",
        f"{kind}/readme": "README.md",
        f"{kind}/module": f"{module}.py",
        f"{kind}/tests": f"test_{module}.py",
    }
    if kind == "format":
        files["format/example"] = "example.tsv"
    templates = resources.files("normcore.testing").joinpath("templates")
    with transaction(target, ()) as work:
        for source, file in files.items():
            template = Template(templates.joinpath(f"{source}.txt").read_text("utf-8"))
            (work / file).write_text(template.substitute(values), encoding="utf-8")
    return target


def _is_occupied(path: Path) -> bool:
    return path.is_file() or (path.is_dir() and any(path.iterdir()))
