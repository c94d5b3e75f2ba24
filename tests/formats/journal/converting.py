"""Runs the XSLT transformation on one article, outside an archive."""

from dataclasses import dataclass

from daitss_formats.journal.transformation import Xslt
from lxml import etree, html

from daitss.schema_catalog import SchemaCatalog


@dataclass
class Converted:
    made: object
    comparisons: list

    @property
    def jats(self):
        return etree.parse(self.made.main).getroot()

    @property
    def page(self):
        return html.fromstring(self.made.parts[0].read_text())

    @property
    def unpreserved(self):
        return {each.property: each for each in self.comparisons if not each.preserved}


def convert(folder, article, schemas=None, **options):
    (source := folder / "source.xml").write_bytes(article)
    (out := folder / "out").mkdir(exist_ok=True)
    ours = "elsevier-to-jats.xsl" if b"item-info" in article else "nlm-to-jats.xsl"
    step = Xslt({"stylesheet": ours, **options})
    step.resolver = SchemaCatalog(schemas).resolver(folder)
    made = step.convert(source, out)
    return Converted(made, list(step.compare(source, made)))
