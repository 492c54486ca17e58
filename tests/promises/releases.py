"""The commits that count as released, by their format version."""

import io
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
RELEASES = {
    "format-1": "5852fd8e1b656dd44e7908b466d91559de94b224",
    "format-2": "32c27aab9bb8504adb0fb47a283893bfd50a1bc0",
}
PARTS = ("gridsql", "sql", "migrations", "examples")


def unpack(commit, folder, repository=ROOT):
    """Writes a commit's package into a folder, or skips the test where git does not have it."""
    command = ["git", "--git-dir", repository / ".git", "archive", commit, *PARTS]
    if not shutil.which("git") or (archive := subprocess.run(command, capture_output=True)).returncode:
        pytest.skip(f"needs the release {commit[:7]} from git history, which an archive or a shallow clone lacks")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    return folder
