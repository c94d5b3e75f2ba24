"""How a package came to the archive, beyond its own bytes. Internal: not part of the public surface."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from datetime import datetime
from typing import Any, Self

from .describing import Setting
from .description import RightsStatement
from .provenance import Agent, Event, Problem
from .rights import statement_from_json, statement_to_json
from .submission import Claim, FileDetails, Submission


@dataclass(frozen=True, slots=True)
class FromDelivery:
    """What taking a publisher's delivery apart found out about one of its members."""

    text: str = ""
    """The path of the article's text. Files that came after their article, or that have none, lack it."""
    facts: tuple[Setting, ...] = ()
    """What the delivery's lists say of it, and its text does not."""
    stands_alone: bool = False
    """Whether it must update no package, since its DOI is in doubt."""


@dataclass(frozen=True, slots=True)
class Arrival:
    """What its depositor asked for, and what the batch that it came in said of it.

    It is saved with a deposit that is not finished, so no field is ever renamed.
    """

    plain: bool = False
    """Take it even if it has no descriptor."""
    settings: tuple[Setting, ...] = ()
    """The description that was given with the deposit."""
    in_batch: bool = False
    """A member of a batch is never split again."""
    details: Mapping[str, FileDetails] = field(default_factory=dict)
    """By path, where the disk's are not the sender's: for an upload, and for what came out of a container."""
    links: Mapping[str, str] = field(default_factory=dict)
    """The symbolic links that a container had for it, which are never made on the disk."""
    left_out: tuple[str, ...] = ()
    """For what remains of a batch, the files and folders in it that went to the other members."""
    listed: tuple[tuple[str, Claim], ...] = ()
    """The batch's checksums for it, each with a path in it or with its own name."""
    details_of_paperwork: Mapping[str, FileDetails] = field(default_factory=dict)
    """Of the batch's README and the like, by their paths in the batch."""
    events: tuple[Event, ...] = ()
    warnings: tuple[Problem, ...] = ()
    rights: tuple[RightsStatement, ...] = ()
    """The statements that were given with the deposit, beside any in it."""
    update: str = ""
    """The IEID of the package that it is a new version of."""
    remove: tuple[str, ...] = ()
    """The paths of the files and folders that the new version is to lack."""
    complete: bool = False
    """Whether it has all of the new version's files, so that any other is left out."""
    known_folders: tuple[str, ...] = ()
    """The top folders of that package. A container's only folder with such a name is no mere wrapping."""
    collection: str = ""
    """The id of the collection that is to hold it."""
    article: FromDelivery | None = None
    offer: str = ""
    """For an AIP that a take-over sent, the `offer_key` by which a later run knows it."""
    offer_stamp: str = ""
    """And what tells that run whether the AIP has been changed since."""

    def to_json(self) -> dict[str, Any]:
        """Written by hand, since a name may hold bytes that no validating library takes for text."""
        return {
            "plain": self.plain,
            "settings": self.settings,
            "in_batch": self.in_batch,
            "details": _details_to_json(self.details),
            "details_of_paperwork": _details_to_json(self.details_of_paperwork),
            "links": dict(self.links),
            "left_out": self.left_out,
            "listed": [(path, each.measure, each.value, each.stated_in) for path, each in self.listed],
            "events": [
                (each.type, each.outcome, each.detail, each.note, each.time.isoformat(), _agents(each))
                for each in self.events
            ],
            "warnings": [(each.code, each.message, each.file) for each in self.warnings],
            "rights": list(map(statement_to_json, self.rights)),
            "update": self.update,
            "remove": self.remove,
            "complete": self.complete,
            "known_folders": self.known_folders,
            "collection": self.collection,
            "article": self.article and astuple(self.article),
            "offer": self.offer,
            "offer_stamp": self.offer_stamp,
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        return cls(
            saved.get("plain", False),
            tuple((name, value) for name, value in saved.get("settings", ())),
            saved.get("in_batch", False),
            _details_from_json(saved.get("details", {})),
            saved.get("links", {}),
            tuple(saved.get("left_out", ())),
            tuple((path, Claim(*claim)) for path, *claim in saved.get("listed", ())),
            _details_from_json(saved.get("details_of_paperwork", {})),
            tuple(_event(*each) for each in saved.get("events", ())),
            tuple(Problem(*each) for each in saved.get("warnings", ())),
            rights=tuple(map(statement_from_json, saved.get("rights", ()))),
            update=saved.get("update", ""),
            remove=tuple(saved.get("remove", ())),
            complete=saved.get("complete", False),
            known_folders=tuple(saved.get("known_folders", ())),
            collection=saved.get("collection", ""),
            article=_from_delivery(*saved["article"]) if saved.get("article") else None,
            offer=saved.get("offer", ""),
            offer_stamp=saved.get("offer_stamp", ""),
        )


def _from_delivery(text: str, facts: list[list[str]], stands_alone: bool) -> FromDelivery:
    return FromDelivery(text, tuple((name, value) for name, value in facts), stands_alone)


def _details_to_json(details: Mapping[str, FileDetails]) -> dict[str, Any]:
    return {
        path: (time and time.isoformat(), mode, name.hex()) for path, (time, mode, name) in details.items()
    }


def _details_from_json(saved: Mapping[str, Any]) -> dict[str, FileDetails]:
    return {
        path: FileDetails(time and datetime.fromisoformat(time), mode, bytes.fromhex(name))
        for path, (time, mode, name) in saved.items()
    }


def _agents(event: Event) -> list[tuple[str, ...]]:
    return [(agent.name, agent.version, agent.kind, agent.note) for agent in event.agents]


def _event(kind: str, outcome: str, detail: str, note: str, time: str, agents: list[list[str]]) -> Event:
    named = tuple(Agent(*agent) for agent in agents)
    return Event(kind, outcome, detail, note, agents=named, time=datetime.fromisoformat(time))


@dataclass(frozen=True, slots=True)
class BatchMember:
    """One package of a batch. Its paths begin at the batch's `root`."""

    path: str
    """What remains of a batch has the path of the folder that the other members were in."""
    sidecars: tuple[str, ...]
    paperwork: tuple[str, ...]
    """The batch's README and the like. The member is stored with a copy."""
    arrival: Arrival


@dataclass(frozen=True, slots=True)
class Batch:
    """What reading gives in place of a Submission, where several packages were sent as one."""

    whole: Submission
    """Its name, its root, the sidecars that came with it as its files, and the events of reading it."""
    members: tuple[BatchMember, ...]
