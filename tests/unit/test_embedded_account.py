import time
from concurrent.futures import ThreadPoolExecutor

from commonday.store.postgres import embedded


def test_first_starts_at_the_same_moment_make_the_system_account_once(monkeypatch, tmp_path):
    (tool := tmp_path / "useradd").touch()
    made = []

    def useradd(command, **how):
        time.sleep(0.05)  # as the real one does, between its check and its write
        made.append(f"account {len(made)}")

    monkeypatch.setattr(embedded.shutil, "which", lambda *name, **where: tool)
    monkeypatch.setattr(embedded.subprocess, "run", useradd)
    monkeypatch.setattr(embedded, "_known_account", lambda: made[-1] if made else None)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: embedded._account(), range(4)))
    assert set(found) == set(made) == {"account 0"}
