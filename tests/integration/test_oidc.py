"""Sign-in through a real provider on loopback."""

import hmac
import html
import json
import re
import threading
import uuid
from base64 import urlsafe_b64decode, urlsafe_b64encode
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from hashlib import sha256

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import ECKey, RSAKey

from commonday.service.access import oidc
from commonday.service.access.sign_in import by_provider
from commonday.service.ledgers.installation import environment
from commonday.store.postgres.db import StartupError
from tests.processes import client, eventually
from tests.providers import Provider
from tests.site import Site, new_database, ok

pytestmark = pytest.mark.filterwarnings("ignore:get_jwt_config")  # the mock's own
DESCRIPTION, TOKEN = "/.well-known/openid-configuration", "/oauth2/token"
KEY, OTHER_KEY = (RSAKey.generate_key(2048, {"kid": "ours"}) for _ in "12")


@pytest.fixture(scope="module")
def both(postgres, tmp_path_factory):
    with (
        Site(new_database(postgres), tmp_path_factory.mktemp("oidc")) as site,
        Provider() as theirs,
    ):
        yield site, theirs


@pytest.fixture
def site(both):
    site, provider = both
    site.now, site.service.oidc = datetime.now(UTC), provider.register(site.url)
    return site


@pytest.fixture
def provider(both, site):
    both[1].spoil.clear()
    return both[1]


@pytest.fixture
def ana(site, provider, ledger):
    """The subject of someone with an account, who is `subject@example.com`."""
    sub = uuid.uuid4().hex
    person = {"email": f"{sub}@example.com", "role": "operator", "ledger": ledger.id}
    ok(site.admin.post("/v1/people", json=person))
    provider.knows(sub, email=person["email"], email_verified=True)
    return sub


def begin(site, provider, **form):
    browser = client(site.url, None)
    return browser, provider.answer(browser.get("/console/oidc").headers["location"], **form)


def sign_in(site, provider, sub):
    browser, back = begin(site, provider, sub=sub)
    return browser.get(back)


def admitted(answer):
    return answer.status_code == 303 and "commonday_session" in answer.cookies


def problem(answer, status):
    assert answer.status_code == status and "commonday_session" not in answer.cookies
    return html.unescape(re.search(r'role="alert">(.*?)</p>', answer.text)[1])


def encoded(data):
    return urlsafe_b64encode(data).rstrip(b"=").decode()


def reissue(provider, sign=None, published=KEY, **changes):
    """Have the provider give its ID tokens with these claims. None leaves one out."""

    def spoil(tokens):
        claims = json.loads(urlsafe_b64decode(tokens["id_token"].split(".")[1] + "==")) | changes
        claims = {name: value for name, value in claims.items() if value is not None}
        token = sign(claims) if sign else jwt.encode({"alg": "RS256", "kid": "ours"}, claims, KEY)
        return tokens | {"id_token": token}

    keys = [{"kty": "of a later day", "kid": "new"}, {"kty": "RSA", "kid": "short", "e": "AQAB"}]
    keys += [{"kty": "EC", "crv": "P-999", "x": "AA", "y": "AA"}, {}, "no key"]
    keys += [published.as_dict(private=False)]
    provider.spoil |= {TOKEN: spoil, "/jwks": lambda _: {"keys": keys}}


def test_a_person_signs_in_with_pkce_and_the_way_back_works_once(site, provider, ledger, ana):
    browser = client(site.url, None)
    assert "/console/oidc" in browser.get("/").text
    away = browser.get("/console/oidc", headers={"x-forwarded-host": "elsewhere.example"})
    asked, cookie = httpx.URL(away.headers["location"]).params, dict(away.cookies)
    assert asked["redirect_uri"] == f"{site.url}/console/oidc/callback"
    assert "HttpOnly; Max-Age=600" in away.headers["set-cookie"]
    back = provider.answer(away.headers["location"], sub=ana)
    assert admitted(browser.get(back)) and list(browser.cookies) == ["commonday_session"]
    assert browser.get("/", follow_redirects=True).url.path == f"/console/ledgers/{ledger.id}"
    verifier = provider.forms[TOKEN]["code_verifier"]
    assert asked["code_challenge"] == encoded(sha256(verifier.encode()).digest())
    assert not any(secret in away.headers["location"] for secret in (verifier, *cookie.values()))
    browser.cookies = cookie
    assert "invalid_grant" in problem(browser.get(back), 502)


