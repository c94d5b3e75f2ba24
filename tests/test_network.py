import ssl
import subprocess
import time
from ipaddress import ip_address

import pytest

from daitss.config.network import Network
from daitss.config.reading import validated
from daitss.model import UsageError
from daitss.network import FetchFailed, NotAllowed, check_allowed, get, is_public
from tests.support.web import serving


@pytest.fixture
def site():
    with serving() as site:
        site.pages["/a"] = "content"
        yield site


def allowing(site, **settings):
    return Network(allowed_hosts=(site.host,), private_hosts=("127.0.0.1",), **settings)


def test_callers_see_the_status_headers_and_body(site):
    site.pages["/busy?verb=x%20y"] = (503, {"Retry-After": "7"}, "later")
    response = get(f"{site.url}/busy?verb=x y", allowing(site))
    assert (response.status, response.headers["retry-after"], response.body) == (503, "7", b"later")


@pytest.mark.parametrize(("limit", "body", "truncated"), [(3, b"con", True), (7, b"content", False)])
def test_the_body_is_cut_at_the_limit(site, limit, body, truncated):
    response = get(f"{site.url}/a", allowing(site), limit)
    assert (response.body, response.truncated) == (body, truncated)


def test_nothing_is_allowed_by_default(site):
    with pytest.raises(NotAllowed, match=r"network\.allowed_hosts"):
        get(f"{site.url}/a", Network())
    assert site.connections == 0


def test_a_listed_host_at_a_private_address_needs_listing_as_private(site):
    with pytest.raises(NotAllowed, match=r"network\.private_hosts"):
        get(f"{site.url}/a", Network(allowed_hosts=(site.host,)))
    assert site.connections == 0


def test_each_redirect_is_checked_again(site):
    with serving() as other:
        site.pages |= {"/near": (301, {"Location": "a"}, ""), "/far": (302, {"Location": other.url}, "")}
        assert get(f"{site.url}/near", allowing(site)).url == f"{site.url}/a"
        with pytest.raises(NotAllowed):
            get(f"{site.url}/far", allowing(site))
        assert other.connections == 0


def test_a_proxy_in_the_environment_is_not_used(site, monkeypatch):
    with serving() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "")
        assert get(f"{site.url}/a", allowing(site)).body == b"content"
        assert proxy.connections == 0


def trickle(stream):
    stream.write(b"HTTP/1.0 200 OK\r\n\r\n")
    while True:
        stream.write(b"x")
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("page", "seconds", "reason"),
    [
        ((302, {"Location": "/a"}, ""), 30, "redirected more than"),
        ((200, {"Content-Length": "99"}, "short"), 30, "ended early"),
        (lambda stream: stream.write(b"not HTTP\r\n"), 30, "could not be read"),
        (trickle, 0.3, "did not answer in 0.3 seconds"),
    ],
)
def test_a_faulty_server_gives_a_reason(site, page, seconds, reason):
    site.pages["/a"] = page
    with pytest.raises(FetchFailed, match=reason):
        get(f"{site.url}/a", allowing(site, seconds=seconds))


def test_https_needs_a_trusted_certificate(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    request = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with serving(tls) as site:
        site.pages["/a"] = "content"
        with pytest.raises(FetchFailed, match="certificate"):
            get(f"https://{site.host}/a", allowing(site))
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert get(f"https://{site.host}/a", allowing(site)).body == b"content"


LISTED = Network(allowed_hosts=("Schemas.example", "*.library.example", "port.example:8080"))


def test_hosts_are_matched_whole_and_in_any_case():
    for url in ("https://SCHEMAS.example./a", "http://a.b.library.example/", "http://port.example:8080/"):
        check_allowed(url, LISTED)
    for url in (
        "http://schemas.example.other.example/",
        "http://otherlibrary.example/",
        "http://port.example/",
        "http://schemas.example@other.example/",
        "ftp://schemas.example/a",
        "http://[broken/",
    ):
        with pytest.raises(NotAllowed):
            check_allowed(url, LISTED)


def test_private_addresses_are_known_in_every_form():
    private = "127.0.0.1 10.1.2.3 169.254.7.7 100.64.0.1 0.0.0.0 224.0.0.1 ::1 fd00::1 ::ffff:10.1.2.3"
    assert not any(
        is_public(ip_address(text)) for text in [*private.split(), "64:ff9b::a01:203", "2002:a01:203::"]
    )
    assert is_public(ip_address("140.147.1.1"))


def test_a_url_in_place_of_a_host_is_a_configuration_error():
    with pytest.raises(UsageError, match="is not a host"):
        validated(Network, {"allowed_hosts": ["https://schemas.example/"]}, "daitss.toml")
