from daitss.access import passwords

PASSWORD = "four plain wörds here"


def test_a_link_sets_a_password_once(site, browser):
    person, visitor = site.person(site.account()).person, browser()
    link = passwords.password_link(site.door, person.email)
    assert person.email in visitor.get(link).text
    assert visitor.submit(link, password=PASSWORD, again=PASSWORD).status_code == 303
    assert browser().get(link).status_code == 404
    assert browser().submit("/sign-in", email=person.email.upper(), password=PASSWORD).status_code == 303
