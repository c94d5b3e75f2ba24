import pytest

from daitss.model import Format, IngestLevel, Status, Verdict
from daitss.plugin import Audio, Image, Multimedia, Video
from daitss.preserve.cross_check import cross_check

SOUND, PAGE = Audio(sample_rate=48000, channels=2, bit_depth=16), Image(width=5, height=7)


def verdict(name, *streams):
    records = tuple(stream.record() for stream in streams)
    return Verdict(Format(name), Status.VALID, IngestLevel.VALID, validator=name, bitstreams=records)


@pytest.mark.parametrize(
    ("source", "results", "lost"),
    [
        (verdict("A", Video(), SOUND, SOUND), [verdict("B", SOUND, Video(), SOUND)], []),
        (verdict("A", Video(), SOUND), [verdict("B", Video())], ["audio tracks"]),
        (verdict("A", SOUND), [verdict("B", Audio(sample_rate=44100))], ["audio 1 sample rate"]),
        (verdict("A", SOUND), [verdict("B", Audio(bit_depth=8))], ["audio 1 bit depth"]),
        (verdict("A", SOUND), [verdict("B", Audio(bit_depth=24))], []),
        (verdict("A", Image(frames=2)), [verdict("B", PAGE, PAGE)], []),
        (verdict("A", Image(frames=2)), [verdict("B", PAGE)], ["images"]),
        (verdict("A", Multimedia(pages=2)), [verdict("Index"), verdict("B", PAGE)], ["pages"]),
        (verdict("A", Multimedia(pages=2)), [verdict("A", Multimedia(pages=1))], ["pages"]),
        (verdict("A", Multimedia(pages=2)), [verdict("B", Multimedia(pages=3))], []),
    ],
)
def test_what_both_validators_state_must_agree(source, results, lost):
    assert [one.property for one in cross_check(source, results) if not one.preserved] == lost
