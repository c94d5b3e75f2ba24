"""The forms on a package's page of rights."""

from tests.web.visitors import words


def test_a_mistyped_path_brings_the_form_back_with_what_was_typed(site, browser):
    account = site.account()
    address = f"/packages/{site.archived(account)}/rights"
    form = {"act": "disseminate", "restriction": "disallow"}
    typed = {"end": "2999-01-01", "terms": "Donor asks", "file": "mistyped.txt"}

    page = browser(site.person(account)).submit(address, **form, **typed)

    assert page.status_code == 400 and "has no file or folder" in words(page)
    embargo = page.text.partition('<details class="fold" open>')[2].partition("</details>")[0]
    assert "Place the embargo" in embargo and all(f'value="{each}"' in embargo for each in typed.values())
    assert browser(site.person(site.account())).submit(address, **form, **typed).status_code == 404
