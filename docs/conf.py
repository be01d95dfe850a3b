"""The manual's site: `sphinx-build -W -c docs . build/site`, from the project's folder."""

import dataclasses

import cointsn_jax

project, release = "cointsn-jax", cointsn_jax.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md", "docs/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build"]
html_theme, html_title = "furo", f"cointsn-jax {release}"
html_show_copyright = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode, nb_execution_timeout = "force", 900
nb_execution_raise_on_error = True

autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_custom_sections = ["Reference"]
napoleon_use_ivar = True
napoleon_attr_annotations = False


def without_result_signatures(app, kind, name, item, options, signature, returned):
    """Users read results, and never construct them."""
    is_result = hasattr(item, "_fields") or dataclasses.is_dataclass(item)
    return ("", None) if kind == "class" and is_result and not hasattr(item, "defaults") else None


def setup(app):
    app.connect("autodoc-process-signature", without_result_signatures)
