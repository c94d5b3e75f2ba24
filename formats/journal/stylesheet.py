"""Finds a stylesheet with all that it includes, and runs it so that it can reach nothing else."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from lxml import etree

from daitss.model import UsageError
from daitss.plugin import TransformationFailed

BUILT_IN = Path(__file__).with_name("stylesheets").absolute()
_OURS = "daitss:"
"""An operator's stylesheet imports one of ours as `daitss:nlm-to-jats.xsl`."""
_XSL = "{http://www.w3.org/1999/XSL/Transform}"
# Reading is left to `_Includes`, so that `document('')` works. Everything else is denied outright.
_ACCESS = etree.XSLTAccessControl(
    read_file=True, write_file=False, create_dir=False, read_network=False, write_network=False
)


@dataclass(frozen=True)
class Stylesheet:
    contents: Mapping[Path, bytes]
    """The stylesheet itself, and then all that it includes or imports."""

    @classmethod
    def named(cls, name: str) -> "Stylesheet":
        """`name` is a full path, or that of one of ours. Raises UsageError if it cannot be used."""
        path = Path(name) if os.path.isabs(name) else BUILT_IN / name.removeprefix(_OURS)
        if not path.is_file():
            ours = ", ".join(sorted(each.name for each in BUILT_IN.glob("*-to-jats.xsl")))
            wrong = f"There is no stylesheet {name!r}." if name else "The option `stylesheet` is missing."
            raise UsageError(f"{wrong} Name a file in the plan's folder, or one of the archive's: {ours}.")
        paths, contents = [Path(os.path.normpath(path))], {}
        for each in paths:
            try:
                contents[each] = each.read_bytes()
            except OSError as error:
                raise UsageError(f"The stylesheet {each} cannot be read: {error.strerror}.") from error
            paths += [part for part in _included(each, contents[each]) if part not in paths]
        _compiled(tuple(contents.items()))
        return cls(contents)

    @property
    def is_ours(self) -> bool:
        return all(path.is_relative_to(BUILT_IN) for path in self.contents)

    @property
    def builds_on_ours(self) -> bool:
        return any(path.is_relative_to(BUILT_IN) for path in self.contents)

    def names(self) -> set[str]:
        """Every name that its patterns and expressions mention."""
        roots = (etree.fromstring(content, _parser()) for content in self.contents.values())
        stated = (value for root in roots for value in root.xpath("//@match | //@select | //@test"))
        return {name for value in stated for name in re.findall(r"[\w.-]+", value)}

    def apply(self, tree: Any) -> tuple[Any, list[str]]:
        """The result, and what the stylesheet said through `xsl:message`."""
        transform = _compiled(tuple(self.contents.items()))
        try:
            result = transform(tree)
        except etree.XSLTError as error:
            raise TransformationFailed(
                f"The stylesheet stopped: {_said(transform.error_log, error)}"
            ) from error
        if result.getroot() is None:
            raise TransformationFailed("The stylesheet made no XML of it. Is it written for this DTD?")
        return result, list(dict.fromkeys(entry.message.strip() for entry in transform.error_log))


def _parser() -> Any:
    return etree.XMLParser(no_network=True, resolve_entities="internal")


@lru_cache(maxsize=64)
def _included(path: Path, content: bytes) -> list[Path]:
    try:
        root = etree.fromstring(content, _parser())
    except etree.XMLSyntaxError as error:
        raise UsageError(f"The stylesheet {path} is not well-formed: {error.msg}.") from error
    found = []
    for link in root.iterchildren(f"{_XSL}include", f"{_XSL}import"):
        href = link.get("href", "")
        if href.startswith(_OURS):
            found.append(BUILT_IN / href.removeprefix(_OURS))
        elif re.match(r"[A-Za-z][\w+.-]*:|//", href):
            raise UsageError(
                f"{path} includes {href}, and nothing is fetched. Name a file that is beside it."
            )
        else:
            found.append(Path(os.path.normpath(path.parent / unquote(href))))
    return found


class _Includes(etree.Resolver):  # type: ignore[misc]
    def __init__(self, contents: Mapping[Path, bytes]) -> None:
        self._contents = contents

    def resolve(self, url: str, public_id: str | None, context: Any) -> Any:
        path = BUILT_IN / url.removeprefix(_OURS) if url.startswith(_OURS) else Path(unquote(url))
        if path not in self._contents:
            # Returning nothing would have libxslt open the file itself.
            raise TransformationFailed(f"A stylesheet may read only what it includes, and not {path.name}.")
        return self.resolve_string(self._contents[path], context, base_url=quote(str(path)))


@lru_cache(maxsize=8)
def _compiled(contents: tuple[tuple[Path, bytes], ...]) -> Any:
    (path, content), parser = contents[0], _parser()
    parser.resolvers.add(_Includes(dict(contents)))
    root = etree.fromstring(content, parser, base_url=quote(str(path)))
    try:
        return etree.XSLT(root, access_control=_ACCESS)
    except etree.XSLTError as error:
        said = _said(error.error_log, error)
        raise UsageError(f"The stylesheet {path} is not XSLT 1.0 that can be run: {said}") from error


def _said(log: Any, error: Exception) -> str:
    messages = [entry.message.strip() for entry in log][-3:]
    return "; ".join(dict.fromkeys([*messages, str(error).strip()]))
