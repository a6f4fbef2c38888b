"""Sphinx's settings. The pages are plain Markdown, which also reads in the repository; this file adapts it.

The build runs no example. tests/release/test_manual.py does, and draws the pictures.
"""

import re
import shutil
from pathlib import Path

import rsnb

DOCS = Path(__file__).parent
shutil.rmtree(DOCS / "api", ignore_errors=True)  # autosummary never removes the page of a name that has gone

project = html_title = "rsnb"
release = rsnb.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
templates_path = ["_templates"]
html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = html_show_copyright = False
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes alone, since readers copy the quoted values in docstrings

default_role = "code"
add_module_names = toc_object_entries = False
autodoc_typehints = "none"  # the docstrings give the types in users' words
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
# The classes that users get and never call, and the members of each class that its page shows; "" for all.
RETURNED = ("Result", "Design", "Sweep", "Fit", "Screening", "Comparison", "Explorer", "Distribution")
MEMBERS = dict.fromkeys(["Problem", *RETURNED], "") | {"Distribution": "cdf, ppf, plot, replace"}
autosummary_context = {"shown": MEMBERS}

FENCE = re.compile(r"(^```.*?^```$)", re.MULTILINE | re.DOTALL)
LEXERS = {"csv": "text", "output": "text"}


def block(text):
    """A fence that names a file shows its name."""
    language, file, body = re.match(r"```(\S*) ?(\S*)\n(.*)", text, re.DOTALL).groups()
    if language.startswith("{"):
        return text
    caption = f":caption: {file}\n" if file else ""
    return f"```{{code-block}} {LEXERS.get(language, language or 'text')}\n{caption}:class: is-{language}\n\n{body}"


def prose(text, folder):
    """A public name links to its page. A link to a file outside the site becomes that file's path."""

    def link(match):
        target = (folder / match[2]).resolve()
        if target.is_relative_to(DOCS) or not target.exists():
            return match[0]
        return f"{match[1]} (`{target.relative_to(DOCS.parent).as_posix()}` in the repository)"

    text = re.sub(r"\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)", link, text)
    return re.sub(rf"(?<!\[)`rsnb\.({'|'.join(rsnb.__all__)})`", r"{py:obj}`rsnb.\1`", text)


def adapt(app, name, source):
    if (page := DOCS / f"{name}.md").exists():
        parts = FENCE.split(source[0])
        source[0] = "".join(block(part) if odd % 2 else prose(part, page.parent) for odd, part in enumerate(parts))


def signature(app, what, name, value, options, arguments, returned):
    return ("", None) if what == "class" and value.__name__ in RETURNED else None


def docstring(app, what, name, value, options, lines):
    """Napoleon would take what stands before a colon in a property's first line for its type."""
    if what == "property":
        lines[:0] = [".. a comment", ""]


def setup(app):
    app.connect("autodoc-process-docstring", docstring, priority=100)
    app.connect("source-read", adapt)
    app.connect("autodoc-process-signature", signature)
