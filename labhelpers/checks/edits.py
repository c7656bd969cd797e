"""Single small edits of a piece of code, each of which would mend one kind of slip."""

import ast
import copy
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import chain, combinations, product
from typing import Any, NamedTuple

_SIGNS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**",
    ast.FloorDiv: "//", ast.Mod: "%", ast.BitXor: "^", ast.BitAnd: "&", ast.BitOr: "|",
}  # fmt: skip
_ARITHMETIC = "+", "-", "*", "/", "**"
_REVERSED = {ast.Lt: ">", ast.LtE: ">=", ast.Gt: "<", ast.GtE: "<=", ast.Eq: "!="}
_NEAR = {ast.Lt: "<=", ast.LtE: "<", ast.Gt: ">=", ast.GtE: ">", ast.Eq: "<="}
# Functions that are taken for one another.
_FAMILIES = [
    "pdf logpdf cdf sf ppf", "pmf logpmf", "sum mean prod median cumsum len", "std var",
    "max min argmax argmin maximum minimum", "log log10 log2 log1p exp sqrt",
    "quantile percentile", "sin cos", "append extend", "sort argsort",
    "M log_M", "fun x", "random exponential normal", "linspace arange", "any all",
]  # fmt: skip
# What is said of a change that is too far-fetched to show what kind of slip was made.
HERE = "One change there would make your code pass."
_WRAPS = {
    "-({})": "The sign is wrong.",
    "np.abs({})": "An absolute value is missing.",
    "2 * ({})": "A factor is missing.",
    "({}) / 2": "A factor is missing.",
    "np.log({})": "A log is missing.",
    "np.exp({})": "An exponential is missing.",
    "np.sqrt({})": "A square root is missing.",
    "({}) ** 2": "A square is missing.",
    "1 - ({})": "You need 1 minus this.",
    "1 / ({})": "This is upside down: you need its reciprocal.",
    "np.mean({})": "A mean is missing.",
    "np.sum({})": "A sum is missing.",
    "np.prod({})": "A product is missing.",
    "np.max({})": "A maximum is missing.",
    "np.sort({})": "This must be sorted.",
    "({})[::-1]": "This is in the wrong order.",
    "int({})": HERE,
    "({}) + 1": "Its value is 1 too small.",
    "({}) - 1": "Its value is 1 too large.",
}
OTHER = "is the wrong choice here."
SWAPS = "are in the wrong order.", "are swapped."
_text = ast.unparse
Change = tuple[str, str]  # what takes a node's place, and the slip that this mends


class Edit(NamedTuple):
    """The edited code, the place that was changed, and the kind of slip."""

    source: str
    line: int
    quote: str
    slip: str
    node: Any = None


def edits(source: str, suspects: Collection[str] = ()) -> Iterator[Edit]:
    """Yield each different edit of the code once, the likeliest kinds first.

    Edits of the `suspects`, which are expressions or lines in it, come first of all.

    Examples
    --------
    >>> print(*next(edits("y = a / b * c"))[:4], sep="; ")
    y = (a / (b * c)); 1; a / b * c; A pair of brackets is missing.
    """
    seen = {ast.dump(ast.parse(source))}
    for edit in chain(Code(source, suspects).edits(), Code(source).edits()):
        try:
            shape = ast.dump(ast.parse(edit.source))
        except SyntaxError:
            continue
        if shape not in seen:
            seen.add(shape)
            yield edit


def comparisons(source: str, line: int) -> list[Edit]:
    """List the edits that change a comparison's sign in this line."""
    return [edit for edit in Code(source).change(_comparison) if edit.line == line]


def operators_on(source: str, line: int) -> list[Edit]:
    """List the edits of each operator that is applied to what this line sets."""
    code = Code(source)
    stores = [n for n in code.parent if isinstance(getattr(n, "ctx", 0), ast.Store)]
    names = {_text(node) for node in stores if getattr(node, "lineno", 0) == line}
    return [
        edit
        for edit in code.change(_operator)
        if edit.line > line and names & set(map(_text, ast.iter_child_nodes(edit.node)))
    ]


