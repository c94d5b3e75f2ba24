import pytest

from daitss.access.actor import Forbidden, NotFound
from daitss.access.deposits import deposits
from daitss.access.planning import harvests, profiles
from daitss.model import Refused, Unavailable, UsageError
from tests.formats.image.samples import saved
from tests.planning.harvesting.repository import HTML, error, raw, repository
from tests.support.commands import daitss, records

BMP, PNG, TEXT = "fmt/116", "fmt/11", "x-fmt/111"
NOTES = {"notes.txt": b"Notes\n"}


@pytest.mark.parametrize(
    ("software", "mets", "found_by"),
    [
        ("dspace", True, "mets"),
        ("eprints", True, "mets"),
        ("eprints", False, "dublin-core"),
        ("dspace", False, "landing-page"),
    ],
)
def test_files_are_found_and_identified_and_records_without_any_counted(harvester, software, mets, found_by):
    opened = harvester.open(software, mets=mets)
    opened.add({"carte à.bmp": saved("BMP"), "mislabelled.jpg": saved("PNG")})
    opened.add()
    counts = harvester.harvest(opened)
    assert (counts.records, counts.without_files, counts.troubled) == (2, 1, 0)
    assert harvester.names() == {1: ["carte à.bmp", "mislabelled.jpg"], 2: []}
    assert harvester.records()[1]["found_by"] == found_by
    assert {puid: bar.files for puid, bar in harvester.profile().items()} == {BMP: 1, PNG: 1}


def test_a_record_that_has_no_mets_falls_back_to_its_links(harvester):
    opened = harvester.open("eprints", mets=True)
    opened.add(NOTES)
    refusal = raw(opened.envelope(error("cannotDisseminateFormat")))
    opened.interfere = lambda arguments, answer: arguments["verb"] == "GetRecord" and refusal
    assert harvester.harvest(opened).troubled == 0
    assert harvester.records()[1]["found_by"] == "dublin-core"


def test_a_file_cut_at_the_cap_is_partial_and_not_damaged_until_the_cap_is_raised(harvester):
    opened, content = harvester.open("eprints"), saved("PNG")
    opened.add({"map.png": content})
    harvester.configure(file_bytes=200)
    assert harvester.harvest(opened).with_partial_files == 1
    [file] = harvester.records()[1]["files"]
    assert (file["partial"], file["status"], file["ingest_level"]) == (True, "unchecked", 1)
    [bar] = harvester.profile().values()
    assert (bar.plan.format, bar.partial, bar.bytes) == ("PNG", 1, len(content))
    harvester.configure()
    assert harvester.harvest(opened).with_partial_files == 0
    assert harvester.records()[1]["files"][0]["status"] == "valid"


@pytest.mark.parametrize(
    ("page", "trouble"),
    [
        (raw("", 401), "HTTP 401"),
        (raw("<html><body>Log in</body></html>", **HTML), "asks for a login"),
        (raw("Other\n"), "size or checksum"),
    ],
)
def test_a_withheld_file_is_trouble_that_is_not_retried_or_taken_for_no_file(harvester, page, trouble):
    opened = harvester.open("dspace", mets=True)
    opened.pages[opened.path_of(opened.add(NOTES), "notes.txt")] = page
    harvester.harvest(opened)
    counts = harvester.harvest(opened)
    assert (counts.troubled, counts.without_files, opened.fetched("notes.txt")) == (1, 0, 1)
    assert trouble in harvester.records()[1]["trouble"]


def test_a_file_whose_server_failed_is_fetched_by_the_next_run(harvester):
    opened = harvester.open("eprints")
    opened.pages[opened.path_of(opened.add(NOTES), "notes.txt")] = raw("", 500)
    assert harvester.harvest(opened).due == 1
    opened.pages.clear()
    assert harvester.harvest(opened).due == 0
    assert harvester.names() == {1: ["notes.txt"]}


