from unittest import mock

import pytest

from daitss.access.requests import requests
from daitss.access.rights import retention
from daitss.workflows.ingest import storing
from daitss.workflows.recovery import housekeeping

CHANGES = {
    "correction": lambda site: requests.correct_description(site.actor, site.plain, {"volume": "7"}),
    "hold": lambda site: retention.place_hold(site.actor, site.plain, "A lawsuit."),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_seal_from_before_a_restore_does_not_hold_up_its_job(eager_site, change):
    """The older catalog knows the job as queued, though its version has reached the stores."""
    site, job = eager_site, CHANGES[change](eager_site)
    older, write = site.snapshot(), storing._write

    def crash(*arguments):
        write(*arguments)
        raise KeyboardInterrupt

    with mock.patch.object(storing, "_write", crash), pytest.raises(KeyboardInterrupt):
        site.work()
    site.new_database(older)
    site.rebuild()
    housekeeping.tidy(site.archive)

    assert (site.finished(job).state, site.show(site.plain).holding.version) == ("done", 2)
