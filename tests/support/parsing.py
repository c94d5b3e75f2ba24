"""Runs a DataFile as the archive does, and damages files for it."""

import random
from dataclasses import dataclass

from daitss.model import Finding, Severity
from daitss.plugin import Malformed, Property

STATUS = {
    Severity.FATAL: "malformed",
    Severity.ERROR: "invalid",
    Severity.UNCHECKED: "unchecked",
    Severity.UNVALIDATED: "well-formed",
}


@dataclass
class Parsed:
    observations: list

    def of(self, kind):
        return [observation for observation in self.observations if isinstance(observation, kind)]

    @property
    def codes(self):
        return {finding.code for finding in self.of(Finding)}

    @property
    def metadata(self):
        return {found.name: found.value for found in self.of(Property)}

    @property
    def status(self):
        severities = {finding.severity for finding in self.of(Finding)}
        return next((status for severity, status in STATUS.items() if severity in severities), "valid")


def parse(datafile, path, resolver=None):
    """Everything that a parser yields. Any exception but Malformed fails the test."""
    observations = []
    try:
        for observation in datafile(path, resolver).parse():
            observations.append(observation)
    except Malformed as stop:
        observations.append(stop.finding)
    return Parsed(observations)


def patched(content, offset, replacement):
    return content[:offset] + replacement + content[offset + len(replacement) :]


def mutations(sound, count=60, seed=0):
    """Seeded damage: the empty file, then truncations, changed bytes, extreme fields, cuts and insertions."""
    chance = random.Random(seed)
    yield b""
    for turn in range(count):
        reach = len(sound) if chance.random() < 0.5 else min(len(sound), 256)
        at = chance.randrange(reach)
        yield [
            sound[:at],
            sound[:at] + bytes([sound[at] ^ chance.randrange(1, 256)]) + sound[at + 1 :],
            sound[:at]
            + chance.choice([b"\0\0\0\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\x7f"])
            + sound[at + 4 :],
            sound[:at] + sound[at + chance.randrange(1, 32) :],
            sound[:at] + chance.randbytes(chance.randrange(1, 16)) + sound[at:],
        ][turn % 5]