class Code:
    """A piece of code, with the edits that need to know more than one expression."""

    def __init__(self, source: str, only: Collection[str] | None = None) -> None:
        self.source, self.tree = source, ast.parse(source)
        nodes = list(ast.walk(self.tree))
        self.parent = {c: node for node in nodes for c in ast.iter_child_nodes(node)}
        self.nodes = [node for node in nodes if self._is_value(node)]
        self.own = [node.arg for node in nodes if isinstance(node, ast.arg)]
        names = [node for node in nodes if isinstance(node, ast.Name)]
        self.own += [node.id for node in names if isinstance(node.ctx, ast.Store)]
        self.reads = {node.id for node in names if isinstance(node.ctx, ast.Load)}
        self.called = {node.id for node in names if self.is_stem(node)}
        self.all = list(dict.fromkeys(self.own + [node.id for node in names]))
        # Any typed number is a small step from the right one, and that shows nothing.
        self.is_typed = not isinstance(self.tree.body[-1], ast.FunctionDef) and not any(
            isinstance(n, ast.Call) for n in nodes
        )
        self.values = [name for name in self.all if name not in self.called]
        self.terms = self._terms()
        self.is_whole = only is None
        if only is not None:
            roots = [n for n in nodes if only and self._is_among(n, only)]
            inside = {part for root in roots for part in ast.walk(root)}
            self.nodes = [node for node in self.nodes if node in inside]

    def _is_among(self, node: ast.AST, texts: Collection[str]) -> bool:
        return hasattr(node, "lineno") and not {
            _text(node),
            ast.get_source_segment(self.source, node),
        }.isdisjoint(texts)

    def _terms(self) -> list[str]:
        """List what a formula may lack: its own variables and numbers, and g."""
        calls = [node for node in self.nodes if isinstance(node, ast.Call)]
        lengths = [_text(n) for n in calls if _text(n.func) == "len"]
        points = [
            _text(n).replace("f(", "g(", 1) for n in calls if _text(n.func) == "f"
        ]
        numbers = [n.value for n in self.nodes if isinstance(n, ast.Constant)]
        large = [repr(n) for n in numbers if isinstance(n, int | float) and n > 2]
        lengths += [f"len({name})" for name in self.own[:2]]
        terms = [*points[:1], *self.values, *lengths[:2], "np.pi", *large[:2]]
        return list(dict.fromkeys(terms))

    def edits(self) -> Iterator[Edit]:
        """Yield every edit, some more than once."""
        yield from self.change(_unsigned, _grouping, _comparison, _needless, _order)
        yield from self.renamings() if self.is_whole else ()
        yield from self.change(_function, _extra, _brackets, _operator, _index)
        yield from self.throughout(_function, _needless, _order, _extra, _grouping)
        yield from self.moves() if self.is_whole else ()
        yield from self.change(self.names, _keyword)
        wraps = [partial(_wrap, *way) for way in _WRAPS.items()]
        yield from self.change(*wraps, adds=True)
        yield from self.change(_number)
        yield from self.throughout(self.names, _unsigned, _operator, _number, _sorted)
        yield from self.change(self.missing, adds=True)

    def _is_value(self, node: ast.AST) -> bool:
        text = isinstance(getattr(node, "value", None), str)
        stored = isinstance(getattr(node, "ctx", None), ast.Store)
        # For a single answer, a grid that is moved may hit a peak by luck.
        call: Any = self.parent.get(node) if "def " not in self.source else None
        is_grid = getattr(getattr(call, "func", None), "attr", "") == "linspace"
        is_end = is_grid and isinstance(node, ast.Constant) and node in call.args[:2]
        return isinstance(node, ast.expr) and not (text or stored or is_end)

    def is_stem(self, node: ast.AST) -> bool:
        """Tell whether a node is called, or is a module or the like before a dot."""
        above = self.parent[node]
        is_dotted = isinstance(above, ast.Attribute) and _text(node) not in self.own[2:]
        return is_dotted or getattr(above, "func", None) is node

    def edit(self, node: Any, new: str, slip: str, source: str = "") -> Edit:
        """Put new text in a node's place."""
        lines = (source or self.source).encode().split(b"\n")
        start, end = lines[node.lineno - 1], lines[node.end_lineno - 1]
        middle = start[: node.col_offset] + new.encode() + end[node.end_col_offset :]
        lines[node.lineno - 1 : node.end_lineno] = [middle]
        # A lone name or number is easier to find with what stands around it.
        shown = self.parent[node] if isinstance(node, ast.Name | ast.Constant) else node
        quote = " ".join((ast.get_source_segment(self.source, node) or "").split())
        if shown is not node and slip == HERE:  # any name in it might be patched
            quote = " ".join(
                (ast.get_source_segment(self.source, shown) or quote).split()
            )
        elif shown is not node and len(_text(shown)) < 60:
            quote += f"` in `{ast.get_source_segment(self.source, shown)}"
        return Edit(b"\n".join(lines).decode(), node.lineno, quote, slip, node)

    def change(
        self, *kinds: Callable[[Any], Iterator[Change]], adds: bool = False
    ) -> Iterator[Edit]:
        """Change each expression in turn. A kind that `adds` to it needs a value."""
        for kind, node in product(kinds, self.nodes):
            is_bare = isinstance(node, ast.Slice | ast.Starred)
            if adds and (self.is_stem(node) or is_bare or self.is_typed):
                continue
            if kind is _number and self.parent[node] in self.tree.body:
                continue  # a typed answer that is wrong is no slip of the pen
            for new, slip in kind(node):
                yield self.edit(node, new if is_bare else f"({new})", slip)

    def throughout(self, *kinds: Callable[[Any], Iterator[Change]]) -> Iterator[Edit]:
        """Make one change to all copies of an expression, or calls of a function."""
        groups: dict[tuple[type, str], list[Any]] = {}
        for node in self.nodes:
            key = type(node), _text(getattr(node, "func", node))
            groups.setdefault(key, []).append(node)
        for kind, group in product(kinds, groups.values()):
            below = {n for node in group for n in list(ast.walk(node))[1:]}
            if len(group) == 1 or below.intersection(group):
                continue
            group = sorted(group, key=lambda n: (-n.lineno, -n.col_offset))
            for changes in zip(*map(kind, group), strict=False):
                edit = Edit("", 0, "", "")
                for node, (new, slip) in zip(group, changes, strict=True):
                    edit = self.edit(node, f"({new})", slip, edit.source)
                yield edit._replace(
                    slip=f"{edit.slip} You make this slip more than once."
                )

    def names(self, node: ast.AST) -> Iterator[Change]:
        if isinstance(node, ast.Name):
            others = [*self.called, *self.own] if self.is_stem(node) else self.values
            if node.id not in ("np", "stats", "rng", "math", "special", "lh"):
                yield from (
                    (name, "You need another variable or function here.")
                    for name in sorted(others)
                )
        elif isinstance(node, ast.Attribute) and node.attr in self.own:
            yield node.attr, "You need another variable or function here."
        elif _text(node) == "np.random":
            yield "rng", "Take every random number from `rng`."

    def missing(self, node: ast.AST) -> Iterator[Change]:
        if isinstance(node, ast.Constant):
            for name in self.terms:
                yield (
                    name,
                    "This number should be a variable." if name in self.own else HERE,
                )
            return
        for name in self.own * isinstance(node, ast.Name):
            yield f"{name}[{_text(node)}]", "Use this to pick values out of an array."
            yield f"{_text(node)}({name})", "This function needs its argument."
        if not isinstance(node, ast.Compare | ast.Tuple | ast.List | ast.Lambda):
            for term in self.terms:
                for sign in "*/-+":
                    slip = f"Your code never uses `{term}`, and it belongs here."
                    is_unused = term in self.own and term not in self.reads
                    yield f"({_text(node)}) {sign} {term}", slip if is_unused else HERE

    def renamings(self) -> Iterator[Edit]:
        """Replace a name or a function everywhere, or swap two names in one line."""
        names = [node for node in self.nodes if isinstance(node, ast.Name)]
        for old in [name for name in self.all if name not in self.own]:
            places = [node for node in names if node.id == old]
            for new in self.own * (len(places) > 1 and old != "np"):
                slip = "This name is left over from other work."
                yield self._rename(places, {old: new}, slip)
        for line in sorted({node.lineno for node in names}):
            places = [node for node in names if node.lineno == line]
            for a, b in combinations(sorted({node.id for node in places} - {"np"}), 2):
                swapped = [node for node in places if node.id in (a, b)]
                slip = f"`{a}` and `{b}` are swapped."
                edit = self._rename(swapped, {a: b, b: a}, slip)
                yield edit._replace(quote=self.source.split("\n")[line - 1].strip())

    def _rename(self, places: list[ast.Name], new: dict[str, str], slip: str) -> Edit:
        edit = Edit("", 0, "", "")
        for node in sorted(places, key=lambda n: (-n.lineno, -n.col_offset)):
            edit = self.edit(node, new[node.id], slip, edit.source)
        return edit

    def moves(self) -> Iterator[Edit]:
        """Move a line into or out of a block, drop it, or change what it does."""
        for block in list(ast.walk(self.tree)):
            if isinstance(body := getattr(block, "body", None), list):
                for new, line, slip in _rearranged(body):
                    body[:], old = new, body[:]
                    source = _text(ast.fix_missing_locations(self.tree))
                    body[:] = old
                    quote = self.source.split("\n")[line.lineno - 1].strip()
                    yield Edit(source, line.lineno, quote, slip)


