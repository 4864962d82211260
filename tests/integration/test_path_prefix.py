import re

import pytest

from tests.processes import ADMIN_KEY, client, command
from tests.site import TRIANGLE, WAIT, Site, new_database, ok


@pytest.fixture(scope="module")
def under(postgres, tmp_path_factory):
    with Site(new_database(postgres), tmp_path_factory.mktemp("p"), root_path="/a/b") as site:
        yield site


@pytest.mark.parametrize("start", ["/a/b", ""], ids=["passed on", "taken off"])
def test_the_api_answers_whether_or_not_the_proxy_takes_the_prefix_off(under, start):
    ledger = under.ledger()
    started = under.admin.post(f"{start}/v1/ledgers/{ledger.id}/runs", headers=WAIT)
    assert started.headers["location"].startswith(f"/a/b/v1/ledgers/{ledger.id}/jobs/")
    assert ok(under.admin.get(started.headers["location"]))["status"] == "succeeded"
    assert ok(under.admin.get(f"{start}/openapi.json"))["servers"] == [{"url": "/a/b"}]
    assert under.admin.head(f"{start}/health").status_code == 200


@pytest.mark.full
def test_no_link_of_the_console_or_the_docs_leaves_the_prefix(under):
    (ledger := under.ledger()).send(TRIANGLE)
    ledger.run()
    with client(under.url, None) as browser:
        assert browser.get("/a/b/console/new").headers["location"].startswith("/a/b/?")
        assert 'action="/a/b/console/sign-in"' in browser.get("/a/b").text
        signed = browser.post("/a/b/console/sign-in", data={"key": ADMIN_KEY})
        assert signed.headers["location"] == "/a/b/" and "Path=/a/b" in signed.headers["set-cookie"]
        links = ["/a/b/", "/a/b/docs"]
        for link in links:
            page = browser.get(link)
            assert page.status_code < 400, link
            html = page.text if "html" in page.headers.get("content-type", "") else ""
            assert all(to.startswith("/a/b/") for to in re.findall(r"""=["'](/[^"']*)""", html))
            found = re.findall(r'(?:href|src)="(/[^"#]*)', html)
            links += {to.replace("&amp;", "&") for to in found} - set(links)
        assert len(links) > 30


@pytest.mark.parametrize("path", ["/v1", "/a b", "//x/../y", '/"'])
def test_a_prefix_that_cannot_work_is_refused_by_name(tmp_path, path):
    done = command(
        "backup", tmp_path / "b", COMMONDAY_ROOT_PATH=path, DATABASE_URL=f"host={tmp_path}"
    )
    assert done.returncode == 1 and "COMMONDAY_ROOT_PATH is wrong" in done.stderr
