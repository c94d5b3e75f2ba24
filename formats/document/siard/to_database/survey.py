"""What a table's values need of their columns. Writers often state a type that is too small."""

import codecs
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from daitss.model import Refused

from ..from_sqlite.column_types import LITERALS, as_literal, from_literal
from ..metadata import Table
from ..reading import Absent, LargeObject, Reader
from .values import TEXTS, Family, SqlType, Unusual, fits_a_single, normal, sql_type

_SURE_DIGITS = 15
"""A double holds any decimal number of this many digits."""


@dataclass
class Needs:
    type: SqlType
    are_literals: bool
    """Whether each value is an SQLite literal, as `from_sqlite` writes a column of mixed types."""
    has_nulls: bool = False
    unusual: str | None = None
    """A value that only text can hold."""
    has_nul: bool = False
    is_unicode: bool = True
    has_files: bool = False
    characters: int = 0
    bits: int = 0
    """Of an integer, with its sign."""
    whole_digits: int = 0
    fraction_digits: int = 0
    """Of a number, or of seconds."""
    fits_a_double: bool = True
    has_nan: bool = False
    fits_a_single: bool = True

    def add(self, text: str) -> None:
        family = self.type.family
        if family in TEXTS:
            self._add_text(text)
            return
        try:
            value = normal(family, text)
        except Unusual:
            self.unusual = text
            return
        if family in (Family.REAL, Family.DOUBLE):
            self.has_nan |= value == "nan"
            if family is Family.REAL and self.fits_a_single:
                self.fits_a_single = fits_a_single(value)
        elif family is Family.INTEGER:
            number = int(value)
            self.bits = max(self.bits, (~number if number < 0 else number).bit_length() + 1)
        elif family is Family.DECIMAL:
            self._add_decimal(value)
        elif "." in value:
            self.fraction_digits = max(
                self.fraction_digits, len(value.partition(".")[2].split("+")[0].split("-")[0])
            )

    def _add_decimal(self, value: str) -> None:
        whole, _, fraction = value.lstrip("-0").partition(".")
        fraction = fraction.rstrip("0")
        self.whole_digits = max(self.whole_digits, len(whole))
        self.fraction_digits = max(self.fraction_digits, len(fraction))
        if len(whole) + len(fraction) > _SURE_DIGITS:
            exact = Decimal(value)
            self.fits_a_double &= exact == Decimal(repr(float(value))) if fraction else abs(exact) < 2**63

    def _add_text(self, text: str) -> None:
        self.characters = max(self.characters, len(text))
        self.has_nul |= "\0" in text
        if not text.isascii():
            try:
                text.encode()
            except UnicodeError:
                self.is_unicode = False
        if self.are_literals:
            self.are_literals = False
            with suppress(ValueError, IndexError):
                value = from_literal(text)
                fits = not isinstance(value, int) or -(2**63) <= value < 2**63
                self.are_literals = (
                    fits and as_literal(value) == text and not text.startswith(("CAST", "nan"))
                )

    def add_file(self, value: LargeObject) -> None:
        """Reading it verifies its digest."""
        self.has_files, self.are_literals = True, False
        if self.type.family not in (*TEXTS, Family.BINARY):
            raise ValueError
        decoder = codecs.getincrementaldecoder("utf-8")()
        for block in value.blocks():
            if self.type.family in TEXTS:
                self.has_nul |= b"\0" in block
                try:
                    decoder.decode(block)
                except UnicodeError:
                    self.is_unicode = False
        self.is_unicode &= not decoder.getstate()[0]


def survey(reader: Reader, table: Table) -> list[Needs]:
    needs = [Needs(sql_type(column), LITERALS in column.description) for column in table.columns]
    count = 0
    for count, row in enumerate(reader.rows(table), 1):
        for column, need, value in zip(table.columns, needs, row, strict=True):
            try:
                if isinstance(value, str):
                    need.add(value)
                elif value is None:
                    need.has_nulls = True
                elif isinstance(value, LargeObject):
                    need.add_file(value)
                elif isinstance(value, Absent):
                    raise Refused(
                        f"{value.file}, a value of {table.name}.{column.name}, is not in the file. If large "
                        "objects came with it, put their folder beside it."
                    )
            except ValueError:
                shown = repr(value[:40]) if isinstance(value, str) else "a file"
                raise Refused(
                    f"The file is not valid: row {count:,} of {table.name} has {shown} in {column.name}, "
                    f"which is {need.type.name}. Ask its maker for a sound one."
                ) from None
    if count != table.rows:
        raise Refused(
            f"The file is not valid: {table.name} has {count:,} rows, and the metadata says {table.rows:,}. "
            "Ask its maker for a sound one."
        )
    return needs
