"""Files that have text in them, and searches for it."""

import io

import pikepdf

from daitss.access.holdings import search
from daitss.catalog.holdings.search import Order, Selection


def pdf_of(*pages):
    """Each page is a string of lines."""
    document, saved = pikepdf.new(), io.BytesIO()
    name = pikepdf.Name
    font = pikepdf.Dictionary(
        Type=name.Font, Subtype=name.Type1, BaseFont=name.Helvetica, Encoding=name.WinAnsiEncoding
    )
    for text in pages:
        page = document.add_blank_page()
        page.Resources = pikepdf.Dictionary(Font=pikepdf.Dictionary(F=font))
        lines = b"".join(b"(%s) Tj T* " % line.encode("cp1252") for line in text.splitlines())
        page.Contents = document.make_stream(b"BT /F 12 Tf 14 TL 72 700 Td %s ET" % lines)
    document.save(saved)
    return saved.getvalue()


def index(site):
    for _ in search.catch_up(site.actor, Selection()):
        pass


def hits(actor, words, order=Order.NEWEST, **more):
    """A page of them. The query for all of them is another, and must agree."""
    wanted = Selection(text=words, **more)
    page = search.page_of_hits(actor, wanted, 0, 100, None, order)
    assert {hit.holding.ieid for hit in page} == {hit.holding.ieid for hit in search.all_hits(actor, wanted)}
    return page


def found(actor, words, **more):
    return [hit.holding.ieid for hit in hits(actor, words, **more)]
