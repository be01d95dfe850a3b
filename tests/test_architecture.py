"""The rules of docs/architecture.md that import-linter cannot state."""

import ast
import importlib.util
import re

from support import ROOT

import cointsn_jax as cs

SOURCES = sorted((ROOT / "cointsn_jax").rglob("*.py"))


def imports(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield importlib.util.resolve_name("." * node.level + (node.module or ""), package)


def test_a_file_is_imported_from_its_own_folder_alone():
    reaching = [
        (path.name, name)
        for path in SOURCES
        for name in imports(path)
        if (file := ROOT / f"{name.replace('.', '/')}.py").exists()
        and file.parent not in (path.parent, ROOT / "cointsn_jax")
    ]
    # It imports pandas, so it is left out of its folder's __init__ and imported on demand.
    assert {name for _, name in reaching} == {"cointsn_jax._results._screen"}


def test_the_command_calls_public_names_alone():
    text = "".join(path.read_text() for path in SOURCES if path.parent.name == "_cli")
    used = set(re.findall(r"\bcs\.((?:study\.|core\.)?\w+)", text))
    parts = {f"{part}.{name}" for part in ("study", "core") for name in getattr(cs, part).__all__}
    assert "run_test" in used
    assert used <= {*cs.__all__, *parts}
