"""The files that an article's references and names mean."""

import fnmatch
import posixpath
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from urllib.parse import unquote

from daitss.config.deposits import Profile
from daitss.model.journals import reference_rule
from daitss.sip.files.listing import is_litter

from .articles import Article
from .references import Reference

_PICTURES = {".tif", ".tiff", ".jpg", ".jpeg", ".gif", ".png", ".eps", ".svg", ".bmp", ".jp2", ".sml"}
_SCHEMAS = (".dtd", ".ent", ".mod", ".xsd", ".elm")
_OJS = re.compile(r"(\d+)-(?:[^-\d]+-)?\d+-\d+-(?:\d+-\d{8}|[A-Z]{2})\b")
_SHORTEST_NAME = 4
_SHORTEST_TAIL = 8


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def is_distinctive(name: str) -> bool:
    """Whether a file that begins with it is surely that article's. `main` and `1` are anybody's."""
    return len(name) >= _SHORTEST_NAME and any(map(str.isdigit, name))


def names_of(stem: str, doi: str, pii: str = "") -> set[str]:
    """What publishers call an article in the names of its files and folders."""
    suffix = doi.partition("/")[2]
    spelt = [stem, suffix.rpartition("/")[2], doi.replace("/", "_"), re.sub(r"\W", "", pii)]
    # PLOS has journal.pone.0012345.xml beside pone.0012345.pdf.
    spelt += (each.removeprefix("journal.") for each in (stem, suffix))
    return {folded(each) for each in spelt if is_distinctive(each)}


def submission_in(name: str) -> list[str]:
    """Open Journal Systems begins the name of each file with the number of its submission."""
    return [f"{found[1]}-"] if (found := _OJS.match(name)) else []


def beginnings(name: str) -> Iterator[str]:
    """The longest first. `a12` begins `a12.pdf` and `a12fig1.tif`, but not `a123.pdf`."""
    name = folded(name)
    return (
        name[:end] for end in range(len(name), _SHORTEST_NAME - 1, -1) if not name[end : end + 1].isdigit()
    )


class FileIndex:
    def __init__(self, paths: Collection[str], profile: Profile) -> None:
        self._paths, self._exact = {folded(path): path for path in paths}, set(paths)
        self._by_name: dict[str, list[str]] = defaultdict(list)
        self._by_stem: dict[str, list[str]] = defaultdict(list)
        for path in sorted(self._exact):
            if not is_litter(path):
                name = folded(posixpath.basename(path))
                self._by_name[name].append(path)
                self._by_stem[posixpath.splitext(name)[0]].append(path)
        self._rules = [reference_rule(each) for each in profile.article_references]
        self._templates = profile.article_files

    def meant_by(
        self, reference: Reference, text: str, rank: Callable[[str], int] = lambda _: 0
    ) -> list[str]:
        """Several where one picture comes in several forms.

        `rank` is positive for a file that lies with this article, and negative if it lies with another.
        """
        name, folder = reference.name.replace("\\", "/"), posixpath.dirname(text)
        for pattern, replacement in self._rules:
            if found := pattern.fullmatch(reference.name):
                return _nearest(self._fitting(found.expand(replacement)), folder, name, rank)
        for spelling in dict.fromkeys((name, unquote(name))):
            path = posixpath.normpath(posixpath.join(folder, spelling))
            if exact := path if path in self._exact else self._paths.get(folded(path)):
                return [exact] if exact != text else []
        for namesakes in self._namesakes(name, reference.is_required):
            if nearest := _nearest([each for each in namesakes if each != text], folder, name, rank):
                return nearest
        return []

    def _namesakes(self, name: str, is_required: bool) -> Iterator[list[str]]:
        """From the surest reading of a name to the loosest."""
        last = folded(re.split(r"[/:=]", unquote(name).partition("#")[0].rstrip("/"))[-1])
        if not is_required:  # A link to another work must not capture a file that only resembles it.
            yield self._by_name.get(last, []) if "://" not in name or is_distinctive(last) else []
            return
        yield [*self._by_name.get(last, ()), *self._by_stem.get(last, ())]
        stem, suffix = posixpath.splitext(last)
        if suffix in _PICTURES:
            yield [each for each in self._by_stem.get(stem, ()) if _suffix(each) in _PICTURES]
        # An identifier, such as info:doi/10.1371/journal.pone.0012345.g001, ends in its file's name.
        while len(last := last.partition(".")[2]) >= _SHORTEST_TAIL:
            yield [*self._by_name.get(last, ()), *self._by_stem.get(last, ())]

    def named_by_profile(self, article: Article) -> list[str]:
        doi = article.fact("doi")
        known = {"stem": article.stem, "doi": doi, "doi_suffix": doi.rpartition("/")[2]}
        known |= {field: article.fact(field) for field in ("volume", "issue", "first_page")}
        escaped = {name: re.sub(r"([*?[])", r"[\1]", value) for name, value in known.items() if value}
        usable = (each for each in self._templates if set(re.findall(r"{(\w+)}", each)) <= escaped.keys())
        return [path for each in usable for path in self._fitting(each.format_map(escaped))]

    def _fitting(self, pattern: str) -> list[str]:
        """A pattern fits the end of a path, so that it holds whatever folders are around the delivery."""
        pattern = folded(pattern)
        fits = re.compile(f"(.*/)?{fnmatch.translate(pattern)}", re.DOTALL).match
        name = posixpath.basename(pattern)
        among = self._exact if re.search(r"[*?[]", name) else self._by_name.get(name, ())
        return sorted(path for path in among if fits(folded(path)))

    def dtd_of(self, article: Article) -> list[str]:
        """The DTD that came with the delivery, with the modules and entity sets that lie in its folder."""
        name = folded(posixpath.basename(article.system_id))
        found = _nearest(self._by_name.get(name, []), posixpath.dirname(article.path), name, lambda _: 0)
        if not found:
            return []
        folder = f"{posixpath.dirname(found[0])}/".lstrip("/")
        return [path for path in self._exact if path.startswith(folder) and _suffix(path) in _SCHEMAS]


def _suffix(path: str) -> str:
    return posixpath.splitext(path)[1].lower()


def _nearest(paths: list[str], folder: str, written: str, rank: Callable[[str], int]) -> list[str]:
    around = {*folded(folder).split("/"), *folded(written).split("/")[:-1]}
    scores = {
        path: (own, len(around.intersection(folded(path).split("/")[:-1])))
        for path in paths
        if (own := rank(path)) >= 0
    }
    best = max(scores.values(), default=None)
    return [path for path, score in scores.items() if score == best]
