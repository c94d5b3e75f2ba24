"""METSRights, in which DSpace's AIPs say who may read an item or a file, and from when."""

from datetime import timedelta

from daitss.model import RightsStatement
from daitss.model.rights import embargo, last_day_of
from daitss.sip.parsing.xml import Element, text_of

from .base import Metadata, Standard


class MetsRights(Standard):
    """It is not among `STANDARDS`, since its records stand apart from the descriptive ones."""

    name = "METSRights"

    def read_xml(self, record: Element) -> Metadata:
        for declaration in record.iter("{*}RightsDeclarationMD"):
            yield RightsStatement("other", text_of(declaration.find("{*}RightsDeclaration")))
            for public in declaration.iterfind("{*}Context[@CONTEXTCLASS='GENERAL PUBLIC']"):
                if (opens := last_day_of(public.get("start-date", ""))) and opens.year > 1:
                    yield embargo(f"Open to the public from {opens.isoformat()}.", opens - timedelta(days=1))
