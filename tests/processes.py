"""Real commonday processes, for the end-to-end tests and the benchmarks."""

import gc
import io
import os
import re
import signal
import socket
import ssl
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import httpx
import psutil

ROOT = Path(__file__).parent.parent
COMMONDAY = [sys.executable, "-m", "commonday"]
ADMIN_KEY = "admin-key-for-tests"
NO_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # or each client would load every root certificate
ON_ANSWER = []
"""What every client does with each answer. The tests check it against the schema."""
ON_WAIT = []
"""The last of these is called while a test waits, to bring on what it may be waiting for."""
TRANSPORT = None
"""If set, it makes each new client's transport."""


def environment(**extra):
    """Ours, less anything that would point a test at a real installation, or make every process
    compile the source anew."""
    dropped = "COMMONDAY_|DATABASE_URL|PYTHONDONTWRITEBYTECODE"
    kept = {name: value for name, value in os.environ.items() if not re.match(dropped, name)}
    return kept | {name: str(value) for name, value in extra.items() if value is not None}


def commonday(*arguments, cwd=None, **env):
    command = [*COMMONDAY, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, env=environment(**env), cwd=cwd, timeout=600
    )


def command(*arguments, **env):
    """The same in this process, which spares its start."""
    from commonday.cli import main

    with (
        patch.dict(os.environ, environment(**env), clear=True),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as errors,
    ):
        code = main(list(map(str, arguments)))
    gc.enable()  # some commands do without it
    return subprocess.CompletedProcess(arguments, code, out.getvalue(), errors.getvalue())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(check, seconds=90):
    """The first true result. The limit only stops a hang; it measures nothing."""
    deadline, pause = time.monotonic() + seconds, 0.01
    while not (result := check()):
        assert time.monotonic() < deadline, "it never happened"
        for nudge in ON_WAIT[-1:]:
            nudge()
        time.sleep(pause)
        pause = min(1.5 * pause, 0.1)
    return result


def client(url, key=ADMIN_KEY):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(
        base_url=url,
        headers=headers,
        timeout=900,
        trust_env=False,
        verify=NO_TLS,
        transport=TRANSPORT and TRANSPORT(),
        event_hooks={"response": list(ON_ANSWER)},
    )


class Process:
    def __init__(self, log, *arguments, program=COMMONDAY, **env):
        self.command, self.log = [*program, *map(str, arguments)], Path(log)
        self.env = environment(**env)
        self.process = None

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, env=self.env, cwd=self.log.parent
            )
        return self

    @property
    def output(self):
        return self.log.read_text()

    def family(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def children(self, word):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if word in " ".join(child.cmdline()):
                    found.append(child)
        return found

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(90)

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()


class Server(Process):
    def __init__(self, folder, *flags, name="serve", **env):
        self.data, self.port = Path(folder) / "data", free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        arguments = ["serve", "--data", self.data, "--port", self.port, *flags]
        env = {"COMMONDAY_ADMIN_KEY": ADMIN_KEY, **env}
        super().__init__(Path(folder) / f"{name}.log", *arguments, **env)
        self.api = client(self.url)

    def healthy(self):
        assert self.process.poll() is None, self.output[-3000:]
        with suppress(httpx.TransportError):
            return self.api.get("/health").status_code == 200
        return False

    def start(self):
        super().start()
        eventually(self.healthy)
        return self
