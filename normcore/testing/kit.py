"""Running the checks, from pytest or from the command line."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from normcore.engine.recipe import RecipeParser, Stage, Use
from normcore.errors import NormcoreError
from normcore.testing.checks import CHECKS, Subject
from normcore.testing.partners import OneRun, partner


def _subject(method: object, options: Mapping[str, object] | None) -> Subject:
    parser = RecipeParser("The method's options", Path())
    plugin = parser.plugin(method, None)
    values = {**getattr(plugin.implementation, "example_options", {}), **(options or {})}
    own = Use(plugin, parser.settings(plugin.options_class, values, "options", None))
    if "compute_factors" not in plugin.hooks:
        reference = own if "select_reference" in plugin.hooks else ()
        stage = Stage(
            partner(OneRun), reference=reference, apply=own if "apply" in plugin.hooks else None
        )
    elif plugin.takes_reference and "select_reference" not in plugin.hooks:
        stage = Stage(own, reference=partner(OneRun))
    else:
        stage = Stage(own)
    return Subject(stage, plugin)


def _perform(check: Callable[[Subject], None], subject: Subject) -> None:
    try:
        check(subject)
    except NormcoreError as error:
        raise AssertionError(str(error)) from error


def check_plugin(method: object, options: Mapping[str, object] | None = None) -> pd.DataFrame:
    """Run every check on a method; give each `check` with its `status` and `message`.

    Args:
        method: An installed method's name, or a method's class or object.
        options: The options to run it with, beside its `example_options`.
    """
    subject, rows = _subject(method, options), []
    for check, trait in CHECKS.items():
        status, message = "passed", ""
        if trait and trait not in subject.plugin.traits:
            status, message = "skipped", f"the trait {trait!r} is not declared"
        else:
            try:
                _perform(check, subject)
            except AssertionError as failure:
                status, message = "failed", str(failure)
        rows.append((check.__name__, status, message))
    return pd.DataFrame(rows, columns=["check", "status", "message"])


def parametrize_with_checks(method: object, options: Mapping[str, object] | None = None) -> Any:
    """Make a pytest decorator that gives a test each check that applies, as a callable `check`.

    Args:
        method: An installed method's name, or a method's class or object.
        options: The options to run it with, beside its `example_options`.

    Example:
        @parametrize_with_checks("my-method")
        def test_conformance(check):
            check()
    """
    import pytest

    subject = _subject(method, options)
    cases = [
        pytest.param(functools.partial(_perform, check, subject), id=check.__name__)
        for check, trait in CHECKS.items()
        if trait is None or trait in subject.plugin.traits
    ]
    return pytest.mark.parametrize("check", cases)
