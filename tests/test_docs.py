"""The manual's examples and the notebooks run, and print what they claim."""

import doctest
import inspect
import re
import shlex
import shutil

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

import cointsn_jax as cs
from cointsn_jax._cli._arguments import make_parser

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Programs are stored under JAX's settings, so the notebooks take those of the tests.
SHARE_COMPILATIONS = """
import gc, jax, cointsn_jax
gc.set_threshold(200_000, 20, 100)
jax.config.update("jax_numpy_dtype_promotion", "strict")
jax.config.update("jax_numpy_rank_promotion", "raise")
cointsn_jax.enable_cache()
"""
FIRST_PAGES = "README.md", "tutorial-economist.md"
EXAMPLES = [
    pytest.param(page, id=page.name, marks=() if page.name in FIRST_PAGES else pytest.mark.slow)
    for page in PAGES
    if ">>>" in page.read_text()
]


@pytest.mark.parametrize("page", EXAMPLES)
def test_python_examples(page):
    text = page.read_text().replace("```", "\n")  # a blank line ends the expected output
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert (result.failed, result.attempted > 0) == (0, True)


def test_commands_in_the_manual_are_valid():
    lines = [line for page in PAGES for line in page.read_text().replace("\\\n", " ").splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("cointsn ")]
    parsed = {make_parser().parse_args(command[1:]).command for command in commands}
    assert parsed == {"example", "screen", "series", "test", "critical-values", "study"}


def faults_of(item):
    text = inspect.getdoc(item) or ""
    if inspect.isclass(item):
        inherited = {f for base in item.__mro__[1:] for f in inspect.get_annotations(base)}
        names = [f for f in inspect.get_annotations(item) if f[0] != "_" and f not in inherited]
        names, sections = list(item.defaults()) if hasattr(item, "defaults") else names, []
    else:
        names, sections = list(inspect.signature(item).parameters), ["Returns:"]
    missing = [name for name in names if not re.search(rf"^    \*{{0,2}}{name}: \S", text, re.M)]
    return missing + [part for part in [*sections, "Example:\n    >>> "] if part not in text]


@pytest.mark.parametrize("module", [cs, cs.core, cs.study], ids=lambda module: module.__name__)
def test_every_public_name_describes_each_argument_and_has_an_example(module):
    items = {name: item for name in module.__all__ if callable(item := getattr(module, name))}
    assert {name: faults for name, item in items.items() if (faults := faults_of(item))} == {}
    assert faults_of(lambda y: y) == ["y", "Returns:", "Example:\n    >>> "]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_notebooks(path, monkeypatch, tmp_path):
    monkeypatch.setenv("COINTSN_QUICK", "1")
    monkeypatch.delenv("MPLBACKEND")
    shutil.copy(path.with_name("pwt.csv"), tmp_path)
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(SHARE_COMPILATIONS))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