def test_another_api_process_can_finish_the_flow(site, provider, ana):
    browser, back = begin(site, provider, sub=ana)
    with Site(site.database_url, site.folder, site.now, oidc=site.service.oidc) as other:
        other.service.public_url = site.url
        assert admitted(browser.get(back.replace(site.url, other.url)))


def test_a_way_back_is_no_use_in_another_browser(site, provider, ana):
    (browser, back), (other, _) = (begin(site, provider, sub=ana) for _ in "12")
    for stranger in (other, client(site.url, None)):
        assert "another browser" in problem(stranger.get(back), 400)
    for state in ("", "ü", oidc.Flow("").state):
        answer = client(site.url, None).get(httpx.URL(back).copy_set_param("state", state))
        assert "another browser" in problem(answer, 400)
    assert admitted(browser.get(back))


def test_nobody_registers_by_signing_in(site, provider):
    provider.knows("stranger", email="stranger@example.com", email_verified=True)
    assert "no account here" in problem(sign_in(site, provider, "stranger"), 401)


@pytest.mark.parametrize(
    ("said", "trust", "counts"),
    [
        ({"email_verified": "true"}, False, True),
        ({"email_verified": False}, False, False),
        ({"email_verified": "false"}, True, False),
        ({"email_verified": False}, True, False),
        ({}, False, False),
        ({}, True, True),
    ],
)
def test_an_address_counts_only_if_it_is_verified(site, provider, ana, said, trust, counts):
    site.service.oidc = replace(site.service.oidc, trust_email=trust)
    provider.knows(ana, email=f"{ana}@example.com", **said)
    answer = sign_in(site, provider, ana)
    assert admitted(answer) if counts else "no verified e-mail" in problem(answer, 401)


def test_userinfo_gives_the_address_if_it_is_about_the_same_subject(site, provider, ana):
    reissue(provider, email_verified=None)
    provider.spoil["/userinfo"] = lambda info: info | {"sub": "another"}
    assert "someone else" in problem(sign_in(site, provider, ana), 502)
    provider.spoil["/userinfo"] = lambda info: {"sub": ana, "email_verified": True}
    assert "no verified e-mail" in problem(sign_in(site, provider, ana), 401)
    del provider.spoil["/userinfo"]
    reissue(provider, email=None, email_verified=None)
    assert admitted(sign_in(site, provider, ana))


def test_a_new_key_works_at_once(site, provider, ana):
    assert admitted(sign_in(site, provider, ana))
    reissue(provider)
    assert admitted(sign_in(site, provider, ana))
    curve = ECKey.generate_key("P-256")
    reissue(provider, lambda claims: jwt.encode({"alg": "ES256"}, claims, curve), curve)
    assert admitted(sign_in(site, provider, ana))


@pytest.mark.parametrize(
    ("claim", "value"),
    [
        *((name, None) for name in ("iss", "aud", "exp", "iat", "nonce", "sub")),
        *((name, "another") for name in ("iss", "aud", "nonce", "azp", "at_hash", "exp")),
        ("sub", ""),
        ("sub", "a\0b"),
        ("sub", 7),
    ],
)
def test_a_token_with_a_wrong_claim_is_refused(site, provider, ana, claim, value):
    reissue(provider, **{claim: value})
    assert "token fails a check" in problem(sign_in(site, provider, ana), 502)


def test_a_token_for_another_client_or_an_expired_one_is_refused(site, provider, ana):
    reissue(provider, aud="another", azp=site.service.oidc.client_id)
    assert "aud" in problem(sign_in(site, provider, ana), 502)
    provider.spoil.clear()
    site.now += timedelta(hours=1, minutes=2)
    assert "expired" in problem(sign_in(site, provider, ana), 502)


def by_hand(algorithm, claims, sign):
    parts = {"alg": algorithm, "kid": "ours"}, claims
    text = ".".join(encoded(json.dumps(part).encode()) for part in parts)
    return f"{text}.{encoded(sign(text.encode()))}"


@pytest.mark.parametrize(
    "sign",
    [
        lambda c: jwt.encode({"alg": "RS256", "kid": "ours"}, c, OTHER_KEY),
        lambda c: jwt.encode({"alg": "RS256", "kid": "unknown"}, c, KEY),
        lambda c: by_hand("HS256", c, lambda text: hmac.digest(KEY.as_pem(False), text, "sha256")),
        lambda c: by_hand("none", c, lambda text: b""),
        lambda c: "W10.W10.W10",
        lambda c: "not a token",
    ],
    ids=["another key", "no such key", "the public key as a secret", "none", "lists", "text"],
)
def test_a_token_that_the_provider_did_not_sign_is_refused(site, provider, ana, sign):
    reissue(provider, sign)
    offered = {"id_token_signing_alg_values_supported": ["none", "HS256", "RS256"]}
    provider.spoil[DESCRIPTION] = lambda found: found | offered
    assert "token fails a check" in problem(sign_in(site, provider, ana), 502)


