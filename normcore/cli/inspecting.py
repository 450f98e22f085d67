"""`normcore inspect`, `methods` and `schema`."""

import json
from argparse import Namespace
from typing import Any

import normcore
from normcore.cli import arguments
from normcore.cli.terminal import say, say_all, say_json, say_table, working

_STATES = {
    True: "already normalized",
    False: "raw",
    None: "the table does not say if it is normalized",
}


def inspect(given: Namespace) -> None:
    """Say what a file is: its format, quantities, runs and features."""
    import attrs

    from normcore.api.inspecting import write_template

    with working():
        found = normcore.inspect(given.table, **arguments.reading(given))
        if design_template := given.design_template:
            write_template(found, design_template)
    if given.json:
        quantities = [
            {"name": name, "normalized": state} for name, state in found.quantities.items()
        ]
        runs = {
            "runs": list(found.runs["run"]),
            "n_runs": len(found.runs),
            "design": found.runs.to_dict("records"),
        }
        say_json(attrs.asdict(found, recurse=False) | {"quantities": quantities} | runs)
        return
    say(f"Format:   {found.title} ({found.format})")
    say(
        f"Size:     {found.n_features:,} features, {len(found.runs):,} runs, "
        f"{found.share_missing:.1%} missing"
    )
    say(f"Flagged:  {found.decoys:,} decoy rows, {found.contaminants:,} contaminant rows")
    for name, state in found.quantities.items():
        say(f"{'Taken:   ' if name == found.quantity else 'On offer:'} {name} ({_STATES[state]})")
    say_table(list(found.runs.columns), found.runs.to_numpy().tolist(), most=60)
    say_all(found.notes, "Note: ")
    if design_template:
        say(f"Fill in {design_template} and give it with --design.")


def methods(given: Namespace) -> None:
    """List the installed methods, or describe one."""
    from normcore.api.describing import describe, method_rows
    from normcore.engine.registry import load_method

    name = given.name
    rows = method_rows() if name is None else [describe(load_method(name))]
    if given.json:
        say_json(rows if name is None else rows[0])
    elif name is None:
        say_table(
            ("method", "summary"), [(row["name"], row["error"] or row["summary"]) for row in rows]
        )
        say("'normcore methods NAME' shows a method's options.")
    else:
        _describe(rows[0])


def _describe(method: dict[str, Any]) -> None:
    say(f"{method['name']}: {method['summary']}")
    say(f"Source:  {method['source'] or 'not stated'}")
    say(f"Checked: {method['checked']}")
    say(f"Package: {method['package']} {method['version']}")
    say(f"Hooks:   {', '.join(method['hooks'])}")
    say(f"Needs:   {', '.join(method['needs']) or 'nothing but intensities'}")
    say(f"Options:{'' if method['options'] else ' none'}")
    for option in method["options"]:
        default = "required" if option["required"] else f"default {json.dumps(option['default'])}"
        say(f"  {option['name']} ({option['allowed']}; {default})")
        say(f"      {option['help']}")


def schema(_: Namespace) -> None:
    """Print the JSON Schema of recipes, for editors."""
    say_json(normcore.recipe_schema())
