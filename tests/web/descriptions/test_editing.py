from lxml import html

from daitss.access.descriptions import editing
from tests.support.sips import make_bag
from tests.web.visitors import words


def fields_of(page):
    """What a browser would send of the page's own form."""
    [form] = html.fromstring(page.text).xpath("//main//form[@method='post']")
    sent = {}
    for name, value in form.form_values():
        sent.setdefault(name, []).append(value.replace("\n", "\r\n"))
    return sent


def test_any_field_is_edited_in_the_form(site, browser, tmp_path):
    account = site.account()
    bag = make_bag(
        tmp_path / "bag", {"a&b.txt": b"A\n"}, info='Title: A "bag"\nContact-Name: <b>Ann\nNote: Old\n'
    )
    ieid = site.ingest(bag, account, "PRJ").ieid
    visitor, here = browser(site.person(account)), f"/packages/{ieid}/describe"
    form = fields_of(visitor.get(here))
    assert form["value:Contact-Name"][0] == "<b>Ann"

    assert "Nothing was changed" in words(visitor.post(here, data=form, follow_redirects=True))
    changes = {"value:Contact-Name": ["Bo", "Cy"], "value:Note": [""], "value:description": ["One\r\ntwo"]}
    visitor.post(here, data=form | changes | {"new_field": ["Access rights"], "new_value": ["Open"]})
    site.idle()

    expected = {
        "title": ['A "bag"'],
        "Contact-Name": ["Bo", "Cy"],
        "description": ["One\ntwo"],
        "accessRights": ["Open"],
    }
    assert editing.to_edit(site.actor, ieid).values == expected and site.show(ieid).holding.version == 2

    clash = visitor.post(here, data=form | {"value:Contact-Name": ["Di"]})
    assert clash.status_code == 409 and "Contact-Name is now: Bo; Cy" in words(clash)
    visitor.post(here, data=fields_of(clash))
    [file] = (each for each in site.show(ieid).files if each.path.endswith("a&b.txt"))
    for named in (file.id, file.path):
        visitor.post(
            here, data=fields_of(visitor.get(here, params={"file": named})) | {"value:title": ["Leaf"]}
        )
    site.idle()

    assert editing.to_edit(site.actor, ieid).values == expected | {"Contact-Name": ["Di"]}
    assert editing.to_edit(site.actor, ieid, file.path).values == {"title": ["Leaf"]}
    assert visitor.get(here, params={"file": "none"}).status_code == 404


def test_a_search_is_exported_previewed_and_applied(site, browser, script):
    account = site.account()
    maps, _ = site.archived(account, title="Maps"), site.archived(account, title="Letters")
    staff = site.person(account)
    visitor, caller = browser(staff), script(staff)
    sheet = visitor.get("/descriptions.csv", params={"q": "maps"}).content
    assert sheet == caller.get("/descriptions.csv", params={"q": "maps"}).content and b"Letters" not in sheet
    # Larger than other forms may be.
    edited = {"sheet": ("a.csv", sheet.replace(b"Maps", b"<i>Charts") + b"\r\n" * 600_000)}

    assert not caller.post("/descriptions", files=edited).json()["applied"]
    preview = visitor.post("/descriptions", data={"csrf": visitor.csrf}, files=edited)
    assert "&lt;i&gt;Charts" in preview.text and site.show(maps).holding.version == 1
    stale = visitor.post("/descriptions", data=fields_of(preview) | {"previewed": "0"})
    assert "Look it over again" in words(stale)
    assert visitor.post("/descriptions", data=fields_of(preview)).status_code == 303
    site.idle()
    assert site.show(maps).holding.description.title == "<i>Charts"

    by_hand = {"sheet": ("a.csv", f"ieid,creator\n{maps},Ann\n".encode())}
    assert caller.post("/descriptions", data={"apply": "true"}, files=by_hand).json()["applied"]
    site.idle()
    assert editing.to_edit(site.actor, maps).values["creator"] == ["Ann"]