def test_a_repository_that_keeps_failing_is_left_alone(harvester):
    opened = harvester.open("eprints", page_size=20)
    for _ in range(15):
        opened.pages[opened.path_of(opened.add(NOTES), "notes.txt")] = raw("", 502)
    with pytest.raises(Unavailable, match="stopped answering"):
        harvester.harvest(opened)
    assert not opened.fetched("/15/")


def test_robots_txt_binds_files_but_not_the_protocol(harvester):
    opened = harvester.open("eprints")
    opened.pages["/robots.txt"] = "User-agent: *\nDisallow: /cgi/\nDisallow: /*.bmp$\n"
    opened.add({"map.bmp": saved("BMP"), **NOTES})
    harvester.harvest(opened)
    assert harvester.names() == {1: ["notes.txt"]}
    assert "robots.txt" in harvester.records()[1]["trouble"] and not opened.fetched("map.bmp")


def test_a_file_on_an_unlisted_host_is_reported_and_a_mere_relation_ignored(harvester):
    opened = harvester.open("eprints")
    with repository("eprints") as unlisted:
        opened.add(links=[("identifier", f"{unlisted.server.url}/paper.txt")])
        opened.add(links=[("relation", f"{unlisted.server.url}/10.1000/182")])
        counts = harvester.harvest(opened)
        assert unlisted.server.connections == 0
    assert (counts.troubled, counts.without_files) == (1, 1)
    assert "allowed_hosts under [network]" in harvester.records()[1]["trouble"]


def test_an_offered_name_is_used_without_its_folders(harvester):
    opened = harvester.open("dspace")
    page = "<html><a href='/bitstreams/1/download'>1</a><a href='/bitstreams/2/download'>2</a></html>"
    opened.pages[opened.landing_of(opened.add())] = raw(page, **HTML)
    for number in (1, 2):
        offer = {"Content-Disposition": 'attachment; filename="drafts/thèse.txt"'}
        opened.pages[f"/bitstreams/{number}/download"] = raw(f"Draft {number}\n", **offer)
    harvester.harvest(opened)
    assert harvester.names() == {1: ["thèse.txt", "thèse.txt"]}


def test_harvests_combine_with_the_same_drill_down_and_alerts(harvester):
    names = []
    for software, files in (("eprints", {"map.png": saved("PNG")}), ("dspace", NOTES)):
        opened = harvester.open(software)
        opened.add({"map.bmp": saved("BMP"), **files})
        harvester.harvest(opened)
        names.append(harvester.name)
    scope = profiles.scope_of(harvests=names)
    assert {puid: bar.files for puid, bar in harvester.profile(*names).items()} == {BMP: 2, PNG: 1, TEXT: 1}
    found = profiles.all_holders(harvester.actor, scope, BMP)
    assert [(each.holder.owner, each.with_parallel) for each in found] == [(names[0], 1), (names[1], 0)]
    [alert] = (each for each in profiles.alerts(harvester.actor, scope) if each.affected.files)
    assert (alert.puid, alert.risk, alert.affected.holders) == (BMP, "high", 2)


def test_the_remedy_for_a_harvest_names_it_because_its_url_alone_would_lose_its_set(harvester, site):
    opened = harvester.open("eprints")
    opened.add(NOTES, sets=("maps",))
    harvester.harvest(opened, set_spec="maps")
    site.sql(
        "UPDATE harvested_files SET validator_version = '0' WHERE url LIKE :at", at=f"{opened.server.url}/%"
    )
    found = profiles.alerts(harvester.actor, profiles.scope_of(harvests=[harvester.name]))
    [alert] = (each for each in found if each.concern == "new-validator")
    assert f"`daitss harvest {harvester.name} --full`" in alert.remedy


def test_a_harvest_is_seen_only_by_operators_and_its_account(harvester, site):
    opened, account = harvester.open("eprints"), site.account()
    harvester.harvest(opened, account=account)
    own, other = site.person(account), site.person(site.account())
    assert [view.harvest.name for view in harvests.list_harvests(own)] == [harvester.name]
    with pytest.raises(NotFound):
        profiles.format_profile(other, profiles.scope_of(harvests=[harvester.name]))
    with pytest.raises(Forbidden):
        harvests.remove_harvest(own, harvester.name)
    with pytest.raises(Forbidden):
        harvests.register(own, opened.url)


