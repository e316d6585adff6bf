"""Sphinx's settings, for `make docs`. The build and the site need no network."""

import gpulin
from gpulin import curves

project = "gpulin"
release = gpulin.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
smartquotes_action = "D"  # dashes only: "qz" and [..., k] must stay as they are typed
myst_heading_anchors = 3

autodoc_member_order = "groupwise"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # most are `object` or Any; the docstrings give the shapes
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"gpulin {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False

# Calls return these classes, and users do not construct them.
NOT_CONSTRUCTED = (gpulin.Function, gpulin.Family, gpulin.Roots, gpulin.RealRoots, gpulin.Status)
NOT_CONSTRUCTED += (
    gpulin.Eigenpairs,
    gpulin.Eigenvalues,
    curves.CurveSet,
    curves.Hits,
    curves.Kind,
)
NOT_CONSTRUCTED += (curves.Overlaps, curves.Unresolved, curves.Source, curves.Skipped)


def hide_unused_constructor(app, what, name, obj, options, signature, annotation):
    return ("", None) if what == "class" and obj in NOT_CONSTRUCTED else None


def read_every_page(app, env, added, changed, removed):
    """Sphinx checks the links only of the pages that it reads, so a second build would pass."""
    return env.found_docs


def setup(app):
    app.connect("env-get-outdated", read_every_page)
    app.connect("autodoc-process-signature", hide_unused_constructor)