@pytest.mark.parametrize(
    ("path", "spoil", "cause"),
    [
        (DESCRIPTION, lambda _: ("<h1>Down</h1>", 503), "answered 503"),
        (DESCRIPTION, lambda found: found | {"issuer": "other"}, "COMMONDAY_OIDC_ISSUER"),
        (DESCRIPTION, lambda found: found | {"jwks_uri": "file:keys"}, "not https"),
        (TOKEN, lambda _: {"access_token": "a"}, "the token can't be read"),
        (TOKEN, lambda _: "x" * (2 << 20), "too long"),
        ("/jwks", lambda _: {"keys": [7]}, "fails a check"),
        ("/jwks", lambda _: {"keys": []}, "fails a check"),
    ],
)
def test_a_providers_fault_gives_a_page_that_names_it(site, provider, ana, path, spoil, cause):
    browser, back = begin(site, provider, sub=ana)
    provider.spoil[path] = spoil
    assert cause in problem(browser.get(back), 502)


def test_a_refusal_and_a_wrong_secret_are_told_apart(site, provider, ana):
    browser, back = begin(site, provider, action="deny")
    assert "cancelled" in problem(browser.get(back), 401)
    site.service.oidc = replace(site.service.oidc, client_secret="wröng €")
    assert "invalid_client" in problem(sign_in(site, provider, ana), 502)


def test_the_secret_goes_in_the_form_if_the_provider_takes_no_other_way(site, provider, ana):
    site.service.oidc = provider.register(site.url, "client_secret_post")
    offered = {"token_endpoint_auth_methods_supported": ["client_secret_post"]}
    provider.spoil[DESCRIPTION] = lambda found: found | offered
    assert admitted(sign_in(site, provider, ana))


def test_a_slow_provider_keeps_no_turn_and_no_connection(site, provider, ana, monkeypatch):
    flows, waiting, over = [begin(site, provider, sub=ana) for _ in range(6)], [], threading.Event()
    monkeypatch.setattr(oidc, "DEADLINE_SECONDS", 600)
    provider.spoil[TOKEN] = lambda tokens: waiting.append(1) or (over.wait() and tokens)
    with ThreadPoolExecutor(6) as pool:
        answers = [pool.submit(browser.get, back) for browser, back in flows]
        try:
            eventually(lambda: len(waiting) == 6)
            assert site.app.state.limiters.desk.present(None) == 0
            eventually(lambda: site.service.database.engine.pool.checkedout() == 0)
            monkeypatch.setattr(oidc, "DEADLINE_SECONDS", 0.1)
            provider.spoil[DESCRIPTION] = lambda found: over.wait() and found
            assert "in time" in problem(client(site.url, None).get("/console/oidc"), 502)
        finally:
            over.set()
    assert [answer.result().status_code for answer in answers] == [303] * 6


def test_two_first_sign_ins_at_once_both_pass(site, ana):
    who = f"issuer {ana}", f"{ana}@example.com"

    def again():
        with site.service.work() as work:
            return by_provider(work, *who)

    with ThreadPoolExecutor(1) as pool, site.service.work() as work:
        first, second = by_provider(work, *who), pool.submit(again)
        eventually(lambda: site.sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
    assert second.result() != first


def test_without_a_provider_there_is_no_link_and_no_flow(site):
    site.service.oidc, browser = None, client(site.url, None)
    assert "/console/oidc" not in browser.get("/").text
    assert {browser.get(f"/console/oidc{end}").status_code for end in ("", "/callback")} == {404}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"ISSUER": "https://id.example"}, "Set both"),
        ({"CLIENT_SECRET": "s"}, "Set both"),
        ({"ISSUER": "http://id.example", "CLIENT_ID": "c"}, "ISSUER is wrong: give an https"),
        ({"ISSUER": "http://localhost@id.example", "CLIENT_ID": "c"}, "give an https"),
    ],
)
def test_settings_that_cannot_work_stop_the_start(monkeypatch, settings, cause):
    for name, value in settings.items():
        monkeypatch.setenv(f"COMMONDAY_OIDC_{name}", value)
    with pytest.raises(StartupError, match=cause):
        environment().provider()
