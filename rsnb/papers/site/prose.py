"""Markdown with formulas as HTML with MathML, which a browser shows without any script."""

import html
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from markupsafe import Markup
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath


def prose(source: str, attachments: Mapping[str, Any] | None = None) -> Markup:
    """HTML in the source stays text."""
    renderer = _Renderer(escape=True, exclude_anchor_links=True, attachments=dict(attachments or {}))
    return Markup(MarkdownWithMath(renderer=renderer).render(source))


def formula(latex: str, display: str = "inline") -> str:
    """MathML, or the source itself where it cannot be understood."""
    try:
        tree = convert_to_element(latex.replace("{aligned}", "{align*}"), display=display)
    except Exception:  # latex2mathml's errors have no common base
        tree = None
    if tree is None or any("\\" in text for text in tree.itertext()):
        return f"<code>{html.escape(latex)}</code>"
    for element in tree.iter():
        # The tree holds character references beside raw text, and the library's own serialiser escapes neither.
        element.text = element.text and html.unescape(element.text)
        element.attrib.pop("href", None)
    return ElementTree.tostring(tree, encoding="unicode", short_empty_elements=False)


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return formula(body)

    def block_math(self, body: str) -> str:
        return formula(body, "block")

    def latex_environment(self, name: str, body: str) -> str:
        return formula(body if name.startswith("equation") else rf"\begin{{{name}}}{body}\end{{{name}}}", "block")

    def image(self, text: str, url: str, title: str | None = None) -> str:
        """A picture that is not inside the notebook would have to be fetched, so its description stands for it."""
        inside = url.removeprefix("attachment:") in self.attachments or url.startswith("data:")
        return super().image(text, url, title) if inside else text
