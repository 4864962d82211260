import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.clusters import PASSWORD, nodes
from tests.processes import (
    ADMIN_KEY,
    ROOT,
    Process,
    Server,
    client,
    environment,
    eventually,
    free_port,
)
from tests.site import TRIANGLE, create_ledger, ok

pytestmark = pytest.mark.full
TOOLS = Path(sys.executable).parent


def run(*command, **how):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **how)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout_the_demo_does_the_same(source, tmp_path):
    copy, target = tmp_path / "source", tmp_path / "installed"
    for folder in ("app", "migrations"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    pip, offline = (
        [sys.executable, "-m", "pip"],
        ["--no-deps", "--no-build-isolation", "--no-index"],
    )
    if source == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, copy)
        [package] = tmp_path.glob("*.whl")
    else:
        git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], ["commit", "-m", "test"]):
            run(*git, *step)
        package = f"git+{copy.as_uri()}"
    run(*pip, "install", *offline, "--target", target, package)
    shutil.rmtree(copy)
    where = "import commonday; print(commonday.__file__)"
    assert run(sys.executable, "-c", where, env=environment(PYTHONPATH=target)).startswith(
        str(target)
    )

    program = [sys.executable, target / "bin/commonday"]
    with Server(
        tmp_path, "--demo", program=program, PYTHONPATH=target, COMMONDAY_ADMIN_KEY=None
    ) as demo:
        assert re.search(r"all \d+ checks pass", demo.output) and demo.url in demo.output
        for key in re.findall(r"cd_\w+", demo.output):
            summary = ok(client(demo.url, key).get("/v1/ledgers/demo/summary"))
            assert f"{summary['operations']:,}" in demo.output
        assert (summary["invoices"], summary["pmr_cents"] > 0) == (4001, True)
        assert client(demo.url).get("/", follow_redirects=True).is_success


def test_the_dockerfile_and_the_compose_file_pass_their_linters():
    if not (TOOLS / "hadolint").exists():
        pytest.skip("hadolint has no build for this system")
    run(TOOLS / "hadolint", ROOT / "Dockerfile")
    run(
        TOOLS / "check-jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        ROOT / "docker-compose.yml",
    )
    assert re.findall(r"^USER (\w+)", (ROOT / "Dockerfile").read_text(), re.M) == ["10001"]
    for service in yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"].values():
        secrets = [v for k, v in service["environment"].items() if re.search("PASSWORD|KEY", k)]
        assert secrets and all(re.fullmatch(r"\$\{\w+:\?.*\}", secret) for secret in secrets)
        if service.get("ports"):  # with no value, compose passes on the host's
            assert service["environment"]["FORWARDED_ALLOW_IPS"] is None


@pytest.fixture
def debian_postgres():
    with nodes(1) as [node]:
        yield f"127.0.0.1:{node.port}", PASSWORD


def test_the_images_own_commands_run_against_debians_postgres(debian_postgres, tmp_path):
    dockerfile = (ROOT / "Dockerfile").read_text()
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    [entry] = json.loads(re.search(r"^ENTRYPOINT (.*)", dockerfile, re.M)[1])
    _, *check = json.loads(re.search(r"^ +CMD (.*)", dockerfile, re.M)[1])
    (address, password), port = debian_postgres, str(free_port())
    secrets = {"POSTGRES_PASSWORD": password, "COMMONDAY_ADMIN_KEY": ADMIN_KEY}

    def here(text):
        """Only the addresses and the secrets differ from the container's."""
        text = (
            text.replace("8000", port)
            .replace("0.0.0.0", "127.0.0.1")
            .replace("postgres:5432", address)
        )
        return re.sub(r"\$\{(\w+):.*\}", lambda match: secrets[match[1]], text)

    def container(name):
        env = {key: value and here(value) for key, value in services[name]["environment"].items()}
        command = map(here, services[name]["command"])
        return Process(
            tmp_path / name, *command, program=[TOOLS / entry], COMMONDAY_DATA=tmp_path, **env
        )

    def healthy():
        return (
            subprocess.run([sys.executable, *map(here, check)], capture_output=True).returncode == 0
        )

    assert not healthy()
    with container("api"):
        eventually(healthy)
        with container("worker"):
            ledger = create_ledger(f"http://127.0.0.1:{port}")
            ledger.send(TRIANGLE)
            ledger.run()
            assert ledger.verified()["pmr_cents"] == 160
            assert (
                len(ledger.every("instructions"))
                == len(ledger.firm("A").every("instructions"))
                == 1
            )
    assert not (tmp_path / "postgres").exists()
