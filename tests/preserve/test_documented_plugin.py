"""The example in docs/extending.md, as a distribution of its own."""

import re
import tomllib
from pathlib import Path

from tests.support.commands import daitss, install_plugin, records

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_documented_plugin_validates_and_migrates_at_ingest(tmp_path):
    project, plan = blocks("toml")
    entry_points = "".join(
        f"[{group}]\n{name} = {target}\n"
        for group, entries in tomllib.loads(project)["project"]["entry-points"].items()
        for name, target in entries.items()
    )
    environment = install_plugin(tmp_path / "site", "daitss_pgm", "".join(blocks("python")), entry_points)
    home, scans = tmp_path / "archive", tmp_path / "scans"
    scans.mkdir()
    (scans / "whole.pgm").write_bytes(b"P5\n3 2\n255\n" + bytes(range(6)))
    (scans / "short.pgm").write_bytes(b"P5\n3 2\n255\n" + bytes(range(5)))

    def run(*arguments):
        return daitss("--home", home, *arguments, env=environment)

    run("init")
    run("account", "add", "LIB", "--project", "SCANS")
    (home / "action_plans").mkdir(exist_ok=True)
    (home / "action_plans/pgm.toml").write_text(plan)
    run("pack", scans, "--account", "LIB", "--project", "SCANS", "--out", tmp_path / "sip")
    [ingested] = records(run("ingest", tmp_path / "sip", "--json"))
    [package] = records(run("show", ingested["ieid"], "--json"))

    files = {file["path"]: (file["puid"], file["status"]) for file in package["files"]}
    assert files["whole.pgm"] == ("fmt/406", "valid")
    assert files["short.pgm"][1] == "malformed"
    assert [found for path, found in files.items() if "-mig-" in path] == [("fmt/353", "valid")]
