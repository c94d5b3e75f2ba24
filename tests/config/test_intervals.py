from datetime import datetime

import pytest

from daitss.config.intervals import Interval
from daitss.model import UsageError


@pytest.mark.parametrize(
    "written, meant",
    [
        ("12h", "12 hours"),
        (" Daily ", "1 day"),
        ("WEEK", "1 week"),
        ("6 months", "6 months"),
        ("2y", "2 years"),
    ],
)
def test_an_interval_is_read_as_people_write_it(written, meant):
    assert str(Interval.parse(written)) == meant == str(Interval.parse(meant))


@pytest.mark.parametrize("written", ["", "5", "5m", "0 days", "-1d", "1.5h", "101 years", "fortnight"])
def test_what_is_no_interval_is_refused(written):
    with pytest.raises(UsageError, match="Write one like"):
        Interval.parse(written)


@pytest.mark.parametrize(
    "every, now, due",
    [
        ("month", "2026-01-01", "2027-01-31T02:00"),
        ("month", "2027-01-31T02:00", "2027-02-28T02:00"),
        ("month", "2027-03-01", "2027-03-31T02:00"),
        ("year", "2070-06-01", "2071-01-31T02:00"),
        ("day", "2027-05-05T02:00:07", "2027-05-06T02:00"),
    ],
)
def test_the_next_date_skips_those_missed_and_never_drifts(every, now, due):
    start = datetime.fromisoformat("2027-01-31T02:00")
    assert Interval.parse(every).next_after(datetime.fromisoformat(now), start) == datetime.fromisoformat(due)
