"""`python -m daitss.catalog.prepare HOME`: the supervisor's check of the database, before work starts."""

import sys
from pathlib import Path

from ..config.addresses import database_url
from ..config.settings import load
from ..model import DaitssError, UsageError
from .connection import Catalog
from .schema import prepare

if __name__ == "__main__":
    try:
        prepare(Catalog(database_url(load(Path(sys.argv[1])))), upgrade="--upgrade" in sys.argv[2:])
    except DaitssError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
