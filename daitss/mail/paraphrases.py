"""Rewrites the everyday ways of asking for something as the desk's commands.

Each needs an IEID, a collection or a kind of report, so prose about other things is left alone. A wrong guess
costs little, since the sender is shown what was understood before anything is done.
"""

import re

from daitss.access.reports.reports import Kind
from daitss.workflows.preprocessing.intake import IEID

from .collections import KIND

_WISH = r"""(?:please,?\ |kindly\ )?
    (?: (?:could|can|may)\ (?:i|we)\ (?:please\ )?(?:have|get|request)
      | (?:(?:could|can|would)\ you\ (?:please\ )?)?(?:send|make|prepare|provide|run)(?:\ (?:me|us))?
      | (?:i|we)(?:['’]d\ like|\ would\ like|\ want|\ need)(?:\ to\ (?:request|have|get|order))?
      | (?:(?:i\ am|we\ are)\ )?request(?:ing)? )\ """
_PACKAGES = rf"(?P<rest>(?:packages?\ )?{IEID.pattern}.*)"
_COLLECTION = rf"(?P<rest>[^.!?]{{0,200}}\b{KIND}\b.*)"
_TOPICS = {"dip": "disseminate", "dissemination": "disseminate", "withdrawal": "withdraw", "status": "status"}
_TOPIC = rf"(?P<topic>{'|'.join(_TOPICS)})"

_FOR_A_COPY, _FOR_A_COLLECTION, _FOR_A_REPORT, *_BY_TOPIC = (
    re.compile(pattern, re.IGNORECASE | re.VERBOSE)
    for pattern in (
        # "We need IEID" may go on with "withdrawn", so only "send" will do without naming what is wanted.
        rf"(?:{_WISH}(?:(?:an?|the)\ )?(?:dips?|cop(?:y|ies)|dissemination)\ (?:of|for)"
        rf"|(?:(?:could|can|would)\ you\ )?(?:please,?\ )?send\ (?:me|us))\ {_PACKAGES}",
        rf"(?:(?:{_WISH})?(?:(?:an?|the|all|all\ the)\ )?(?:dips?|dissemination)(?:\ request)?\ (?:of|for)"
        rf"|{_WISH}(?:(?:an?|the)\ )?cop(?:y|ies)\ of|(?:(?:could|can|would)\ you\ )?(?:please,?\ )?"
        rf"send\ (?:me|us)(?!.*\breports?\b))\ {_COLLECTION}",
        rf"(?:{_WISH}(?:(?:an?|the|our)\ )?)?(?P<kind>{'|'.join(Kind)})\ report(?P<rest>[.?]?|,?\ please.?"
        r"|\ (?:for|of|from|since)\ .*)",
        rf"{_TOPIC}\ request(?:\ for|\ of|:|\ [-–—])?\ {_PACKAGES}",
        rf"request\ for\ (?:an?\ )?{_TOPIC}(?:\ for|\ of|:|\ [-–—])?\ {_PACKAGES}",
        rf"(?P<rest>{IEID.pattern})(?::|\ [-–—])?\ {_TOPIC}(?:\ request)?(?:,?\ please)?[.?]?",
    )
)
_AS_DIPS = r"(?i) as (a )?dips?\b"


def as_command(line: str) -> str:
    """The command that a line amounts to, or else the line."""
    if found := _FOR_A_COPY.fullmatch(line) or _FOR_A_COLLECTION.fullmatch(line):
        return f"disseminate {re.sub(_AS_DIPS, '', found['rest'])}"
    if found := _FOR_A_REPORT.fullmatch(line):
        return f"report {found['kind']}{found['rest']}"
    found = next(filter(None, (pattern.fullmatch(line) for pattern in _BY_TOPIC)), None)
    return f"{_TOPICS[found['topic'].lower()]} {found['rest']}" if found else line
