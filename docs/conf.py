"""Sphinx's settings, for `make docs`. The build and the site need no network."""

import sys
import types

from sphinx import addnodes

import gpulin
from gpulin._curves.hits import Overlaps, Unresolved
from gpulin._curves.spans.sources import Skipped, Source
from gpulin._functions.family import Family
from gpulin._functions.function import Function
from gpulin._linalg.result import Eigenvalues
from gpulin._polyeig.result import Eigenpairs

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

# Calls return these classes, and no module exports them. The reference names them through this
# stand-in module, and shows them without a path.
RETURNED = (Function, Family, Eigenpairs, Eigenvalues, Overlaps, Unresolved, Source, Skipped)
sys.modules["returned"] = types.ModuleType("returned")
vars(sys.modules["returned"]).update({cls.__name__: cls for cls in RETURNED})

NOT_CONSTRUCTED = (*RETURNED, gpulin.Roots, gpulin.RealRoots, gpulin.Status)
NOT_CONSTRUCTED += (gpulin.curves.CurveSet, gpulin.curves.Hits, gpulin.curves.Kind)


def hide_unused_constructor(app, what, name, obj, options, signature, annotation):
    return ("", None) if what == "class" and obj in NOT_CONSTRUCTED else None


def hide_stand_in_module(app, doctree):
    for prefix in list(doctree.findall(addnodes.desc_addname)):
        if prefix.astext() == "returned.":
            prefix.parent.remove(prefix)


def read_every_page(app, env, added, changed, removed):
    """Sphinx checks the links only of the pages that it reads, so a second build would pass."""
    return env.found_docs


def setup(app):
    app.connect("env-get-outdated", read_every_page)
    app.connect("autodoc-process-signature", hide_unused_constructor)
    app.connect("doctree-read", hide_stand_in_module)
