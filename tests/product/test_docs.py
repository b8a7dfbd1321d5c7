"""The notebooks and the examples in the docs run, and the docs name all that exists."""

import re
import runpy
import shlex
import shutil

import nbformat
import pytest
import typer
from nbclient import NotebookClient

import hhgpu
from hhgpu.cli.main import app
from hhgpu.storage.schema import COLUMNS
from hhgpu.sweep.keys import KEYS
from tests.helpers import ROOT, slow_except

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EVERY_WORD = "".join(page.read_text() for page in PAGES)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
@pytest.mark.slow
def test_notebook(path, tmp_path):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize(
    "page",
    slow_except([p for p in PAGES if "```python" in p.read_text()], ROOT / "README.md"),
    ids=lambda p: p.name,
)
def test_python_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sweeps", tmp_path / "sweeps")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), names)
    assert (names["result"].table.status == "ok").all()


def test_every_command_in_the_docs_parses():
    commands = typer.main.get_command(app).commands
    shell = "".join(re.findall(r"```sh\n(.*?)```", EVERY_WORD, re.DOTALL))
    lines = re.findall(r"(?:^|\.venv/bin/)hhgpu (\w.*)$", shell, re.MULTILINE)
    assert len(lines) > 5
    for line in lines:
        name, *arguments = shlex.split(line.removesuffix("&"), comments=True)
        commands[name].make_context(name, arguments)


def test_links_and_paths_lead_somewhere():
    for page in PAGES:
        text = page.read_text()
        for target in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (page.parent / target).exists(), (page.name, target)
        for path in re.findall(r"`((?:hhgpu|kernels|tests|benchmarks|sweeps)/[\w/.-]*)`", text):
            assert (ROOT / path).exists(), (page.name, path)


def test_the_reference_pages_are_the_codes():
    for name, text in runpy.run_path(ROOT / "docs" / "make_reference.py")["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == text(), "run docs/make_reference.py"


def test_the_docs_name_every_key_column_and_function():
    names = {*KEYS, *hhgpu.__all__, *(column for table in COLUMNS.values() for column in table)}
    assert not [name for name in names if not re.search(rf"`(hhgpu\.)?{name}\b", EVERY_WORD)]