def _rearranged(body: list[Any]) -> Iterator[tuple[list[Any], ast.stmt, str]]:
    """Yield a block's new list of lines, the line that has changed, and the slip."""
    for i, line in enumerate(body):
        before, after = body[:i], body[i + 1 :]
        if isinstance(line, ast.While | ast.For | ast.If):
            block = "the `if`" if isinstance(line, ast.If) else "the loop"
            into, out = (
                f"This line belongs {w} {block}." for w in ("inside", "outside")
            )

            def holding(lines: list[Any], line: Any = line) -> Any:
                twin = copy.copy(line)
                twin.body = lines
                return twin

            for j, moved in enumerate(before):
                rest = before[:j] + before[j + 1 :]
                yield [*rest, holding([moved, *line.body]), *after], moved, into
            if after:
                yield (
                    [*before, holding([*line.body, after[0]]), *after[1:]],
                    after[0],
                    into,
                )
            if len(line.body) > 1:
                first, last = line.body[0], line.body[-1]
                yield [*before, holding(line.body[:-1]), last, *after], last, out
                yield [*before, first, holding(line.body[1:]), *after], first, out
            if isinstance(line, ast.If):
                new = ast.While(line.test, line.body, [])
                yield [*before, new, *after], line, "This needs to be a loop."
        elif isinstance(line, ast.Expr) and not after:
            yield [*before, ast.Return(line.value)], line, "A `return` is missing."
        elif isinstance(line, ast.Expr) and isinstance(line.value, ast.Call):
            for name in [arg for arg in line.value.args if isinstance(arg, ast.Name)]:
                stored = ast.Assign([name], line.value, lineno=line.lineno)
                yield [*before, stored, *after], line, "Its result is not stored."
        elif isinstance(line, ast.Assign) and isinstance(line.targets[0], ast.Name):
            total = ast.AugAssign(line.targets[0], ast.Add(), line.value)
            yield [*before, total, *after], line, "This replaces a total. Add to it."
        if before + after and isinstance(line, ast.Assign | ast.AugAssign | ast.Expr):
            yield before + after, line, "This line does not belong here."
            if after:
                slip = "This line and the next are in the wrong order."
                yield [*before, after[0], line, *after[1:]], line, slip


