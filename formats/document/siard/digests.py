"""The digest of a table, which does not depend on the order of its rows. A server can work it out in SQL."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

from .metadata import Column
from .reading import Absent, LargeObject, Value

NULL = "N"
METHOD = (
    "Each value is written as text: NULL as N, text and binary values as the SHA-256 of their bytes in "
    "hexadecimal (text in UTF-8), and any other as its cell has it. A row's values are joined by commas, and "
    "the SHA-256 of that is taken. Its first 15 hexadecimal digits are summed over the table's rows, and so "
    "are its next 15. The table's digest is the SHA-256 of its number of rows and those two sums, in decimal "
    "and joined by commas."
)


@dataclass
class TableDigest:
    rows: int = 0
    first: int = 0
    second: int = 0

    def add(self, forms: Iterable[str]) -> None:
        digits = hashlib.sha256(",".join(forms).encode(errors="surrogatepass")).hexdigest()
        self.rows += 1
        self.first += int(digits[:15], 16)
        self.second += int(digits[15:30], 16)

    def __str__(self) -> str:
        return hashlib.sha256(f"{self.rows},{self.first},{self.second}".encode()).hexdigest()


def is_hashed(column: Column) -> bool:
    """Of a column of our own export."""
    return column.type.startswith(("CHAR", "VARCHAR", "CLOB", "BLOB", "XML"))


def form_in_file(value: Value, hashing: bool) -> str:
    if value is None or isinstance(value, Absent):
        return NULL
    return value if isinstance(value, str) and not hashing else hashed(value)


def hashed(value: str | bytes | LargeObject) -> str:
    if not isinstance(value, LargeObject):
        data = value.encode(errors="surrogatepass") if isinstance(value, str) else value
        return hashlib.sha256(data).hexdigest()
    digest = hashlib.sha256()
    for block in value.blocks():
        digest.update(block)
    return digest.hexdigest()
