"""What runs of each route have shown: real ones, from their events, and trials."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Double,
    ForeignKey,
    Select,
    Table,
    Text,
    false,
    func,
    select,
    true,
    union_all,
)
from sqlalchemy.dialects.postgresql import insert

from daitss.catalog.connection import Session
from daitss.catalog.tables import Time, column, events, files, metadata, packages, text_column
from daitss.model import PreservationLevel, printable
from daitss.model.plain_data import plain_data
from daitss.model.proof import CONVERSIONS, PROVED

from .format_counts import DEPOSITED

# One row for each file and route, so that trying the same file again adds no weight to it.
trials = Table(
    "trials",
    metadata,
    Column("ieid", Text, ForeignKey("packages.ieid", ondelete="CASCADE"), primary_key=True),
    Column("file", Text, primary_key=True),
    Column("route", Text, primary_key=True),
    column("passed", Boolean),
    column("failure", Text),
    column("seconds", Double),
    column("result_bytes", BigInteger),
    column("time", Time, "now()"),
    text_column("lacks"),
)


@plain_data
@dataclass(frozen=True)
class Trial:
    file: str
    route: str
    failure: str
    seconds: float
    result_bytes: int
    lacks: str = ""


@dataclass(frozen=True)
class Evidence:
    """One route's record with one format. Speed and size are of the runs that passed."""

    real_runs: int = 0
    trial_runs: int = 0
    passed: int = 0
    bytes_per_second: float | None = None
    """The median, so that a run on a busy machine counts for little."""
    size_ratio: float | None = None
    last_failure: str | None = None
    with_loss: int = 0
    """How many of those that passed lacked something that their plan accepts losing."""
    last_loss: str | None = None

    @property
    def runs(self) -> int:
        return self.real_runs + self.trial_runs


def add_trials(session: Session, ieid: str, tried: Sequence[Trial]) -> None:
    rows = [
        {**vars(trial), "ieid": ieid, "passed": not trial.failure, "failure": printable(trial.failure)}
        for trial in tried
    ]
    new = insert(trials)
    afresh = {part.name: new.excluded[part.name] for part in trials.c if not part.primary_key}
    if rows:
        session.execute(new.on_conflict_do_update(constraint=trials.primary_key, set_=afresh), rows)


def treated_as(format: str) -> ColumnElement[bool]:
    """Of files with a plan's PUIDs, those that it treats: no other format's validator has judged them."""
    return files.c.validator.in_((format, ""))


def _originals(format: str, puids: Collection[str]) -> list[ColumnElement[bool]]:
    return [files.c.puid.in_(puids), treated_as(format), files.c.role.in_(DEPOSITED)]


def _real_runs() -> Select[*tuple[Any, ...]]:
    """A run that a missing tool prevented has no `seconds`. Another repository's events prove nothing."""
    measures = events.c.measures
    return (
        select(
            measures["route"].as_string().label("route"),
            false().label("trial"),
            events.c.outcome.in_(PROVED).label("passed"),
            events.c.note.label("failure"),
            measures["seconds"].astext.cast(Double).label("seconds"),
            measures["result_bytes"].astext.cast(BigInteger).label("result_bytes"),
            events.c.time,
            files.c.size,
            func.coalesce(measures["lacks"].astext, "").label("lacks"),
        )
        .join_from(files, events, (events.c.ieid == files.c.ieid) & (events.c.files[1] == files.c.id))
        .where(events.c.type.in_(CONVERSIONS))
        .where(measures.has_key("seconds"), events.c.stated_in == "")
    )


def _trial_runs() -> Select[*tuple[Any, ...]]:
    trial = trials.c
    measured = (trial.passed, trial.failure, trial.seconds, trial.result_bytes, trial.time, files.c.size)
    same_file = (trial.ieid == files.c.ieid) & (trial.file == files.c.id)
    return select(trial.route, true(), *measured, trial.lacks).join_from(files, trials, same_file)


def by_route(session: Session, format: str, puids: Collection[str]) -> dict[str, Evidence]:
    """By the route's label, so a transformation's new version starts with no evidence."""
    run = union_all(*(runs.where(*_originals(format, puids)) for runs in (_real_runs(), _trial_runs())))
    each = run.subquery().c
    speed = each.size / func.greatest(each.seconds, 0.001, type_=Double)
    made, read = (func.sum(size).filter(each.passed).cast(Double) for size in (each.result_bytes, each.size))

    def last(text: ColumnElement[str], among: ColumnElement[bool]) -> ColumnElement[str]:
        dated = func.to_char(each.time, "YYYYMMDDHH24MISSUS ").concat(text)
        return func.regexp_replace(func.max(dated).filter(among), r"^\d+ ", "")

    summary = select(
        each.route,
        func.count().filter(~each.trial),
        func.count().filter(each.trial),
        func.count().filter(each.passed),
        func.percentile_cont(0.5).within_group(speed).filter(each.passed),
        made / func.greatest(read, 1, type_=Double),
        last(each.failure, ~each.passed),
        func.count().filter(each.lacks != ""),
        last(each.lacks, each.lacks != ""),
    )
    return {row.route: Evidence(*row[1:]) for row in session.execute(summary.group_by(each.route))}


def _candidates(format: str, puids: Collection[str], account: str) -> Select[*tuple[Any, ...]]:
    """The files that a plan would act on."""
    full = files.c.preservation_level == PreservationLevel.FULL
    wanted = select(files.c.ieid, packages.c.account, files.c.id).join_from(files, packages)
    wanted = wanted.where(*_originals(format, puids), full, ~files.c.superseded)
    return wanted.where(packages.c.account == account) if account else wanted


def held(session: Session, format: str, puids: Collection[str], account: str) -> int:
    counted = select(func.count()).select_from(_candidates(format, puids, account).subquery())
    return session.execute(counted).scalar_one()


def sample(
    session: Session, format: str, puids: Collection[str], account: str, most: int
) -> Mapping[tuple[str, str], list[str]]:
    """Ids of files by IEID and account, drawn at random from those tried least."""
    tried = select(func.count()).where(trials.c.ieid == files.c.ieid, trials.c.file == files.c.id)
    drawn = _candidates(format, puids, account).order_by(tried.scalar_subquery(), func.random()).limit(most)
    found: dict[tuple[str, str], list[str]] = {}
    for ieid, owner, id in session.execute(drawn):
        found.setdefault((ieid, owner), []).append(id)
    return found


def forget(session: Session, ieid: str) -> None:
    """A failure can quote what a file says, so a withdrawal takes its trials too."""
    session.execute(trials.delete().where(trials.c.ieid == ieid))