def _chain(node: ast.expr) -> list[str]:
    """Split arithmetic into its operands and signs, leaving brackets whole."""
    if not isinstance(node, ast.BinOp) or type(node.op) not in _SIGNS:
        return [f"({_text(node)})"]
    whole, sign = _text(node), _SIGNS[type(node.op)]
    left = whole.startswith(f"{_text(node.left)} {sign} ")
    right = whole.endswith(f" {sign} {_text(node.right)}")
    return [
        *(_chain(node.left) if left else [f"({_text(node.left)})"]),
        sign,
        *(_chain(node.right) if right else [f"({_text(node.right)})"]),
    ]


def _grouping(node: ast.AST) -> Iterator[Change]:
    parts = _chain(node) if isinstance(node, ast.BinOp) else []
    for i, j in combinations(range(0, len(parts), 2), 2):
        new = " ".join([*parts[:i], "(", *parts[i : j + 1], ")", *parts[j + 1 :]])
        yield _text(ast.parse(new)), "A pair of brackets is missing."


def _brackets(node: ast.AST) -> Iterator[Change]:
    misplaced = "A bracket is in the wrong place."
    if isinstance(node, ast.BinOp) and (sign := _SIGNS.get(type(node.op))):
        left, right = _text(node.left), _text(node.right)
        yield f"{left} {sign} {right}", misplaced
        for side, other, form in (
            (node.left, right, "{0} {2} ({1})"),
            (node.right, left, "({1}) {2} {0}"),
        ):
            if inner := _inside(side):
                yield (
                    inner[1].format(form.format(f"({_text(inner[0])})", other, sign)),
                    misplaced,
                )
        *before, last = _chain(node.left)  # as in `a * np.exp(1) / 2`
        if before and (inner := _inside(ast.parse(last, mode="eval").body)):
            new = inner[1].format(f"({_text(inner[0])}) {sign} ({right})")
            yield " ".join([*before, new]), misplaced
    if (inner := _inside(node)) and isinstance(inner[0], ast.BinOp):
        around, sign = inner[1], _SIGNS.get(type(inner[0].op), "@")
        left, right = _text(inner[0].left), _text(inner[0].right)
        yield f"{around.format(left)} {sign} ({right})", misplaced
        yield f"({left}) {sign} {around.format(right)}", misplaced
    if isinstance(node, ast.List) and len(node.elts) == 1:
        yield _text(node.elts[0]), "Square brackets make a list. Use round ones."
    if isinstance(node, ast.Call) and len(node.args) == 1 and not node.keywords:
        function, argument = _text(node.func), _text(node.args[0])
        yield f"({function})[{argument}]", "This needs square brackets."
        yield f"({function}) * ({argument})", "A `*` is missing before the bracket."
    if isinstance(node, ast.Attribute):
        yield f"{_text(node)}()", "A call needs its round brackets."


