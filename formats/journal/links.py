"""Finds the package's files that an article refers to, and has the JATS refer to them."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from daitss.plugin import PackageFile

from .namespaces import HREF, MATHML

_EMBEDDED = ("graphic", "inline-graphic", "media", "inline-media")
_ATTACHED = ("supplementary-material", "inline-supplementary-material")
_MAYBE_LOCAL = ("self-uri", "ext-link", "uri")
_PICTURES = ("image/", "application/postscript", "application/pdf")
_BEST_FIRST = ("image/png", "image/jpeg", "image/tiff")
_THUMBNAIL = re.compile(r"(?i)\.sml$|thumb|[-_./]small")
# What `unparsed-entity-uri()` puts before a relative name: see `Entities.url_of`.
_BASE = re.compile(r"^held://\d+(?:/_)*/")
_REMOTE = re.compile(r"(?i)(?:https?|ftp|mailto):|//|#")


class Finder:
    def __init__(self, package: Sequence[PackageFile], source: Path, entities: Mapping[str, str]) -> None:
        self._entities = entities
        self._folder = next((posixpath.dirname(each.path) for each in package if each.location == source), "")
        self._by_reference, self._by_name = defaultdict(list), defaultdict(list)
        for file in (each for each in package if each.location != source):
            for reference in file.references:
                self._by_reference[reference].append(file)
            name = posixpath.basename(file.path).casefold()
            for key in {name, posixpath.splitext(name)[0]}:
                self._by_name[key].append(file)

    def find(self, reference: str, as_picture: bool) -> PackageFile | None:
        """What Preprocessing found for the reference comes first, then a file of that path, name or stem."""
        target = self._entities.get(reference, reference)
        names = (reference, target, *(name for name, file in self._entities.items() if file == reference))
        found = [file for name in names for file in self._by_reference.get(name, ())]
        wanted = unquote(target).replace("\\", "/").strip().casefold()
        if not found and not _REMOTE.match(target):
            name = re.split("[/:]", wanted)[-1]
            found = self._by_name.get(name, [])
            if not found and as_picture:  # The text names a TIFF, say, and a JPEG was sent.
                alike = self._by_name.get(re.sub(r"\.(?:tiff?|eps|jpe?g|gif|png)$", "", name), ())
                found = [file for file in alike if file.verdict.format.mime.startswith(_PICTURES)]
        return min(found, key=lambda file: self._rank(file, wanted, as_picture), default=None)

    def _rank(self, file: PackageFile, wanted: str, as_picture: bool) -> tuple[Any, ...]:
        path, mime = file.path.casefold(), file.verdict.format.mime
        place = posixpath.normpath(posixpath.join(self._folder.casefold(), wanted))
        return (
            path != place,
            as_picture and not mime.startswith(_PICTURES),
            # Where a deposit holds several articles, each may have its own `gr1`.
            -len(posixpath.commonpath([f"/{self._folder}", f"/{file.path}"])),
            bool(_THUMBNAIL.search(path)),
            posixpath.basename(path) != posixpath.basename(wanted),
            _BEST_FIRST.index(mime) if mime in _BEST_FIRST else len(_BEST_FIRST),
            path,
        )


def rewrite_links(root: Any, finder: Finder) -> list[str]:
    """Returns the references to files that the package lacks, which are left as they were."""
    missing: dict[str, None] = {}
    for element in root.iter(*_EMBEDDED, *_ATTACHED, *_MAYBE_LOCAL):
        if not (reference := _BASE.sub("", element.get(HREF, ""))):
            continue
        file = finder.find(reference, as_picture=element.tag.endswith("graphic"))
        element.set(HREF, file.url if file else reference)
        if not (file or element.tag in _MAYBE_LOCAL or _REMOTE.match(reference)):
            missing[reference] = None
    for math in root.iterfind(f".//{{{MATHML}}}math[@altimg]"):
        if file := finder.find(math.get("altimg"), as_picture=True):
            math.set("altimg", file.url)
    return list(missing)