def test_one_harvest_has_one_run_at_a_time(harvester):
    opened = harvester.open("eprints")
    harvester.harvest(opened)
    with harvester.actor.archive.catalog.dedicated_connection() as connection:
        assert connection.try_lock(f"harvest {harvester.name}")
        with pytest.raises(Refused, match="being harvested already"):
            harvester.harvest(opened)


def test_each_whole_record_is_deposited_once_with_its_description_and_source(harvester, site):
    opened, account, sent = harvester.open("dspace", mets=True), site.account(), {}
    item = opened.add(NOTES, title="Tides & currents")
    opened.add({"long.txt": b"Line\n" * 100, **NOTES})
    opened.add()
    harvester.configure(file_bytes=200)
    harvester.harvest(opened)
    depositing = harvests.depositing(harvester.actor, account, "", sent.__setitem__)
    assert harvester.harvest(opened, deposit=depositing).deposited == 1
    [result] = deposits.results(site.actor, [sent.pop(item.identifier)], lambda: None)
    assert result.outcome == "archived"
    stored, description = site.stored(result.ieid), site.show(result.ieid).holding.description
    assert stored["sip-files/files/notes.txt"] == NOTES["notes.txt"]
    assert b"Tides &amp; currents" in stored["sip-files/source/record.xml"]
    assert (description.title, description.entity_id) == (item.title, item.identifier)
    assert {("creator", "Survey Office"), ("harvested from", opened.url)} <= set(description.fields)

    harvests.remove_harvest(harvester.actor, harvester.name)
    harvester.harvest(opened, deposit=depositing)
    assert not sent and harvester.records()[1]["ieid"] == result.ieid


def test_a_record_that_has_changed_is_an_update_though_a_run_that_deposits_nothing_saw_it_first(
    harvester, site
):
    opened, sent = harvester.open("dspace", mets=True), {}
    item = opened.add({**NOTES, "draft.txt": b"Draft\n"}, title="Tides")
    depositing = harvests.depositing(harvester.actor, site.account(), "", sent.__setitem__)
    harvester.harvest(opened, deposit=depositing)
    ieid = site.result(sent.pop(item.identifier)).ieid
    item.files, item.title, item.datestamp = {"notes.txt": b"Revised\n"}, "Tides, revised", opened.now

    harvester.harvest(opened)
    harvester.harvest(opened, deposit=depositing)

    result = site.result(sent.pop(item.identifier))
    assert (result.ieid, result.version, harvester.records()[1]["ieid"]) == (ieid, 2, ieid)
    files = {path: data for path, data in site.stored(ieid).items() if path.startswith("sip-files/files/")}
    assert files == {"sip-files/files/notes.txt": b"Revised\n"}
    assert site.show(ieid).holding.description.title == "Tides, revised"
    harvester.harvest(opened, full=True, deposit=depositing)
    assert not sent


def test_a_deposit_needs_one_of_the_accounts_projects(site):
    with pytest.raises(UsageError, match="--project"):
        harvests.depositing(site.actor, site.account(projects=("MAPS", "THESES")), "", print)


def test_the_command_harvests_and_deposits(harvester, site):
    opened, account = harvester.open("eprints"), site.account()
    item = opened.add(NOTES)
    hosts = {f"DAITSS_NETWORK__{kind}_HOSTS": opened.server.host for kind in ("ALLOWED", "PRIVATE")}
    env = {**site.env, **hosts, "DAITSS_HARVEST__PAUSE_SECONDS": "0"}
    done = daitss("--home", site.home, "harvest", opened.url, "--deposit", account, "--json", env=env)
    deposit, summary = records(done)
    assert (deposit["path"], deposit["outcome"]) == (item.identifier, "archived")
    assert (summary["repository"], summary["records"], summary["deposited"]) == (
        "Example Research Online",
        1,
        1,
    )