def _inside(node: ast.AST) -> tuple[ast.expr, str] | None:
    """Return what is in the brackets of `f(...)` or `x[...]`, and what is around it."""
    if isinstance(node, ast.Call) and len(node.args) == 1 and not node.keywords:
        stem, inner, around = node.func, node.args[0], "({})"
    elif isinstance(node, ast.Subscript):
        stem, inner, around = node.value, node.slice, "[{}]"
    else:
        return None
    return inner, f"({_text(stem)})".replace("{", "{{").replace("}", "}}") + around


def _comparison(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.Compare) and len(node.ops) == 1:
        for signs, slip in (
            (_REVERSED, "The comparison is the wrong way round."),
            (_NEAR, "Think about what should happen when the two sides are equal."),
        ):
            if sign := signs.get(type(node.ops[0])):
                yield (
                    f"({_text(node.left)}) {sign} ({_text(node.comparators[0])})",
                    slip,
                )


def _operator(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.BinOp) and (old := _SIGNS.get(type(node.op))):
        slip = f"The `{old}` should be another operator."
        slip = "In Python, a power is written `**`." if old == "^" else slip
        left, right = _text(node.left), _text(node.right)
        for sign in "&|" if old in "&|" else _ARITHMETIC:
            yield f"({left}) {sign} ({right})", slip
        if old == "*":
            yield f"({right}) / ({left})", f"Divide by `{left}`, and do not multiply."
    if isinstance(node, ast.BoolOp):
        for sign in " & ", " | ":
            new = sign.join(f"({_text(value)})" for value in node.values)
            yield new, "For arrays, write `&` for `and`, and `|` for `or`."


