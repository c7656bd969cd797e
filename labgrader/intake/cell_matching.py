"""Pair the cells of a submission with the released cells that they came from."""

import re
from collections import Counter
from collections.abc import Callable
from difflib import SequenceMatcher

from labgrader.source.notebooks import Cell


def is_untouched(original: Cell, cell: Cell) -> bool:
    """Tell whether a cell is as released, even if the source has changed since."""
    return cell.edited is False or cell.words == original.words


def match(released: list[Cell], cells: list[Cell]) -> dict[int, int]:
    """Map positions in `released` to positions in `cells`, best evidence first."""
    pairs: dict[int, int] = {}

    def pair_by(same: Callable[[Cell, Cell], bool]) -> None:
        free = sorted(set(range(len(cells))) - set(pairs.values()))
        for position, original in enumerate(released):
            found = [index for index in free if same(original, cells[index])]
            if found and position not in pairs:
                # Of duplicates, an answer is the edited one and the rest are not.
                wanted = original.role != "answer"
                found.sort(key=lambda i: is_untouched(original, cells[i]) != wanted)
                pairs[position] = found[0]
                free.remove(found[0])

    pair_by(lambda a, b: a.grade_id != "" and a.grade_id == b.grade_id)
    texts = Counter(tuple(cell.words) for cell in released)
    unique = {cell.id for cell in released if texts[tuple(cell.words)] == 1}
    pair_by(lambda a, b: a.role != "answer" and a.id in unique and a.words == b.words)
    # Tools that renumber cells hand one cell's id to another.
    ids = {cell.id for cell in released}
    if all(cells[i].id not in ids - {released[p].id} for p, i in pairs.items()):
        pair_by(lambda a, b: a.id == b.id)
    pair_by(_defines_the_same)
    pair_by(_has_the_same_heading)
    for answers in (False, True):
        for position, original in enumerate(released):
            if position not in pairs and (original.role == "answer") == answers:
                _pair_by_position(released, cells, pairs, position)
    return pairs


def _defines_the_same(original: Cell, cell: Cell) -> bool:
    if original.role != "answer" or not original.kind == cell.kind == "code":
        return False
    names = re.findall(r"^(?:def|class) \w+", original.source, re.M)
    return bool(names) and bool(re.search(rf"^{names[0]}\b", cell.source, re.M))


def _has_the_same_heading(original: Cell, cell: Cell) -> bool:
    """Find a question that was reworded after its release."""
    if original.role == "answer" or not original.kind == cell.kind == "markdown":
        return False
    ours, theirs = (each.source.partition("\n")[0].strip() for each in (original, cell))
    return ours.startswith("#") and ours == theirs


def _pair_by_position(
    released: list[Cell], cells: list[Cell], pairs: dict[int, int], position: int
) -> None:
    """Look among the unpaired cells that follow the previous paired one."""
    original = released[position]
    earlier = [p for p in pairs if p < position]
    start = pairs[max(earlier)] + 1 if earlier else 0
    stop = min((i for i in pairs.values() if i >= start), default=len(cells))
    scores = {
        index: _similarity(original, cells[index])
        for index in range(start, stop)
        if cells[index].kind == original.kind and cells[index].words
    }
    if not scores:
        return
    best = max(scores, key=scores.__getitem__)
    if original.role == "answer":
        next_is_answer = any(c.role == "answer" for c in released[position + 1 :][:1])
        pairs[position] = min(scores) if next_is_answer else best
    elif scores[best] >= 0.6:
        pairs[position] = best


def _similarity(original: Cell, cell: Cell) -> float:
    # An answer typed under the question makes the cell longer, not another cell.
    length = len(original.words) if cell.kind == "markdown" else 5000
    return SequenceMatcher(None, original.words, cell.words[:length]).ratio()
