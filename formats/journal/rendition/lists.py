"""Numbers a list that continues another, and labels the items of one that has a `prefix-word`."""

from typing import Any

from lxml import etree

from .marks import MARK

_ROMAN = tuple(
    zip(
        ("m", "cm", "d", "cd", "c", "xc", "l", "xl", "x", "ix", "v", "iv", "i"),
        (1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1),
        strict=True,
    )
)


def mark_lists(root: Any) -> None:
    ends: dict[str, tuple[int, str]] = {}
    for each in root.iter("list", "def-list"):
        start, kind = ends.get(each.get("continued-from", "").strip(), (1, ""))
        kind, items = each.get("list-type", kind), list(each.iterchildren("list-item", "def-item"))
        each.set("list-type", kind)
        if each.get("id"):
            ends[each.get("id")] = (start + len(items), kind)
        if start > 1:
            each.set(f"{MARK}start", str(start))
        # HTML numbers neither definitions nor items with a word before the number.
        if (word := each.get("prefix-word", "")) or each.tag == "def-list":
            for number, item in enumerate(items, start):
                if item.find("label") is None and (text := f"{word} {_numeral(number, kind)}".strip()):
                    item.insert(0, label := etree.Element("label"))
                    label.text = text


def _numeral(number: int, kind: str) -> str:
    text = str(number) if kind == "order" else ""
    if kind.startswith("alpha-"):
        while number:
            number, rest = divmod(number - 1, 26)
            text = chr(ord("a") + rest) + text
    elif kind.startswith("roman-"):
        for letters, value in _ROMAN:
            times, number = divmod(number, value)
            text += letters * times
    return text.upper() if kind.endswith("-upper") else text
