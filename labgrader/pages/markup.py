"""Render Markdown as HTML that is self-contained and runs nothing."""

import html
import re
from functools import lru_cache
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import mistune
from latex2mathml.converter import convert_to_element
from markupsafe import Markup

from labgrader.source.notebooks import Cell

MAX_CHARACTERS = 50_000

# Formulas are lifted out first, as Jupyter does, or their _ and * become emphasis.
_CODE_OR_FORMULA = re.compile(
    r"(?P<code>(?P<ticks>`+).+?(?P=ticks)|\\\$)"
    r"|\$\$(?P<block>.+?)\$\$"
    r"|(?P<environment>\\begin\{(?P<name>\w+\*?)\}.+?\\end\{(?P=name)\})"
    r"|\$(?P<inline>(?:[^$\n\\]|\\.|\n(?!\s*\n))+?)\$",
    re.S,
)
# Stars are emphasis only around whole words. In d*x^2 + (a-d)*x they are arithmetic.
_EMPHASIS_OR_STARS = re.compile(
    r"(?<![^\s(\[|>\"'_])(?P<stars>\*{1,3})(?![\s*])(?P<words>(?:.|\n(?!\n)){1,500}?)"
    r"(?<![\s*^])(?P=stars)(?![*\d(])(?:(?<=[*:.)]\*)|(?!\w))"
    r"|(?<=[^\s\\*>])\*+"
)
_STAR = "\ue002"  # stands for a star that Markdown must leave alone
_SLOT = re.compile("\ue000(\\d+)\ue001")
_SLOT_AND_STOP = re.compile(f"{_SLOT.pattern}([.,;:]?)")
_MATH_ATTRIBUTES = re.compile(
    "accent|accentunder|columnalign|columnspacing|display|displaystyle|fence|form|"
    "largeop|linethickness|lspace|mathvariant|maxsize|minsize|movablelimits|"
    "rowspacing|rspace|scriptlevel|stretchy|width"
)


class _Renderer(mistune.HTMLRenderer):
    """Escapes raw HTML, and shows only pictures that the notebook holds."""

    def __init__(self, formulas: list[re.Match[str]], images: dict[str, str]) -> None:
        super().__init__(escape=True)
        self.formulas, self.images = formulas, images
        self.unseen = dict(images)

    def text(self, text: str) -> str:
        return _SLOT_AND_STOP.sub(self._formula, super().text(text))

    def block_code(self, code: str, info: str | None = None) -> str:
        return super().block_code(code)

    def image(self, text: str, url: str, title: str | None = None) -> str:
        link = unquote(url).replace(_STAR, "*")
        self.unseen.pop(link, None)
        uri = url if link.startswith("data:image/") else self.images.get(link)
        if uri is None:
            return f"[picture not included: {html.escape(link)}]"
        return f'<img src="{html.escape(uri)}" alt="a picture in the notebook">'

    def source(self, slot: re.Match[str]) -> str:
        return html.escape(self.formulas[int(slot[1])][0])

    def _formula(self, slot: re.Match[str]) -> str:
        match = self.formulas[int(slot[1])]
        tex = match["inline"] or match["block"] or match["environment"]
        shown = _mathml(tex, "inline" if match["inline"] else "block")
        if shown and slot[2] and match["inline"]:  # no line should begin with a stop
            return f'<span class="unbroken">{shown}{slot[2]}</span>'
        return (shown or f"<code>{self.source(slot)}</code>") + slot[2]


def markdown(cell: Cell) -> Markup:
    """Render a Markdown cell, with its formulas as MathML.

    An answer keeps its line breaks, since students set out their parts by them.
    """
    keep_lines = cell.role in ("answer", "added")
    if cell.images:
        return _render(cell.source, keep_lines, cell.images)
    return markdown_text(cell.source, keep_lines)


@lru_cache(maxsize=200)  # every student's notebook repeats the questions
def markdown_text(source: str, keep_lines: bool = False) -> Markup:
    return _render(source, keep_lines, {})


def _render(source: str, keep_lines: bool, images: dict[str, str]) -> Markup:
    if len(source) > MAX_CHARACTERS and "data:image/" not in source:
        return Markup("<pre>{}</pre>").format(source)
    formulas: list[re.Match[str]] = []

    def lift(match: re.Match[str]) -> str:
        if match["code"]:
            return match[0]
        formulas.append(match)
        return f"\ue000{len(formulas) - 1}\ue001"

    renderer = _Renderer(formulas, images)
    text = _CODE_OR_FORMULA.sub(lift, source.replace("\ue000", ""))
    try:
        convert = mistune.create_markdown(
            renderer=renderer, plugins=["table"], hard_wrap=keep_lines
        )
        page = str(convert(_EMPHASIS_OR_STARS.sub(_hide_stars, text)))
        page = _SLOT.sub(renderer.source, page).replace(_STAR, "*")
    except (RecursionError, IndexError):
        return Markup("<pre>{}</pre>").format(source)
    return Markup(page + "".join(renderer.image("", url) for url in [*renderer.unseen]))


def _hide_stars(match: re.Match[str]) -> str:
    if not match["stars"]:
        return _STAR * len(match[0])
    words = _EMPHASIS_OR_STARS.sub(_hide_stars, match["words"])
    return f"{match['stars']}{words}{match['stars']}"


@lru_cache(maxsize=1000)
def _mathml(tex: str, display: str) -> str | None:
    # The converter knows align*, but not its look-alikes.
    tex = re.sub(r"\{(aligned|align|split|eqnarray\*?|gather\*?)\}", "{align*}", tex)
    tex = re.sub(r"\\(begin|end)\{equation\*?\}", "", tex)
    try:
        return _serialise(convert_to_element(tex, display=display))
    except Exception:  # it has no one kind of error for LaTeX that it cannot read
        return None


def _serialise(element: Element) -> str:
    """Write MathML out here, because the converter lets text through unescaped."""
    attributes = "".join(
        f' {name}="{html.escape(value)}"'
        for name, value in element.attrib.items()
        if _MATH_ATTRIBUTES.fullmatch(name)
    )
    text = html.escape(html.unescape(element.text or ""))
    if element.tag == "mi" and len(text) > 1 and text.isalpha():
        attributes += ' class="function"'  # or log x would read logx
    inside = "".join(map(_serialise, element))
    return f"<{element.tag}{attributes}>{text}{inside}</{element.tag}>"
