from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.processes import eventually
from tests.receivers import Receiver
from tests.site import CHAIN
from tests.visitor import Visitor

pytestmark = pytest.mark.full


def test_a_firm_adds_a_webhook_reads_its_log_and_sends_again(browser, own_site):
    site, ledger = own_site, own_site.ledger()
    site.now, place = datetime.now(UTC), f"{site.url}/console/ledgers/{ledger.id}/webhooks"
    with Receiver(lambda request: 500) as receiver, browser.new_context() as context:
        visitor = Visitor(page := context.new_page(), site.url)

        def add():
            page.goto(place)
            visitor.fill("Web address", f"{receiver.url}/{'long' * 30}?a=<b>")
            visitor.press("Add the webhook")

        def attempts(count):
            sql = "SELECT coalesce(sum(jsonb_array_length(attempts)), 0) FROM deliveries"
            eventually(lambda: site.sql(sql) == [(count,)])
            page.reload()

        visitor.sign_in(ledger.firm("B").key)
        receiver.known_to(site)
        site.service.private_addresses = False
        add()
        visitor.sees("webhook-private", "a private address")
        site.service.private_addresses = True
        add()
        visitor.sees("webhooks", "shown only once", "Running")
        secret = page.locator("#new-secret").inner_text()
        page.reload()
        [made] = ledger.every("webhooks")

        visitor.follow("erp.example")
        ledger.send(CHAIN), attempts(1)
        site.now += timedelta(seconds=2)
        attempts(2)
        page.get_by_text("1 earlier").click()
        visitor.sees("webhook-failing", "Failing", "Refused, with status 500", "None yet")
        assert secret not in page.content()
        receiver.answer = lambda request: 204
        visitor.press("Retry all that failed"), attempts(4)
        visitor.press("Send again"), attempts(5)
        visitor.sees("webhook-delivered", "Taken, with status 204", "Waiting: 0")
        assert [post.verified(secret)["data"]["uid"] for post in receiver.posts[2:]] == [
            *("ab", "bc", "bc")
        ]

        visitor.press("Pause")
        visitor.sees("webhook-paused", "It is paused.")
        visitor.press("Resume"), visitor.press("New secret"), visitor.press("Make it")
        new = page.locator("#new-secret").inner_text()
        page.get_by_text("Repeat everything").click()
        visitor.fill("first event's number", "3"), visitor.press("Repeat"), attempts(6)
        assert new != secret and receiver.posts[-1].verified(new)["seq"] == 3
        page.get_by_label("Show").select_option("failed"), visitor.press("Filter")
        expect(page.locator("main")).to_contain_text("There are none.")

        with browser.new_context() as other:
            auditor = Visitor(other.new_page(), site.url)
            auditor.sign_in(ledger.keyed("auditor").key)
            auditor.page.goto(f"{place}/{made['id']}")
            auditor.sees("webhook-auditor", "Events of B", "Delivered")
            expect(auditor.page.locator("main form[method=post]")).to_have_count(0)
        visitor.press("Delete"), visitor.press("Delete it")
        visitor.sees("webhooks-none", "There are none yet")
