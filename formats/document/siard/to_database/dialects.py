"""The commonest differences between dialects of SQL. What is not translated is left for the target to refuse.

It works on SQL as `sql_text` marks it: with a space between each two tokens, and no strings or quoted names.
"""

import re
from collections.abc import Callable

from ..servers.urls import Engine

STRING = r"\x01\d+"
_SYNONYMS = {
    r"\b(now|getdate) \( \)|\bcurrent_timestamp \( (\d )?\)": "CURRENT_TIMESTAMP",
    r"\bcurdate \( \)": "CURRENT_DATE",
    r"\b(ifnull|nvl)(?= \()": "coalesce",
    r"\blcase(?= \()": "lower",
    r"\bucase(?= \()": "upper",
}
_PLAIN_TYPE = "(numeric|integer|bigint|real|double precision|date|jsonb?|uuid)"
# How PostgreSQL prints casts and IN lists.
_FOR_SQLITE = {
    r" :: (text|character varying|bpchar)\b(?! \()( \[ \])?": "",
    rf"({STRING}|\( [\d.]+ \)|NULL) :: {_PLAIN_TYPE}\b(?! [(\[])": r"\1",
    r"= ANY \( (\( )?ARRAY \[ ([^\[\]]*) \](?(1) \)) \)": r"IN ( \2 )",
    r"<> ALL \( (\( )?ARRAY \[ ([^\[\]]*) \](?(1) \)) \)": r"NOT IN ( \2 )",
    " !~~ ": " NOT LIKE ",
    " ~~ ": " LIKE ",
    r"\b(char|character)_length(?= \()": "length",
}
_AFTER_A_JOIN = ("join", "where", "group", "having", "order", "limit", "union")


def translated(marked: str, target: Engine, text_of: Callable[[str], str]) -> str:
    def number(found: re.Match[str]) -> str:
        text = text_of(found[1])
        return f"( {text} )" if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text) else found[0]

    marked = re.sub(rf"({STRING}) :: (numeric|integer|bigint|smallint)\b(?! [(\[])", number, marked)
    for pattern, replacement in (_SYNONYMS | (_FOR_SQLITE if target is Engine.SQLITE else {})).items():
        marked = re.sub(pattern, replacement, marked, flags=re.IGNORECASE)
    return marked


def with_cross_joins(marked: str) -> str:
    """MariaDB prints `FROM a, b` as a join with no condition, which others do not allow."""
    tokens = marked.split(" ")
    waiting: list[int | None] = [None]  # At each depth, the join that has had no condition yet.
    for place, token in enumerate([*tokens, ")"]):
        if token in (")", *_AFTER_A_JOIN) and (join := waiting[-1]) is not None:
            tokens[join], waiting[-1] = "cross join", None
        if token == "(":
            waiting.append(None)
        elif token == ")" and len(waiting) > 1:
            waiting.pop()
        elif token in ("on", "using"):
            waiting[-1] = None
        elif token == "join" and tokens[place - 1] not in ("cross", "natural", "left", "right"):
            waiting[-1] = place
    return " ".join(tokens)
