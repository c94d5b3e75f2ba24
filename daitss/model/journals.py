"""How an article's files are marked, and a publisher's naming rules are written. Internal."""

import re

ARTICLE, REFERENCE = "daitss article", "daitss reference"
"""The schemes of the identifiers on an article's files. A depositor's MODS may have a plain `article`."""

ARTICLE_FIELDS = (
    *("title", "doi", "creator", "date", "journal", "issn", "volume", "issue"),
    *("first_page", "last_page", "publisher", "abstract"),
)
PLACEHOLDERS = ("stem", "doi", "doi_suffix", "volume", "issue", "first_page")


def field_rule(written: str) -> tuple[str, str]:
    """The field and the XPath of `doi = //meta/id`. Raises ValueError, with the remedy."""
    field, _, path = (each.strip() for each in written.partition("="))
    if field.lower() not in ARTICLE_FIELDS or not path:
        raise ValueError(f"{written!r} is not FIELD = XPATH. The fields are {', '.join(ARTICLE_FIELDS)}.")
    from lxml import etree

    try:
        etree.Element("article").xpath(path)
    except etree.XPathError as error:
        raise ValueError(f"{path!r} is not XPath 1.0: {error}. Write its names without prefixes.") from error
    return field.lower(), path


def reference_rule(written: str) -> tuple[re.Pattern[str], str]:
    r"""The two halves of `fig:(\d+) -> art/f\1.*`. Raises ValueError, with the remedy."""
    reference, _, files = (each.strip() for each in written.rpartition("->"))
    if not (reference and files):
        raise ValueError(rf"{written!r} is not REFERENCE -> FILES. Write one such as 'fig:(\d+) -> f\1.*'.")
    try:
        pattern = re.compile(reference)
        pattern.sub(files, "")
    except (re.error, IndexError) as error:
        raise ValueError(f"{written!r} is not a regular expression and its replacement: {error}.") from error
    return pattern, files


def check_file_pattern(written: str) -> None:
    try:
        names_the_article = written.format_map(dict.fromkeys(PLACEHOLDERS, "")) != written
    except (KeyError, ValueError, IndexError, AttributeError):
        names_the_article = False
    if not names_the_article:
        known = ", ".join(f"{{{each}}}" for each in PLACEHOLDERS)
        raise ValueError(f"{written!r} must tell one article's files from another's, with some of {known}.")
