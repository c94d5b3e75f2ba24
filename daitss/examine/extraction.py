"""Gets the text of files from the extractors, in the sandbox, already cut into passages."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

from daitss.config.policy import names_of
from daitss.fulltext import passages
from daitss.fulltext.passages import Passage
from daitss.isolation import Sandbox, SandboxFailed, within_memory
from daitss.model import Unavailable, Verdict
from daitss.plugin import ExtractionFailed, Malformed, Page, TextExtractor
from daitss.plugin.discovery import EXTRACTORS, discover

MOST_CHARACTERS = 100_000_000
"""Of one file. It is some fifty thousand printed pages."""
_MOST_MEMORY = 2 << 30
_LOAD_SECONDS = 120
_LONGEST_PROBLEM = 500


class Extractor(NamedTuple):
    name: str
    """Of its entry point."""
    version: str

    def __str__(self) -> str:
        return f"{self.name} {self.version}"


class Extractors:
    """The installed extractors. They are loaded only in the sandbox."""

    def __init__(self, sandbox: Sandbox, seconds: float) -> None:
        self._sandbox, self._seconds = sandbox, seconds

    @cached_property
    def _by_format(self) -> Mapping[str, Extractor]:
        try:
            listed = self._sandbox.call(_installed, seconds=_LOAD_SECONDS)
        except SandboxFailed as failure:
            raise Unavailable(
                f"Loading the text extractors {failure}. Remove or mend the one installed last."
            ) from failure
        return {format.casefold(): Extractor(name, version) for format, name, version in listed}

    def for_file(self, verdict: Verdict) -> Extractor | None:
        # What a file only purports to be counts for nothing once it is known to be something else.
        known = replace(verdict, purported="") if verdict.format.puid else verdict
        names = (*names_of(known), f"{verdict.format.mime.partition('/')[0]}/*")
        return next((self._by_format[name] for name in names if name in self._by_format), None)

    def end_child(self) -> None:
        self._sandbox.end_child()

    def passages(self, extractor: Extractor, path: Path) -> Iterator[Passage]:
        """Raises ExtractionFailed, after the passages that could be had. The child may read the folder."""
        # Only the time that is spent in waiting for the child counts, and not the caller's own.
        allowed = left = self._seconds * (1 + path.stat().st_size / 1e8)
        answers = self._sandbox.stream(
            _passages, extractor.name, path, seconds=lambda: max(left, 0.01), reads=[path.parent]
        )
        with closing(answers):
            try:
                asked = monotonic()
                for parts, words, keys, page in answers:
                    left -= monotonic() - asked
                    yield Passage(parts, words, keys.split(), page)
                    asked = monotonic()
            except SandboxFailed as failure:
                overrun = f"did not finish in {allowed:.0f} seconds; validation.seconds sets that"
                raise ExtractionFailed(f"Its extractor {overrun if failure.overran else failure}.") from None
            except Unavailable:
                raise
            except Exception as error:
                raise ExtractionFailed(str(error)[:_LONGEST_PROBLEM]) from None


def _installed() -> list[tuple[str, str, str]]:
    """Runs in the child. Of two that name one format, a third party's comes later, and so wins."""
    usable = (
        (name, plugin)
        for name, plugin in discover(EXTRACTORS).loaded.items()
        if isinstance(plugin, type) and issubclass(plugin, TextExtractor)
    )
    return [
        (str(format), name, str(plugin.version))
        for name, plugin in sorted(usable, key=lambda each: not each[1].__module__.startswith("daitss"))
        for format in getattr(plugin, "formats", ())
    ]


def _passages(name: str, path: Path) -> Iterator[tuple[Any, ...]]:
    """Runs in the child, which gives way to all other work on the machine."""
    os.setpriority(os.PRIO_PROCESS, 0, 19)
    problems: list[str] = []
    pieces = _until_failure(discover(EXTRACTORS, name).loaded[name], path, problems)
    pages = ((page, (text for _, text in own)) for page, own in groupby(pieces, lambda piece: piece[0]))
    found = passages.of_pages(pages)
    while passage := within_memory(_MOST_MEMORY, next, found, None):
        yield list(passage.parts), passage.words, " ".join(passage.keys), passage.page
    if problems:
        raise ExtractionFailed(problems[0])


def _until_failure(
    plugin: type[TextExtractor], path: Path, problems: list[str]
) -> Iterable[tuple[int | None, str]]:
    """Each piece with its page. A failure ends them in good order, so that the text before it is kept."""
    page, length = None, 0
    try:
        for piece in plugin().extract(path):
            if isinstance(piece, Page):
                page = int(piece.number)
            elif (length := length + len(piece)) > MOST_CHARACTERS:
                raise ExtractionFailed(f"Only its first {MOST_CHARACTERS:,} characters are in the index.")
            else:
                yield page, piece
    except ExtractionFailed as failure:
        problems.append(str(failure) or "Its extractor failed.")
    except Malformed as damage:
        problems.append(damage.finding.message)
    except MemoryError:
        problems.append("Reading it takes too much memory.")
    except Exception as error:
        # An error's own words may quote the file, and this is shown to people who may not read it.
        problems.append(f"It could not be read to its end ({type(error).__name__}). It may be damaged.")
