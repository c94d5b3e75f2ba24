"""Makes small movies with FFmpeg, and by hand the variants that it does not write."""

import struct
import zlib

from tests.formats.audio.samples import TONE, chunk, encoded

PICTURES = "-f lavfi -i testsrc=s=48x32:r=10:d=0.5"
BOTH = f"{PICTURES} {TONE} -pix_fmt yuv420p"


def avi():
    return encoded("movie.avi", f"{BOTH} -c:v mpeg4 -c:a pcm_s16le")


def quicktime():
    return encoded("movie.mov", f"{BOTH} -c:v mpeg4 -c:a pcm_s16be")


def mp4():
    return encoded("movie.mp4", f"{BOTH} -c:v libx264 -movflags faststart")


def fragmented_mp4():
    return encoded("movie.mp4", f"{BOTH} -c:v mpeg4 -g 2 -movflags frag_keyframe+empty_moov+skip_trailer")


def matroska():
    return encoded("movie.mkv", f"{BOTH} -c:v ffv1 -level 3 -c:a flac")


def unchecksummed_matroska():
    return encoded("movie.mkv", f"{PICTURES} -pix_fmt yuv420p -c:v ffv1 -level 3 -write_crc32 0")


def live_webm():
    """With a Segment and a Cluster of unknown size, as browsers record."""
    data = encoded("movie.webm", f"{BOTH} -c:v libvpx -c:a libopus -live 1")
    size = data.index(b"\x1f\x43\xb6\x75") + 4
    width = 9 - data[size].bit_length()
    return data[:size] + b"\xff" + data[size + width :]


def atom(kind, data):
    return struct.pack(">I4s", len(data) + 8, kind) + data


def compressed_header(movie):
    start = movie.rindex(b"moov") - 4
    packed = struct.pack(">I", len(movie) - start) + zlib.compress(movie[start:])
    return movie[:start] + atom(b"moov", atom(b"cmov", atom(b"dcom", b"zlib") + atom(b"cmvd", packed)))


def with_external_media(movie, url):
    """Make the first track say that its samples are in the file at `url`."""
    start = movie.rindex(b"moov")
    reference = movie.index(b"dref", start) + 12
    entry = atom(b"url ", bytes(4) + url + b"\0")
    grown = bytearray(movie[:reference] + entry + movie[reference + 12 :])
    for kind in (b"moov", b"trak", b"mdia", b"minf", b"dinf", b"dref"):
        at = movie.index(kind, start) - 4
        struct.pack_into(">I", grown, at, int.from_bytes(movie[at : at + 4]) + len(entry) - 12)
    return bytes(grown)


def open_dml():
    """Two raw frames, the second in an extension form, each with its own index."""
    frame = chunk(b"00db", bytes(range(48)))

    def frames(offset):
        index = chunk(b"ix00", struct.pack("<HBBI4sQ4xII", 2, 0, 1, 1, b"00db", offset, 20, 48))
        return chunk(b"LIST", b"movi" + frame + index)

    def headers(*lists):
        entries = b"".join(struct.pack("<QII", at + 12 + len(frame), 40, 1) for at in lists)
        stream = (
            chunk(b"strh", struct.pack("<4s16xII4xI20x", b"vids", 1, 10, 2))
            + chunk(b"strf", struct.pack("<IiiHH24x", 40, 4, 4, 1, 24))
            + chunk(b"indx", struct.pack("<HBBI4s12x", 4, 0, 0, 2, b"00db") + entries)
        )
        main = chunk(b"avih", struct.pack("<I12xI4xI4xII16x", 100_000, 1, 1, 4, 4))
        return chunk(b"LIST", b"hdrl" + main + chunk(b"LIST", b"strl" + stream))

    first = 12 + len(headers(0, 0))
    second = first + len(frames(0)) + 12
    return chunk(b"RIFF", b"AVI " + headers(first, second) + frames(first)) + chunk(
        b"RIFF", b"AVIX" + frames(second)
    )
