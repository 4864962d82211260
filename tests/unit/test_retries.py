from datetime import UTC, datetime, timedelta

import pytest

from commonday.kernel.webhooks import MAX_FAILURES, RETRIES, Attempt, AttemptOutcome, Pause, setback
from commonday.service.notices.posting import retry_after

NOW = datetime(2026, 6, 1, 12, tzinfo=UTC)


def failed(tries=0, failures=0, status=500, asked=0, luck=0):
    return setback(Attempt(NOW, AttemptOutcome.REFUSED, status), tries, failures, asked, NOW, luck)


def test_retries_start_within_seconds_and_end_after_three_days():
    waits = [failed(tries).retry_at - NOW for tries in range(len(RETRIES))]
    assert waits == sorted(waits) and sum(waits[:3], timedelta()) < timedelta(seconds=30)
    assert timedelta(days=3) < sum(waits, timedelta()) < timedelta(days=4)
    assert failed(len(RETRIES)).retry_at is None
    assert failed(3, luck=1).retry_at - NOW == 1.2 * waits[3]


def test_later_events_pass_one_only_after_its_third_failure():
    outcomes = [failed(n, n, luck=0.5) for n in range(5)]
    assert [o.rests_until < o.retry_at for o in outcomes] == [False, False, True, True, True]


def test_a_webhook_is_paused_when_it_is_gone_or_has_failed_for_days():
    assert failed(status=410).pause is Pause.GONE
    run = [failed(failures=n) for n in range(MAX_FAILURES)]
    assert [each.pause for each in run] == [None] * (MAX_FAILURES - 1) + [Pause.FAILING]
    assert sum((each.rests_until - NOW for each in run), timedelta()) > timedelta(days=3)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("Mon, 01 Jun 2026 12:10:00 GMT", 600),
        ("Mon Jun  1 12:10:00 2026", 600),
        ("9" * 5000, 3600),
        *((odd, 1) for odd in ("", "-5", "nan", "²", "Mon, 01 Jun 1999 12:10:00 GMT")),
        (f"Mon, 01 Jun {'9' * 30} 12:10:00 GMT", 1),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_retry_after_is_honoured_for_up_to_an_hour(header, seconds):
    after = failed(status=429, asked=retry_after(header, NOW))
    assert after.retry_at == after.rests_until == NOW + timedelta(seconds=seconds)
