"""Writes the records that make a package's files a BagIt bag or an E-ARK AIP.

The same package and `Contents` always give the same bytes, which is how an export is known to be up to date.
"""

from pathlib import Path

from daitss.model import Package
from daitss.model.export import ExportFormat

from . import bag, eark, records
from .contents import Contents

RECORDS = frozenset((*records.PATHS, *bag.PATHS, *eark.PATHS))
"""Every file that an export may have beside the package's own."""


def write_records(package: Package, contents: Contents, folder: Path) -> None:
    """The package's files need not be in `folder`, since their digests are known."""
    records.write(package, contents, folder)
    (bag if contents.format is ExportFormat.BAGIT else eark).write(package, contents, folder)
