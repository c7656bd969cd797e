"""Find the place of a mistake, by putting pieces of a model answer into the code.

If the check passes once one small expression is replaced, and all of the rest is still
in use, the mistake is in that expression. The piece itself is never shown.
"""

import ast
import copy
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise

from labhelpers.checks.edits import HERE, Code, Edit

_COUNTS = ast.Assign | ast.AugAssign  # lines that may be meant to add to a count
_text = ast.unparse


def grafts(source: str, model: str) -> Iterator[Edit]:
    """Yield the code with one expression replaced, the likeliest replacements first.

    Examples
    --------
    >>> wrong = "y = np.exp(-x) / (M * x) + np.sin(x)"
    >>> next(grafts(wrong, "y = np.sin(x) + np.exp(-x) / (M * g(x))")).quote
    'np.exp(-x) / (M * x)'
    """
    code, tree = Code(source), ast.parse(model)
    own = _definitions(code.tree)
    pieces = _pieces(tree, own, _names(code.tree))
    lines = [node for node in ast.walk(code.tree) if isinstance(node, _COUNTS)]
    # Of what is called, only a function of the notebook's own may be replaced.
    texts = {
        node: _text(node)
        for node in [*code.nodes, *lines]
        if not code.is_stem(node)
        or (isinstance(node, ast.Name) and isinstance(code.parent[node], ast.Call))
    }
    size = _size(code.tree)
    known, unread = _names(tree) | set(code.own), set(code.own) - code.reads
    in_use = {use for use in _in_use(code.tree) if use[0] in code.own}
    written = set(texts.values())
    # What the model has too is no suspect, but for a name, a number or the value of a
    # variable that the model lacks.
    theirs = set(map(_text, _definitions(tree).values()))
    values = [node for node in own.values() if _text(node) not in theirs]
    nodes = [
        node
        for node, text in texts.items()
        if _size(node) == 1 or text not in pieces or node in values
        if not isinstance(node, ast.Tuple)
    ]
    pairs = [
        (node, text)
        for node in nodes
        if _size(node) < 0.8 * size
        for text, is_line in pieces.items()
        if text != texts[node] and is_line == (node in lines)
        if _marks(texts[node]) == _marks(text)
        if text in unread or texts[node].isidentifier() or not text.isidentifier()
    ]

    def rank(pair: tuple[ast.AST, str]) -> float:
        """Favour a name that the model lacks, and one that the student ignores."""
        old, new = texts[pair[0]], pair[1]
        is_foreign = old.isidentifier() and old not in known
        # A variable's value is a better place than a line that uses it.
        bonus = (
            is_foreign
            + (new in unread)
            - (old in own and old in new)
            - (new in written - unread) / 2
        )
        return _likeness(old, new) + bonus / 2

    for node, text in sorted(pairs, key=rank, reverse=True):
        edit = code.edit(node, text if node in lines else f"({text})", HERE)
        with suppress(SyntaxError):
            if in_use <= _in_use(ast.parse(edit.source)):
                yield edit


def _pieces(
    model: ast.AST, own: dict[str, ast.expr], names: set[str]
) -> dict[str, bool]:
    """Write the model's pieces in the student's names, and mark the whole lines."""
    theirs, renamed = _definitions(model), dict[str, ast.expr]()
    for name, value in theirs.items():
        due = _text(_replaced(value, renamed))
        twin = max(own, key=lambda n: _likeness(_text(own[n]), due), default="")
        if name not in names and twin and _likeness(_text(own[twin]), due) > 0.5:
            renamed[name] = ast.Name(twin)
    spelt = dict(renamed)
    for name, value in theirs.items():
        if "rng" not in _text(value):
            spelt[name] = _replaced(value, spelt)
    short = {_text(v): ast.Name(n) for n, v in own.items() if _size(v) > 1}
    pieces = {}
    for node in ast.walk(model):
        if isinstance(node, ast.AugAssign):
            pieces[_text(node)] = True
        elif isinstance(node, ast.expr) and _is_piece(node):
            for piece in _replaced(node, renamed), _replaced(node, spelt):
                if not (_names(piece) & theirs.keys()) - names:
                    forms = _text(piece), _text(_replaced(piece, short))
                    pieces |= dict.fromkeys(forms, False)
    return pieces


def _marks(text: str) -> tuple[bool, bool]:
    """A new test or random number could make up for a mistake that is elsewhere."""
    return "rng" in text, "<" in text or ">" in text


def _is_piece(node: ast.expr) -> bool:
    if isinstance(node, ast.Constant):
        return isinstance(node.value, float)
    is_part = isinstance(node, ast.Attribute | ast.Slice | ast.Starred)
    return not is_part and _text(node) not in ("np", "stats", "rng", "special", "lh")


def _definitions(tree: ast.AST) -> dict[str, ast.expr]:
    """Return the value of each variable that is set in just one place, in order."""
    names = [n for n in ast.walk(tree) if isinstance(n, ast.Name)]
    stored = [name.id for name in names if isinstance(name.ctx, ast.Store)]
    lines = [n for n in ast.walk(tree) if isinstance(n, ast.Assign)]
    return {
        name: line.value
        for line in sorted(lines, key=lambda line: line.lineno)
        if stored.count(name := _text(line.targets[0])) == 1
    }


def _replaced(node: ast.expr, new: Mapping[str, ast.expr]) -> ast.expr:
    """Return a copy, in which each expression with such a text is replaced."""

    class Replacer(ast.NodeTransformer):
        def visit(self, part: ast.AST) -> ast.AST:
            found = isinstance(part, ast.expr) and new.get(_text(part))
            return found or self.generic_visit(part)

    result: ast.expr = Replacer().visit(copy.deepcopy(node))  # type: ignore[assignment]
    return result


def _names(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _in_use(tree: ast.AST) -> set[tuple[str, int]]:
    """List each name that is read, with the number of times that it is set above."""
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    stores = [node for node in names if isinstance(node.ctx, ast.Store)]
    return {
        (name.id, sum(s.id == name.id and s.lineno < name.lineno for s in stores))
        for name in names
        if name not in stores
    }


def _size(tree: ast.AST) -> int:
    """Count the names that are read, and the numbers."""
    leaves = [n for n in ast.walk(tree) if isinstance(n, ast.Name | ast.Constant)]
    return sum(
        not isinstance(getattr(n, "ctx", getattr(n, "value", 0)), ast.Store | str)
        for n in leaves
    )


def _likeness(a: str, b: str) -> float:
    """Return the share of their pairs of neighbouring letters that two texts share."""
    ours, theirs = set(pairwise(f" {a} ")), set(pairwise(f" {b} "))
    return 2 * len(ours & theirs) / (len(ours) + len(theirs))
