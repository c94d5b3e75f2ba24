"""Records, in one article's package, which file is its text and which files that refers to."""

import posixpath
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from daitss.config.deposits import Profile
from daitss.model import Description, Identifier, Problem, printable
from daitss.model.journals import ARTICLE, REFERENCE
from daitss.model.plain_data import plain_data

from .articles import Article, read_article
from .matching import FileIndex

MISSING = "file-missing"

Marks = dict[str, tuple[Identifier, ...]]
"""By path."""

_MOST_MISSED = 200
_ABSENT = "but it did not come. Have the article sent again with it."


@plain_data
@dataclass(frozen=True)
class Links:
    marks: Marks
    missing: tuple[Problem, ...]


def links_of(article: Article, paths: Collection[str], profile: Profile) -> Links:
    index, missing = FileIndex(paths, profile), []
    marks: dict[str, list[Identifier]] = defaultdict(list)
    marks[article.path].append(Identifier(article.fact("doi") or printable(article.stem), ARTICLE))
    message = printable(f"{posixpath.basename(article.path)} refers to it, {_ABSENT}")
    for reference in article.references:
        meant = index.meant_by(reference, article.path)
        for path in meant:
            marks[path].append(Identifier(printable(reference.written), REFERENCE))
        if reference.is_required and not meant:
            missing.append(Problem(MISSING, message, printable(reference.name)))
    if (more := len(missing[_MOST_MISSED:])) > 2:
        missing[_MOST_MISSED:] = [
            Problem(
                MISSING, f"As with {more - 1} more files, the text refers to it, {_ABSENT}", missing[-1].file
            )
        ]
    return Links({path: tuple(each) for path, each in marks.items()}, tuple(missing))


def links_in_package(text: str, location: Path, paths: Collection[str], profile: Profile) -> Links:
    """For an article that has been updated, whose files came at several times."""
    article = read_article(text, location, profile)
    assert article
    return links_of(article, paths, profile)


def is_made_good(warning: Problem, paths: Collection[str]) -> bool:
    """Whether it tells of an absent file that has come since, or of one that `links_of` looks for afresh."""
    names = map(posixpath.basename, paths)
    return warning.code == MISSING and (
        warning.message.endswith(_ABSENT) or posixpath.basename(warning.file or "") in names
    )


def as_last_sent(marks: Marks, earlier: Marks, sent: Collection[str], text_was_sent: bool) -> Marks:
    """A figure that is sent again with its text, perhaps in another format, takes the earlier one's place.

    `earlier` are the marks before this update, and `sent` the paths of the update's files.
    """
    renewed = {mark for path in sent for mark in marks.get(path, ())} if text_was_sent else set()
    standing = {mark for path, had in earlier.items() for mark in had if mark in marks.get(path, ())}

    def holds(path: str, mark: Identifier) -> bool:
        return path in sent or (
            mark not in renewed and (mark in earlier.get(path, ()) or mark not in standing)
        )

    return {
        path: tuple(mark for mark in own if mark.scheme == ARTICLE or holds(path, mark))
        for path, own in marks.items()
    }


def is_text(description: Description | None) -> bool:
    return bool(description and any(each.scheme == ARTICLE for each in description.identifiers))


def marked(description: Description | None, marks: tuple[Identifier, ...]) -> Description | None:
    """With these marks in place of any that it had."""
    old = description or Description()
    others = (each for each in old.identifiers if each.scheme not in (ARTICLE, REFERENCE))
    new = replace(old, identifiers=(*others, *marks))
    return new if new != Description() else None
