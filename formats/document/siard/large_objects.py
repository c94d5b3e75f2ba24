"""Cells whose value is in a file of its own, which they name with its length and digest (SIARD T_6.4-5)."""

import base64
import codecs
import hashlib
import posixpath
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from daitss.model import Finding

from ...findings import error, unchecked
from ..container import BLOCK, Container
from .metadata import Column, Database, Table

_OUTSIDE = re.compile(r"[A-Za-z][\w+.-]*:|/|\.\.")
ALGORITHMS = {"MD5": "md5", "SHA-1": "sha1", "SHA-256": "sha256", "SHA-512": "sha512"}
_DIGEST = re.compile(r"(?:(MD5)|SHA-?(1|256|512))[\s:=]*(.*)", re.IGNORECASE | re.DOTALL)


def stated_digest(cell: Any) -> tuple[str, str]:
    """The algorithm and the digest, or two empty strings. SIARD 2.0 has both in one attribute."""
    digest = (cell.get("digest") or cell.get("messageDigest", "")).strip()
    found = _DIGEST.fullmatch(digest) or _DIGEST.fullmatch(f"{cell.get('digestType', '').strip()} {digest}")
    if not found or not found[3]:
        return "", ""
    return "MD5" if found[1] else f"SHA-{found[2]}", found[3]


def check_large_object(
    container: Container, database: Database, table: Table, column: Column, cell: Any
) -> Iterator[Finding]:
    file = cell.get("file").strip().replace("\\", "/")
    name = next((name for name in places(table, column, file) if name in container.members), None)
    if name in container.readable:
        yield from _check_content(container, name, cell)
    elif name is None and (database.lob_folder or any(map(_OUTSIDE.match, (file, *column.lob_folders)))):
        # SIARD allows large objects outside the ZIP, but a validator is given only the one file.
        message = f"{table.name}.{column.name} has values in files outside this one, which were not read."
        yield unchecked("siard-lob-external", message)
    elif name is None:
        yield error("siard-lob-missing", f"{file}, a value of {table.name}.{column.name}, is missing.")


def places(table: Table, column: Column, file: str) -> Iterator[str]:
    """The versions of SIARD, and their writers, start from different folders."""
    own = column.lob_folders[:1]
    for folders in (
        (),
        *((folder,) for folder in column.lob_folders),
        *((*own, f) for f in column.lob_folders),
    ):
        for start in ("", table.folder, "content"):
            path = posixpath.normpath(posixpath.join(start, *folders, file))
            yield from (path, unquote(path))


def _check_content(container: Container, name: str, cell: Any) -> Iterator[Finding]:
    algorithm, stated = stated_digest(cell)
    digest = hashlib.new(ALGORITHMS.get(algorithm, "md5"), usedforsecurity=False)
    is_text, length = not name.endswith(".bin"), cell.get("length", "").strip()
    decoder, characters, units = codecs.getincrementaldecoder("utf-8")("replace"), 0, 0
    with container.archive.open(container.members[name]) as stream:
        while block := stream.read(BLOCK):
            digest.update(block)
            if is_text:
                text = decoder.decode(block)
                characters, units = characters + len(text), units + len(text.encode("utf-16-le")) // 2
    # A text's length is in characters, which some writers count in UTF-16 units or in bytes.
    lengths = (container.members[name].file_size, *((characters, units) if is_text else ()))
    if re.fullmatch(r"[0-9]{1,18}", length) and int(length) not in lengths:
        yield error("siard-lob-length", f"{name} does not have the length {length} that its cell gives.")
    # Writers give a digest in hexadecimal or in Base64.
    matches = stated.lower() == digest.hexdigest() or stated == base64.b64encode(digest.digest()).decode()
    if stated and algorithm in ALGORITHMS and not matches:
        yield error("siard-lob-digest", f"{name} does not have the {algorithm} digest that its cell gives.")