def _index(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.Slice) and not node.step:
        low, high = (_text(end) if end else "" for end in (node.lower, node.upper))
        yield f"{high}:{low}", "The colon is on the wrong side."
    if isinstance(node, ast.Subscript) and not isinstance(node.slice, ast.Slice):
        for step in "+-":
            new = f"({_text(node.value)})[({_text(node.slice)}) {step} 1]"
            yield new, "The position is off by one."


def _function(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.Attribute | ast.Name):
        stem, dot, name = _text(node).rpartition(".")
        for family in map(str.split, _FAMILIES):
            for other in family * (name in family and (bool(dot) or len(name) > 2)):
                yield stem + dot + other, f"`{name}` {OTHER}"


def _keyword(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.Call) and not isinstance(node.func, ast.Name):
        function, given = _text(node.func), [*map(_text, node.args + node.keywords)]
        for keyword in "size=size", "random_state=rng":
            yield (
                f"{function}({', '.join([*given, keyword])})",
                f"`{keyword}` is missing.",
            )
        for keyword in ["size", "scale"] * bool(node.args and not node.keywords):
            new = ", ".join([*given[:-1], f"{keyword}={given[-1]}"])
            yield (
                f"{function}({new})",
                f"The last argument is misread without `{keyword}=` before it.",
            )


def _order(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub | ast.Div | ast.Pow):
        new = _text(ast.BinOp(node.right, node.op, node.left))
        upside_down = isinstance(node.op, ast.Div)
        yield new, f"This is {'upside down' if upside_down else 'the wrong way round'}."
    field = "args" if isinstance(node, ast.Call) else "elts"
    for i, j in combinations(range(len(getattr(node, field, []))), 2):
        twin, items = copy.copy(node), list(getattr(node, field))
        items[i], items[j] = items[j], items[i]
        setattr(twin, field, items)
        yield _text(twin), "Two of these are in the wrong order."
    if (outer := _inside(node)) and (inner := _inside(outer[0])):
        new = inner[1].format(outer[1].format(_text(inner[0])))
        yield new, "These two steps are in the wrong order."


def _unsigned(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.UnaryOp):
        yield _text(node.operand), "The sign is wrong."


def _needless(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.Call) and len(node.args) == 1:
        yield _text(node.args[0]), f"The `{_text(node.func)}` does not belong here."
        if _text(node.func) in ("np.empty", "np.zeros", "np.ones"):
            yield "np.empty(0)", "This array should start with nothing in it."


def _extra(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.BinOp) and type(node.op) in _SIGNS:
        whole, sign = _text(node), f" {_SIGNS[type(node.op)]} "
        left, right = _text(node.left), _text(node.right)
        middle = whole.index(sign, len(left))
        yield left, f"The `{whole[middle + 1 :]}` does not belong here."
        yield right, f"The `{whole[: middle + len(sign) - 1]}` does not belong here."
    if isinstance(node, ast.Call):
        given = [*map(_text, node.args + node.keywords)]
        for i, dropped in enumerate(given):
            new = f"{_text(node.func)}({', '.join(given[:i] + given[i + 1 :])})"
            yield new, f"The argument `{dropped}` does not belong here."
    if isinstance(node, ast.Subscript):
        yield _text(node.value), "The part in square brackets does not belong here."
        yield _text(node.slice), "You need the mask itself, not what it picks out."


def _wrap(form: str, slip: str, node: ast.AST) -> Iterator[Change]:
    number = isinstance(getattr(node, "operand", node), ast.Constant)
    if not (number or isinstance(node, ast.Tuple | ast.List | ast.Lambda)):
        yield form.format(_text(node)), slip


_sorted = partial(_wrap, "np.sort({})", _WRAPS["np.sort({})"])


def _number(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.Constant) and type(n := node.value) in (int, float):
        assert isinstance(n, int | float)
        scaled = [n * factor**power for factor in (2, 4, 10, 100) for power in (1, -1)]
        yield repr(-n), "The sign is wrong."
        for new in n + 1, n - 1, *scaled:
            yield repr(int(new) if new % 1 == 0 else new), "This number is wrong."
