from tests.support.commands import daitss, install_plugin, records
from tests.support.toys import content

KEYS = {"path", "puid", "format", "mime", "status", "reidentified", "restricted", "ingest_level"}


def test_inspect_keeps_the_order_of_many_files_past_a_crash_and_a_missing_one(toy_environment, tmp_path):
    paths = [tmp_path / f"{number}.grid" for number in range(140)]
    for number, path in enumerate(paths):
        path.write_bytes(content("Grid", "crash" if number == 70 else "1" * (number + 1)))
    done = daitss("inspect", tmp_path / "gone", tmp_path, *paths, "--json", status=2, env=toy_environment)
    found = records(done)
    assert [record["path"] for record in found] == [str(path) for path in paths]
    assert [number for number, record in enumerate(found) if record["status"] != "valid"] == [70]
    assert found[-1]["bitstreams"] == [{"kind": "image", "width": 140, "height": 1, "compression": "none"}]
    assert found[0].keys() >= {*KEYS, "findings", "metadata"}
    assert "gone cannot be read" in done.stderr
    assert "is a folder" in done.stderr


def test_inspect_takes_its_time_limit_from_the_home(toy_environment, tmp_path):
    (tmp_path / "daitss.toml").write_text("[validation]\nseconds = 0.5\n")
    (tmp_path / "a.grid").write_bytes(content("Grid", "hang"))
    said = daitss("--home", tmp_path, "inspect", tmp_path / "a.grid", env=toy_environment).stdout
    assert "a.grid: unchecked" in said
    assert "did not finish in 0.5 seconds" in said


def test_a_broken_plugin_is_named_and_stops_nothing(tmp_path):
    entries = "[daitss.formats]\nabsent = faulty:Absent\nshapeless = faulty:Shapeless\n"
    environment = install_plugin(tmp_path / "site", "faulty", "class Shapeless: pass", entries)
    (tmp_path / "a.txt").write_text("words")
    (tmp_path / "b.bin").write_bytes(bytes(range(256)))
    done = daitss("inspect", tmp_path / "a.txt", tmp_path / "b.bin", "--json", env=environment)
    text, unknown = records(done)
    assert text["status"] == "valid"
    assert "absent" in unknown["findings"][0]["message"]
    assert "shapeless is broken" in daitss("formats", env=environment).stderr


def test_formats_lists_what_the_archive_promises(toy_environment):
    listed = {row["format"]: row for row in records(daitss("formats", "--json", env=toy_environment))}
    assert (listed["Grid"]["puids"], listed["Grid"]["risk"]) == (["toy/1"], "unrated")
    assert any(promise.startswith("migrate") for promise in listed["BMP"]["promises"])


def test_tools_gives_versions_and_the_remedy_for_what_is_missing(toy_environment):
    listed = {row["tool"]: row for row in records(daitss("tools", "--json", env=toy_environment))}
    assert listed["pygfried"]["present"]
    assert listed["ClamAV"]["version"][0].isdigit()
    assert not listed["Gridder"]["present"]
    assert "apt-get install gridder" in listed["Gridder"]["remedy"]
