"""An article's JATS as one HTML page, which reads from a DIP on disk with no script and no network.

Nothing of the publisher's markup is copied to the page. The stylesheets write every element and attribute
themselves, and take addresses and formulas only from marks that the code here has made (see `marks`).
"""

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from lxml import etree

from daitss.model import Finding, Severity
from daitss.plugin import Conversion, PackageFile, TransformationFailed

from ...text.html import Html
from ..stylesheet import Stylesheet
from . import marks
from .figures import Figures
from .formulas import choose_forms
from .lists import mark_lists
from .styles import mark_styles

_HERE = Path(__file__).absolute().parent
# HTML, "Preprocessing the input stream": XML allows these, and HTML does not.
_NOT_IN_HTML = re.compile("[\x7f-\x9f\ufdd0-\ufdef]")


def render(jats: Any, made: Conversion, package: Sequence[PackageFile], seconds: float) -> Conversion:
    """Add to `made` the page, its styles, and a copy of each figure that a browser cannot show as it is."""
    root, folder = deepcopy(jats), made.main.parent
    marks.clear(root)
    figures = Figures(package, folder, seconds)
    choose_forms(root, figures)
    figures.mark(root)
    marks.mark_links(root, {file.url for file in package})
    mark_lists(root)
    marks.mark_floats(root)
    rules = mark_styles(root)
    result, _ = Stylesheet.named(str(_HERE / "page.xsl")).apply(root)
    text = etree.tostring(result.getroot(), method="html", encoding="unicode", doctype="<!DOCTYPE html>")
    page = folder / Conversion.RENDITION
    page.write_text(_NOT_IN_HTML.sub("\ufffd", text) + "\n", "utf-8")
    _require_sound(page)
    styles = page.with_suffix(".css")
    styles.write_text((_HERE / "page.css").read_text("utf-8") + rules, "utf-8")
    parts = (page, styles, *(folder / name for name in figures.copies))
    return replace(made, parts=parts, notes=(*made.notes, *figures.notes), copies=figures.copies)


def _require_sound(page: Path) -> None:
    """The archive would refuse an unsound page, and the JATS with it."""
    grave = (Severity.FATAL, Severity.ERROR, Severity.UNCHECKED)
    for seen in Html(page).parse():
        if isinstance(seen, Finding) and seen.severity in grave:
            raise TransformationFailed(seen.message)
