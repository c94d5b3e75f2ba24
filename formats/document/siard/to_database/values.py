"""SQL:2008 types as their writers spell them, and the one form in which a value of each is loaded."""

import math
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from enum import Enum

from ..metadata import Column
from ..reading import is_binary


class Family(Enum):
    """Each value is the pattern of its types' names, and the first that matches applies."""

    INTEGER = r"(SMALL|BIG)?INT(EGER)?"
    DECIMAL = r"NUMERIC|DEC(IMAL)?"
    REAL = r"REAL"
    DOUBLE = r"DOUBLE( PRECISION)?|FLOAT"
    BOOLEAN = r"BOOLEAN"
    DATE = r"DATE"
    TIME = r"TIME( WITHOUT TIME ZONE)?"
    ZONED_TIME = r"TIME WITH TIME ZONE"
    TIMESTAMP = r"TIMESTAMP( WITHOUT TIME ZONE)?"
    ZONED_TIMESTAMP = r"TIMESTAMP WITH TIME ZONE"
    CHAR = r"(NATIONAL |N)?CHAR(ACTER)?"
    VARCHAR = r"(NATIONAL |N)?(CHAR(ACTER)? VARYING|VARCHAR)"
    TEXT = r"(NATIONAL |N)?(CHAR(ACTER)? LARGE OBJECT|CLOB)"
    BINARY = r"BLOB"

    # Enum's own is written in Python, and this is asked for several times for each cell.
    __hash__ = object.__hash__


TEXTS = frozenset({Family.CHAR, Family.VARCHAR, Family.TEXT})
HASHED = TEXTS | {Family.BINARY}
_SIZES = re.compile(r"\(\s*([0-9]{1,10})\s*(?:,\s*([0-9]{1,10})\s*)?[KMG]?\s*\)")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")
_NOT_FINITE = re.compile(r"[+-]?(inf|infinity)|nan", re.IGNORECASE)
_MOMENT = re.compile(
    r"(-?[0-9]{4,}-[0-9]{2}-[0-9]{2})?[T ]?(?:([0-9]{2}:[0-9]{2}:[0-9]{2})(?:\.([0-9]*))?)?"
    r"(Z|[+-][0-9]{2}(?::[0-9]{2})?)?"
)
_UTC_ZONES = (None, "Z", "+00", "+00:00", "-00:00")
_TRUTHS = {"true": "true", "1": "true", "false": "false", "0": "false"}


class Unusual(Exception):
    """The value is sound in XML, but is beyond what a database's type of this family holds."""


@dataclass(frozen=True)
class SqlType:
    family: Family
    name: str
    """Without its sizes. Empty if it is of no family, and so is loaded as text."""
    size: int | None = None
    scale: int = 0


def sql_type(column: Column) -> SqlType:
    if is_binary(column):
        return SqlType(Family.BINARY, "BLOB")
    stated = (column.type or column.base_type).upper()
    sizes, name = _SIZES.search(stated), " ".join(_SIZES.sub(" ", stated).split())
    family = next((each for each in Family if re.fullmatch(each.value, name)), None)
    if not family:
        return SqlType(Family.TEXT, "")
    return SqlType(family, name, int(sizes[1]) if sizes else None, int(sizes[2] or 0) if sizes else 0)


def normal(family: Family, text: str) -> str:
    """Raises ValueError if the text is no value of the family, or else perhaps `Unusual`."""
    return _NORMAL[family](text.strip())


def compared(family: Family, text: str) -> str:
    """A normal value, less what databases may differ in: zeros that add nothing, and digits beyond a REAL."""
    if family is Family.DECIMAL:
        text = text.rstrip("0").rstrip(".") if "." in text else text
        return "0" if text == "-0" else text
    if family is Family.REAL:
        return repr(as_single(float(text)) + 0.0)
    return repr(float(text) + 0.0) if family is Family.DOUBLE else text


def as_single(number: float) -> float:
    try:
        return float(struct.unpack("f", struct.pack("f", number))[0])
    except OverflowError:
        return math.copysign(math.inf, number)


def fits_a_single(text: str) -> bool:
    """Whether a normal value keeps every digit that it states in four bytes."""
    if not math.isfinite(number := float(text)):
        return True
    digits = len(text.partition("e")[0].replace(".", "").strip("-0"))
    return float(f"{as_single(number):.{digits}g}") == number


def _decimal(text: str) -> str:
    if _PLAIN_NUMBER.fullmatch(text):
        return text
    if _NUMBER.fullmatch(text):
        return format(Decimal(text), "f")
    raise Unusual if _NOT_FINITE.fullmatch(text) else ValueError


def _integer(text: str) -> str:
    whole, _, fraction = _decimal(text).partition(".")
    if fraction.strip("0"):
        raise ValueError
    return "0" if whole == "-0" else whole


def _floating(text: str, narrowed: Callable[[float], float] = float) -> str:
    if _NOT_FINITE.fullmatch(text):
        return repr(float(text))
    if not _NUMBER.fullmatch(text):
        raise ValueError
    held = narrowed(float(text))
    if math.isinf(held) or (not held and Decimal(text)):
        raise Unusual
    return repr(float(text))


def _boolean(text: str) -> str:
    if text.lower() not in _TRUTHS:
        raise ValueError
    return _TRUTHS[text.lower()]


def _parts(text: str) -> tuple[str, str, str, str]:
    """Its day, its time to the second, its fraction with the point, and its zone unless that is UTC."""
    found = _MOMENT.fullmatch(text)
    if not found or not (found[1] or found[2]):
        raise ValueError
    day, clock, digits, zone = found.groups()
    fraction = f".{digits or ''}".rstrip("0").rstrip(".")
    return day or "", clock or "", fraction, "" if zone in _UTC_ZONES else (zone + ":00")[:6]


def _date(text: str) -> str:
    day, clock, fraction, _ = _parts(text)
    try:
        if clock.strip("0:") or fraction:
            raise Unusual
        return date.fromisoformat(day).isoformat()
    except ValueError:
        raise Unusual from None


def _time(text: str, is_zoned: bool = False) -> str:
    day, clock, fraction, zone = _parts(text)
    try:
        time.fromisoformat(clock + zone)
    except ValueError:
        raise Unusual from None
    if day or (zone and not is_zoned):
        raise Unusual
    return clock + fraction + ((zone or "+00:00") if is_zoned else "")


def _timestamp(text: str, ending: str = "") -> str:
    """SIARD's times are in UTC, so one that has an offset is brought to that."""
    day, clock, fraction, zone = _parts(text)
    whole = f"{day} {clock or '00:00:00'}"
    try:
        moment = datetime.fromisoformat(whole + zone)
        return (str(moment.astimezone(UTC))[:19] if zone else whole) + fraction + ending
    except (ValueError, OverflowError):
        raise Unusual from None


_NORMAL: dict[Family, Callable[[str], str]] = {
    Family.INTEGER: _integer,
    Family.DECIMAL: _decimal,
    Family.REAL: lambda text: _floating(text, as_single),
    Family.DOUBLE: _floating,
    Family.BOOLEAN: _boolean,
    Family.DATE: _date,
    Family.TIME: _time,
    Family.ZONED_TIME: lambda text: _time(text, is_zoned=True),
    Family.TIMESTAMP: _timestamp,
    Family.ZONED_TIMESTAMP: lambda text: _timestamp(text, "+00:00"),
}
