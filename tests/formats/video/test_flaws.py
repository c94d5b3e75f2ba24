"""Flaws that writers of movies commonly make, and that cost a file none of its frames."""

import pytest
from daitss_formats.video.avi import Avi
from daitss_formats.video.quicktime import QuickTime
from daitss_formats.video.to_ffv1 import VideoToFfv1

from daitss.preserve.plan_files import load_plans
from tests.formats.audio.samples import after, chunk, converted, faults, written
from tests.formats.video.samples import avi, quicktime
from tests.support.parsing import parse

TOLERATED = [
    (Avi, "avi-index-missing", lambda: avi().replace(b"idx1", b"JUNK")),
    (Avi, "avi-stray-bytes", lambda: chunk(b"RIFF", avi()[8:] + bytes(2))),
    (QuickTime, "quicktime-sample-times", lambda: after(quicktime(), b"stts", 8, (6).to_bytes(4))),
]


@pytest.mark.parametrize(("datafile", "code", "sample"), TOLERATED, ids=[row[1] for row in TOLERATED])
def test_a_tolerated_flaw_is_recorded_and_every_frame_is_converted(tmp_path, datafile, code, sample):
    path = written(tmp_path, sample())
    parsed = parse(datafile, path)
    assert (parsed.status, faults(parsed)) == ("invalid", {code})
    assert code in next(plan for plan in load_plans(None) if plan.format == datafile.name).tolerate
    assert converted(VideoToFfv1(), path, tmp_path)[1] == set()
