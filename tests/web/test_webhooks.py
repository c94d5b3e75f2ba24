import re

from tests.support.webhook_receiver import NETWORK, webhook_receiver


def test_webhooks_from_the_console_and_the_api_work_and_are_for_operators_eyes(site, browser, script):
    account, operator = site.account(), site.person()
    console, api = browser(operator), script(operator)
    with site.configured(NETWORK), webhook_receiver() as first, webhook_receiver() as second:
        page = console.submit("/webhooks", account=account, url=first.url, events=["held", "damaged"])
        made = api.post("/webhooks", json={"account": account, "url": second.url}).json()
        listed = api.get("/webhooks", params={"account": account}).json()
        assert [len(each["events"]) for each in listed] == [2, 7] and "whsec" not in str(listed)
        assert first.url in console.read(f"/accounts/{account}")
        assert first.url not in browser(site.person(account)).read(f"/accounts/{account}")
        for each in listed:
            assert console.submit(f"/webhooks/{each['id']}/test").is_redirect
            assert api.delete(f"/webhooks/{each['id']}").status_code == 204
    assert first.events(re.search(r"whsec_[^<]+", page.text)[0]) and second.events(made["secret"])
