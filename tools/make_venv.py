"""`python3 tools/make_venv.py FOLDER ARGUMENTS` makes a virtual environment, and runs `pip install ARGUMENTS` in it.

It needs only the standard library, and also works on a Debian or Ubuntu whose Python lacks ensurepip.
"""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path


def add_pip(python: Path) -> None:
    if subprocess.run([python, "-m", "ensurepip", "--default-pip"], capture_output=True).returncode == 0:
        return
    with tempfile.TemporaryDirectory() as scratch:
        if importlib.util.find_spec("pip"):
            subprocess.run([sys.executable, "-m", "pip", "download", "-q", "-d", scratch, "pip"], check=True)
        elif shutil.which("apt-get"):
            fetch_debian_pip(Path(scratch))
        else:
            sys.exit(f"{sys.executable} has neither ensurepip nor pip; install one of them")
        wheel = next(Path(scratch).rglob("pip-*.whl"))
        subprocess.run([python, wheel / "pip", "install", "-q", "--no-index", wheel], check=True)


def fetch_debian_pip(scratch: Path) -> None:
    """Unpacks the distribution's wheel of pip. With lists of its own, apt needs no root and changes nothing."""
    print("This Python has no pip: unpacking the package python3-pip-whl into the virtual environment.", flush=True)
    (scratch / "lists" / "partial").mkdir(parents=True)
    apt = ["apt-get", "-qq", "-o", f"Dir::State::Lists={scratch / 'lists'}", "-o", f"Dir::Cache={scratch}"]
    subprocess.run([*apt, "update"], capture_output=True)
    subprocess.run([*apt, "download", "python3-pip-whl"], cwd=scratch, check=True)
    subprocess.run(["dpkg-deb", "-x", next(scratch.glob("*.deb")), scratch], check=True)


def main(folder: str, *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"gridsql needs Python 3.11 or later, and {sys.executable} is older; run `make PYTHON=python3.11 ...`")
    python = Path(folder, "bin", "python")
    print(f"Installing {' '.join(arguments)} into {folder}", flush=True)
    try:
        if not (python.exists() and python.with_name("pip").exists()):
            venv.create(folder, symlinks=True, clear=True)
            add_pip(python)
        subprocess.run([python, "-m", "pip", "install", "-q", "--disable-pip-version-check", *arguments], check=True)
    except subprocess.CalledProcessError as error:
        sys.exit(f"Could not set up {folder}: {' '.join(map(str, error.cmd))} failed")


if __name__ == "__main__":
    main(*sys.argv[1:])
