"""Keep each student under the key that their typed marks are filed by.

A student's key is their id, unless the grading folder already knows them by another.
That happens when Canvas stops hiding who is who, and in folders from labhelpers 0.1,
which misread some file names. A key that two students could claim goes to neither.
"""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import PurePosixPath

from labgrader.intake.submissions import Sender

# How labhelpers 0.1 found an id in a name. Stored folders depend on these patterns.
_OLD_MOODLE = re.compile(r".+_(\d+)_assignsubmission_[a-z]+(?:_.*)?")
_OLD_BLACKBOARD = re.compile(r".+?_.+?_attempt_\d{4}(?:-\d\d){5}(?:_.+|\.txt)")
_OLD_CANVAS = re.compile(
    r".+?_(?:(?i:late)_)?([1-9]\d*)_(?:[1-9]\d*_.+|(?:text|link)\.html)"
)


def assign_keys(
    senders: list[Sender], known: dict[str, str], graded_before: Mapping[str, bool]
) -> list[str]:
    """Return each sender's key, and add it to `known`, which maps ids to keys.

    `graded_before` holds the folder's keys, and whether each has a typed mark.
    """
    unexplained = graded_before.keys() - known.values()
    options = [
        [known[sender.id]]
        if sender.id in known
        else [known[file] for file in _file_names(sender) if file in known]
        + sorted(
            (key for key in _old_keys(sender) if key in unexplained),
            key=lambda key: not graded_before[key],
        )
        for sender in senders
    ]
    claims = Counter(key for keys in options for key in set(keys))
    taken = {*known.values(), *claims}
    chosen = []
    for sender, keys in zip(senders, options, strict=True):
        key = known.get(sender.id) or next((k for k in keys if claims[k] == 1), None)
        if key is None or key in chosen:
            key = sender.id
            while key in taken:
                key += f" ({sender.name})"
        taken.add(key)
        chosen.append(key)
    for sender, key in zip(senders, chosen, strict=True):
        known.update(dict.fromkeys([sender.id, *_file_names(sender)], key))
    return chosen


def _file_names(sender: Sender) -> list[str]:
    """Name a sender's files by their ids, in a way that no student's id can be."""
    return [f"file/{file_id}" for file_id in sender.file_ids]


def _old_keys(sender: Sender) -> list[str]:
    """List what labhelpers 0.1 may have called a sender, likeliest first."""
    if not sender.system:
        return [sender.id]
    keys = []
    for file in sorted(sender.files, key=lambda file: not file.endswith(".ipynb")):
        if match := _OLD_MOODLE.fullmatch(file):
            keys.append(match[1])
        elif _OLD_BLACKBOARD.fullmatch(file):
            keys.append(sender.id)
        else:
            if match := _OLD_CANVAS.fullmatch(file):
                keys.append(match[1])
            keys += [file, PurePosixPath(file).stem]
    return keys
