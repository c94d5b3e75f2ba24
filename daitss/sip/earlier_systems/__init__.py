"""Other repositories' AIPs, one module each. `base.EarlierSystem` is their interface.

Such an AIP is a bag or a METS package, and is read as one. This adds what only its maker's habits tell: its
identifier, which events concern which files, which files are derivatives, and which checksums are current.
"""

from collections.abc import Sequence

from daitss.sip.files.listing import Listing

from .archivematica import Archivematica
from .base import EarlierSystem
from .daitss2 import Daitss2
from .eark import Eark, EarkSip
from .exported import Exported
from .roda import Roda

__all__ = ["SYSTEMS", "EarlierSystem", "earlier_system_of"]

# The first that recognises a package has it. RODA's AIPs and our own exports may be E-ARK packages too.
SYSTEMS: tuple[type[EarlierSystem], ...] = (Exported, Archivematica, Roda, Daitss2, Eark)


def earlier_system_of(listing: Listing, names: Sequence[str], offered: bool = False) -> EarlierSystem | None:
    """With `offered`, someone has said that it is a holding of another repository, even if it is a SIP."""
    kinds: Sequence[type[EarlierSystem]] = (*SYSTEMS, EarkSip) if offered else SYSTEMS
    for kind in kinds:
        if found := kind.recognise(listing, names):
            return found
    return None
