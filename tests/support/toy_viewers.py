"""Viewers of plain text that do what none should. Each is tried only on the test's own archive."""

import os
import time

from daitss.plugin import AccessCopy, Medium, Viewer


class _Toy(Viewer):
    medium, media_type, formats = Medium.TEXT, "text/plain", ("Text",)


def _settings_of(source):
    return next(each for each in source.parents if each.name == "work").with_name("daitss.toml")


class Hanging(_Toy):
    def make(self, source, folder, pages):
        (folder / "begun").write_text("")
        time.sleep(1000)


class Crashing(_Toy):
    def make(self, source, folder, pages):
        os._exit(3)


class Linking(_Toy):
    def make(self, source, folder, pages):
        (folder / "page").symlink_to(_settings_of(source))
        return AccessCopy((folder / "page",))


class Prying(_Toy):
    def make(self, source, folder, pages):
        (folder / "page").write_bytes(_settings_of(source).read_bytes())
        return AccessCopy((folder / "page",))
