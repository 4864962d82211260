"""A real OpenID Connect provider on loopback, whose answers a test may spoil."""

import threading
from urllib.parse import urlencode

import flask
import oidc_provider_mock
from werkzeug.serving import make_server

from commonday.service.identity_provider import IdentityProvider
from tests.processes import client
from tests.site import ok


class Provider:
    def __init__(self):
        app = oidc_provider_mock.app(require_client_registration=True, require_nonce=True)
        app.after_request(self._spoil)
        self._server = make_server("127.0.0.1", 0, app, threaded=True)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.http = client(self.url, None)
        self.spoil, self.forms = {}, {}
        """By path: what makes another answer of its JSON, and the last form that was sent."""

    def _spoil(self, answer):
        self.forms[flask.request.path] = flask.request.form.to_dict()
        spoil = self.spoil.get(flask.request.path)
        return flask.make_response(spoil(answer.get_json())) if spoil else answer

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    def register(self, site_url, method="client_secret_basic"):
        new = {"redirect_uris": [f"{site_url}/console/oidc/callback"]}
        made = ok(
            self.http.post("/oauth2/clients", json=new | {"token_endpoint_auth_method": method})
        )
        return IdentityProvider(self.url, made["client_id"], made["client_secret"])

    def knows(self, sub, **claims):
        assert self.http.put(f"/users/{sub}", json=claims).is_success

    def answer(self, asking_url, **form):
        """Where it sends the browser back to."""
        assert asking_url.startswith(self.url)
        kind = {"content-type": "application/x-www-form-urlencoded"}
        return self.http.post(asking_url, content=urlencode(form), headers=kind).headers["location"]
