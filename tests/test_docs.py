"""The manual's examples and the notebooks run, and print what they claim."""

import doctest
import shlex

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

import cointsn_jax as cs
from cointsn_jax._cli._arguments import make_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Programs are stored under JAX's settings, so the notebooks take those of the tests.
SHARE_COMPILATIONS = """
import gc, jax, cointsn_jax
gc.set_threshold(200_000, 20, 100)
jax.config.update("jax_numpy_dtype_promotion", "strict")
jax.config.update("jax_numpy_rank_promotion", "raise")
cointsn_jax.enable_cache()
"""


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in p.read_text()], ids=lambda p: p.name)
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


def test_the_api_page_names_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text()
    names = [*cs.__all__, *cs.core.__all__, *cs.study.__all__]
    assert [name for name in names if f"`{name}" not in text.replace("`study.", "`")] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_notebooks(path, monkeypatch, tmp_path):
    monkeypatch.setenv("COINTSN_QUICK", "1")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(SHARE_COMPILATIONS))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
