from datetime import UTC, datetime

import pytest

from tests.providers import Provider
from tests.site import ok
from tests.visitor import Visitor

pytestmark = pytest.mark.full


def test_a_person_goes_to_the_provider_and_comes_back_signed_in(browser, own_site):
    site, ledger = own_site, own_site.ledger()
    person = {"email": "ana@example.com", "role": "operator", "ledger": ledger.id}
    ok(site.admin.post("/v1/people", json=person))
    with Provider() as provider, browser.new_context() as context:
        site.now, site.service.oidc = datetime.now(UTC), provider.register(site.url)
        provider.knows("ana", email="ana@example.com", email_verified=True)
        # The mock's page names a style sheet on the internet, which must not be fetched.
        context.route(lambda url: not url.startswith((site.url, provider.url)), lambda r: r.abort())
        visitor = Visitor(page := context.new_page(), site.url)

        def at_the_provider(button):
            visitor.follow("Use your organisation's sign-in")
            page.get_by_placeholder("sub").fill("ana")
            visitor.press(button)
            page.wait_for_url(f"{site.url}/**")
            theirs = (provider.url, "https://cdn.jsdelivr.net/npm/@picocss/")
            visitor.faults[:] = [f for f in visitor.faults if not str(f).startswith(theirs)]

        page.goto(site.url)
        at_the_provider("Deny")
        visitor.sees("provider-refused", "The sign-in was cancelled")
        at_the_provider("Authorize")
        visitor.sees("provider-admitted")
        assert page.url == f"{site.url}/console/ledgers/{ledger.id}"
