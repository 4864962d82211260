"""What the tests of webhooks share."""

from datetime import timedelta

from tests.processes import eventually
from tests.site import invoice


class Hook:
    def __init__(self, who, receiver, **more):
        made = who.post("webhooks", {"url": receiver.url, **more})
        self.who, self.id, self.secret = who, made["id"], made["secret"]
        self.path = f"webhooks/{self.id}"

    def state(self):
        return self.who.get(self.path)

    def do(self, action, body=None):
        return self.who.post(f"{self.path}/{action}", body)

    def log(self, **params):
        return self.who.every(f"{self.path}/deliveries", **params)

    def attempts(self, count):
        """Each one's outcome and status, once there are so many."""

        def made():
            found = [(a["outcome"], a["http_status"]) for d in self.log() for a in d["attempts"]]
            return len(found) >= count and found

        return eventually(made)


def bill(ledger, *uids):
    ledger.send([invoice(str(uid), "A", "B", 100 + n) for n, uid in enumerate(uids)])


def uids(receiver):
    return [post.payload["data"]["uid"] for post in receiver.posts]


def settled(site):
    """Wait until nothing is left that the worker could do at this time."""
    busy = """SELECT 1 FROM outbox UNION ALL SELECT 1 FROM webhooks WHERE lease IS NOT NULL
              OR paused IS NULL AND due_at IS NOT NULL AND greatest(due_at, rests_until) <= %s"""
    eventually(lambda: not site.sql(busy, site.now))


def later(site, **time):
    settled(site)
    site.now += timedelta(**time)
    settled(site)
