"""Reads TOML as people save it, and names a wrong key or value with the nearest right one."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from ..model import UsageError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY = re.compile("[\udc80-\udcff]")
# Western words have an accent here and there; other scripts are nothing but such bytes.
_NOT_WESTERN = re.compile("[\udc80-\udcff][^\x00-\x7f]{3}")


def suggestion(wrong: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest right word, or else all of them."""
    known = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(wrong).casefold(), known, n=1)
    if nearest:
        return f"Did you mean {known[nearest[0]]!r}?"
    return f"Choose from: {', '.join(known.values())}." if known else "There are none yet."


class Section(BaseModel):
    """A TOML table. Keys and fixed words may be in any case. A field's description documents it."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        str_strip_whitespace=True,
        hide_input_in_errors=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _as_people_write_it(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        clean, faults = {}, []
        for written, value in table.items():
            key = written.strip().lower().replace("-", "_")
            field = cls.model_fields.get(key)
            if field is None and cls.model_config["extra"] == "forbid":
                faults.append(f"{written!r} is not a known key. {suggestion(key, cls.model_fields)}")
            elif field and get_origin(field.annotation) is Literal:
                value, words = str(value).strip().lower(), get_args(field.annotation)
                if value not in words:
                    faults.append(f"{key} cannot be {value!r}. {suggestion(value, words)}")
            elif field and get_origin(field.annotation) is tuple and isinstance(value, str):
                value = (value,) if value else ()
            clean[key] = value
        if faults:
            raise ValueError(" ".join(faults))
        return clean


S = TypeVar("S", bound=Section)


def _decoded(raw: bytes) -> str:
    """By byte-order mark, else as UTF-16 if it looks so, else as UTF-8. Stray bytes stay as surrogates."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode("utf-8-sig", "surrogateescape")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def decode_text(raw: bytes) -> str:
    """Text in any Unicode encoding. Bytes that fit none are taken as Windows-1252."""
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), _decoded(raw))


def _unambiguous_text(path: Path) -> str:
    raw = path.read_bytes()
    for number, line in enumerate(_decoded(raw).split("\n"), 1):
        if _NOT_WESTERN.search(line) and not line.lstrip().startswith("#"):
            raise UsageError(
                f"{path}, line {number}, is in a code page that cannot be told. Save it as UTF-8."
            )
    return decode_text(raw)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_unambiguous_text(path))
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}.") from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(
            f'{path} is not valid TOML: {error}. Write each setting as key = "value", in straight quotes.'
        ) from error


def typed_value(text: str) -> Any:
    """A value typed on a command line or in the environment: a TOML list or table, else the text."""
    if text.lstrip().startswith(("[", "{")):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            pass
    return text


def validated(kind: type[S], table: Mapping[str, Any], source: object) -> S:
    """Check a table against its section, and name every fault at once."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        lines = (
            f"{'.'.join(map(str, fault['loc'])) or 'top level'}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        )
        raise UsageError("\n  ".join([f"{source} needs correcting:", *lines])) from None
