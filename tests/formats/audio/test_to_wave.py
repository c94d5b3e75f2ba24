import struct

import pytest
from daitss_formats.audio.aiff import Aiff
from daitss_formats.audio.to_wave import AudioToWave
from daitss_formats.audio.wave import Wave

from daitss.plugin import Audio, TransformationFailed
from tests.formats.audio.samples import (
    SAMPLES,
    adpcm_wave,
    aifc,
    aiff,
    au,
    chunk,
    common,
    converted,
    iff,
    sound_data,
    wave,
    wave_format,
    written,
)
from tests.support.parsing import parse

FLOATS = (0.25, -3.5, 1e-30, 1.0)
DEEP = aiff(common(frames=40, bits=24), sound_data(), iff(b"NAME", b"after the sound"))


def swapped(width):
    return b"".join(SAMPLES[at : at + width][::-1] for at in range(0, len(SAMPLES), width))


EXACT = {
    "24-bit aiff": (DEEP, "pcm", 24, swapped(3)),
    "little-endian 24-bit aifc": (
        aifc(common(frames=40, bits=24, compression=b"sowt"), sound_data()),
        *("pcm", 24, SAMPLES),
    ),
    "float aifc": (
        aifc(common(1, 4, 32, compression=b"fl32"), sound_data(struct.pack(">4f", *FLOATS))),
        *("float", 32, struct.pack("<4f", *FLOATS)),
    ),
    "wave ending in part of a frame": (
        wave(wave_format(), chunk(b"data", SAMPLES + b"x")),
        "pcm",
        16,
        SAMPLES,
    ),
    "8-bit au with bytes after it": (au(2) + b"more", "pcm", 8, bytes(byte ^ 0x80 for byte in SAMPLES)),
}


@pytest.mark.parametrize("case", EXACT)
def test_the_samples_and_their_depth_are_kept(tmp_path, case):
    data, codec, depth, samples = EXACT[case]
    result, losses = converted(AudioToWave(), written(tmp_path, data), tmp_path)
    parsed = parse(Wave, result)
    assert (losses, parsed.status) == (set(), "valid")
    assert (parsed.of(Audio)[0].compression, parsed.of(Audio)[0].bit_depth) == (codec, depth)
    assert result.read_bytes().endswith(b"data" + struct.pack("<I", len(samples)) + samples)


def test_compressed_wave_becomes_pcm_whatever_it_is_called(tmp_path):
    source = written(tmp_path, adpcm_wave()).rename(tmp_path / "-a:b,%d \udcff.m3u8")
    result, losses = converted(AudioToWave(), source, tmp_path)
    assert (losses, parse(Wave, result).of(Audio)[0].compression) == (set(), "pcm")


def test_a_converter_that_reduces_the_depth_is_caught(tmp_path):
    class Shallow(AudioToWave):
        def encoding(self, track):
            return ["-c:a", "pcm_s16le"]

    assert converted(Shallow(), written(tmp_path, DEEP), tmp_path)[1] == {"bit depth", "samples"}


def test_a_fractional_rate_that_wave_cannot_state_is_a_loss(tmp_path):
    source = written(tmp_path, aiff(common(rate=22254.5), sound_data()))
    assert converted(AudioToWave(), source, tmp_path)[1] == {"sample rate"}


@pytest.mark.parametrize("data", [b"#EXTM3U\nother.wav\n", aiff(common(frames=0))], ids=["playlist", "empty"])
def test_a_file_with_no_sound_is_refused(tmp_path, data):
    with pytest.raises(TransformationFailed):
        AudioToWave().convert(written(tmp_path, data), tmp_path)


@pytest.mark.corpus
@pytest.mark.parametrize(("datafile", "pattern"), [(Aiff, "formats/aiff/*"), (Wave, "**/*.[wW][aA][vV]")])
def test_the_sound_files_of_the_corpus_normalize(corpus, tmp_path_factory, datafile, pattern):
    sound = [path for path in sorted(corpus.glob(pattern)) if parse(datafile, path).status == "valid"]
    assert sound
    for path in sound:
        result, losses = converted(AudioToWave(), path, tmp_path_factory.mktemp("result"))
        assert (losses, parse(Wave, result).status) == (set(), "valid"), path
