"""A released commit's code, taken from git and run beside today's."""

import io
import subprocess
import tarfile

from tests.processes import ROOT

RELEASES = {1: "48103d9", 2: "ae7d144"}
"""The commit that released each format version."""


def checkout(commit, folder):
    """Unpack a commit. With the result as PYTHONPATH, `python -m commonday` is that release."""
    command = ["git", "-C", ROOT, "archive", commit, "app", "migrations"]
    packed = subprocess.run(command, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return folder / "app"
