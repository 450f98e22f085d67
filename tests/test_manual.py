import os
import re
import shlex
import shutil
import subprocess

import jsonschema
import pandas as pd
import pytest
import yaml

import normcore
from docs.examples import simulate
from docs.generate import current_files
from tests.helpers import EXAMPLES, ROOT, tsv

PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8")
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
}


def test_generated_parts_are_current():
    stale = [path.name for path, text in current_files().items() if path.read_text("utf-8") != text]
    assert not stale, "Run: python docs/generate.py"


def test_every_method_has_its_options_in_the_manual():
    described = re.findall(r"<!-- options (\S+) -->", "".join(PAGES.values()))
    assert set(normcore.methods().query("package == 'normcore-proteomics'")["name"]) < set(
        described
    )


def test_the_readme_lists_every_method_that_was_checked_against_a_program():
    table = "".join(re.findall(r"(?m)^\| \[.*\|.*\|.*\|$", PAGES["README.md"]))
    ours = normcore.methods().query("package == 'normcore-proteomics'")
    checked = ours.loc[~ours["checked"].str.contains("has not been"), "name"]
    assert set(re.findall("`(.*?)`", table)) - {"maxlfq", "median-polish"} == set(checked)


def test_links_lead_somewhere():
    links = [
        (ROOT / name).parent / link
        for name, text in PAGES.items()
        for link in re.findall(r"\]\(([^)#]+)", text)
    ]
    assert len(links) > 30
    assert not [link for link in links if not link.exists()]


@pytest.mark.parametrize(
    "name", [name for name, text in PAGES.items() if re.search("```(python|console)", text)]
)
def test_a_pages_examples_run(name, cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", PAGES[name], re.DOTALL)),
        {"__name__": __name__},
    )
    for command, shown in re.findall(r"(?m)^\$ normcore (.*)\n((?:[^$`\n].*\n)*)", PAGES[name]):
        ran = cli(*shlex.split(command))
        assert ran.code == 0, ran.err
        assert [line for line in shown.splitlines() if line not in f"...{ran.err}{ran.out}"] == []


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.name)
def test_bundled_recipes_run_without_warnings_and_fit_the_schema(path):
    jsonschema.validate(yaml.safe_load(path.read_text()), normcore.recipe_schema())
    assert not normcore.normalize(None, path).warnings


@pytest.mark.parametrize(
    "stage",
    [
        {"method": "medain"},
        {"method": "median", "withn": "batch"},
        {"method": "flashlfq", "options": {"variant": "real"}},
        {"method": "scaffold", "options": {"rounds": 0}},
        {"method": "melanie-spike"},
        {"method": "median", "reference": {"method": "total"}},
    ],
    ids=str,
)
def test_the_schema_refuses_a_wrong_stage(stage):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"stages": [stage]}, normcore.recipe_schema())


def test_the_r_code_finds_the_proteins_that_the_simulation_changed(cli, tmp_path, monkeypatch):
    """A false discovery rate is an average over studies, so four more join the manual's own."""
    has_limma = shutil.which("Rscript") and not rscript("library(limma)", tmp_path).returncode
    if not has_limma:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("R with limma is not installed")
    page = PAGES["docs/walkthrough.md"]
    command = re.search(r"(?m)^\$ normcore (.*) -o results$", page)[1]
    code = "\n".join(re.findall(r"(?s)```r\n(.*?)```", page))
    printed, tables = [], []
    for seed in range(6, 11):
        folder = tmp_path / str(seed)
        folder.mkdir()
        monkeypatch.chdir(folder)
        monkeypatch.setattr(simulate, "HERE", folder)
        simulate.maxquant(seed)
        assert cli(*shlex.split(command), "-o", "results").code == 0
        ran = rscript(code, folder)
        assert not ran.returncode, ran.stderr
        printed.append(ran.stdout)
        tables.append(tsv(folder / "limma.tsv", index_col=0))
    found = pd.concat(tables)
    is_changed = (found.index.str[1:].astype(int) % 20).isin([1, 2])
    is_found = found["adj.P.Val"] < 0.05
    assert is_found[is_changed].mean() > 0.95
    assert is_changed[is_found].mean() > 0.9
    assert abs(found.loc[~is_changed, "logFC"].mean()) < 0.01
    assert printed[0].splitlines()[1][:10] in page


def rscript(code, folder):
    (folder / "code.R").write_text(code)
    return subprocess.run(["Rscript", "code.R"], cwd=folder, capture_output=True, text=True)
