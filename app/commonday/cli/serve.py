"""`commonday serve` and `commonday worker`."""

import gc
import os
import signal
import subprocess
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from commonday.cli import logs
from commonday.cli.listening import listen, url_of
from commonday.cli.upkeep import opened
from commonday.service.access import keys
from commonday.service.ledgers import installation
from commonday.service.work import Service

_GRACE = 20
"""Seconds for work in hand to finish after a request to stop."""


def _tune() -> None:
    gc.freeze()  # what is loaded by now stays for good
    # Short requests, and the thread that feeds Postgres, shouldn't wait long for their turn.
    sys.setswitchinterval(0.001)


def serve(given: Namespace) -> None:
    logs.start()
    # uvicorn hands the signal back once it has stopped; this then unwinds the rest in order.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # a closed terminal, but not under nohup
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        service = stack.enter_context(opened(given.data, own=True))
        listener = stack.enter_context(listen(given.host, given.port, "--port"))
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(given.host, given.host)
        address = url_of(host, listener.getsockname()[1]) + service.root_path
        service.public_url = installation.environment().site(address)
        if not given.no_worker:
            stack.enter_context(_worker_process(given.data, service.public_url))
        import uvicorn

        from commonday.cli.app import create_app

        app = create_app(service)
        _tune()
        _welcome(service, address, given.demo)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=_GRACE,
        )
        uvicorn.Server(config).run([listener])


def _welcome(service: Service, address: str, demo: bool) -> None:
    if demo:
        from commonday.cli.demo import show_demo

        show_demo(service, address)
    first = installation.Environment().admin_key
    with service.work() as work:
        made = keys.ensure_admin(work, first.get_secret_value().strip() if first else None)
        public_key = work.signer().public_key
    print(f"Commonday is serving at {address} (API docs at {address}/docs)")
    if made:
        print(f"Admin key, shown only this once: {made}")
    if not service.mail_server:
        print(f"SMTP_URL is not set, so mail goes to files in {service.mail_folder}")
    elif service.public_url == address:
        print(f"Links in mail lead to {address}. COMMONDAY_PUBLIC_URL sets another address.")
    print(f"Public key, for `commonday verify`: {public_key}", flush=True)


@contextmanager
def _worker_process(data: str, public_url: str) -> Iterator[None]:
    """A worker in a process of its own, so that a long run never holds up a request."""
    command = [sys.executable, "-P", "-m", "commonday", "worker", "--child", f"--data={data}"]
    env = os.environ | {"COMMONDAY_PUBLIC_URL": public_url}
    stopping = threading.Event()

    def keep_alive() -> None:
        while not stopping.is_set():
            with subprocess.Popen(command, stdin=subprocess.PIPE, env=env) as child:
                while child.poll() is None and not stopping.wait(0.2):
                    pass
            stopping.wait(0.5)

    keeper = threading.Thread(target=keep_alive, daemon=True)
    keeper.start()
    try:
        yield
    finally:
        stopping.set()
        keeper.join()


def work(given: Namespace) -> None:
    from commonday.service.jobs.worker import Worker

    logs.start()
    with opened(given.data, own=False) as service:
        worker = Worker(service)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: worker.stopping.set())

        def follow_parent() -> None:
            os.read(0, 1)  # returns when `serve` closes the pipe, or dies
            worker.stopping.set()

        def give_up() -> None:
            # A solver can't be interrupted. Its job is picked up again, as after any crash.
            worker.stopping.wait()
            threading.Event().wait(_GRACE / 4)
            os._exit(0)

        for watch in (follow_parent, give_up) if given.child else (give_up,):
            threading.Thread(target=watch, daemon=True).start()
        _tune()
        worker.run()
