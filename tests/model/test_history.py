from daitss.model import Agent, Event, EventType, Outcome
from daitss.model.history import VERSION, history

ANN = (Agent("ann@example.org", kind="person"),)


def event(kind, detail, **more):
    return Event(kind, Outcome.SUCCESS, detail, **more)


UNMARKED = [
    event(EventType.INGESTION, "Elsewhere", stated_in="METS.xml"),
    event(EventType.ACCESSION, "Received.", agents=ANN),
    event(EventType.METADATA_MODIFICATION, "Took the description given with the deposit"),
    event(EventType.INGESTION, "Ingest"),
    event(EventType.DISSEMINATION, "A DIP", agents=ANN),
    event(EventType.INGESTION, "Re-ingest"),
    event(EventType.VIRUS_CHECK, "Checked again for viruses."),
    event(EventType.METADATA_MODIFICATION, "Corrected the description.", agents=ANN),
]


def test_versions_that_earlier_releases_made_are_told_apart_by_their_events():
    later = event(EventType.POLICY_ASSIGNMENT, "Placed a legal hold.", measures={VERSION: 5})

    changes = history(5, [], [*UNMARKED, later])

    assert [(each.summary.split()[0], len(each.by)) for each in changes] == [
        ("Deposited.", 1),
        ("Examined", 0),
        ("Scanned", 0),
        ("Corrected", 1),
        ("Placed", 0),
    ]


def test_where_the_events_do_not_add_up_no_change_is_put_down_to_the_wrong_version():
    assert [each.time is None for each in history(6, [], UNMARKED)] == [False, *[True] * 5]
