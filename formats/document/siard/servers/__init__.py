"""SIARD as the format of `daitss database`."""

from pathlib import Path

from daitss.plugin import DatabaseFormat, Transfer

from .urls import parse_url


class SiardDatabases(DatabaseFormat):
    def export(self, url: str, password: str | None, folder: Path, partial: bool) -> Transfer:
        from ..from_server import export
        from .connections import explained

        address = parse_url(url, password)
        with explained(address, "Nothing was exported."):
            return export(address, folder, partial)

    def restore(self, source: Path, url: str, password: str | None) -> Transfer:
        from ..to_database import restore
        from .connections import explained

        address = parse_url(url, password)
        with explained(address, "Nothing was loaded."):
            return restore(source, address)
