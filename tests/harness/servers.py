"""Finds a PostgreSQL server for the tests, in the order that docs/development.md gives."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import make_url

from gridsql.schema import embedded_server
from gridsql.schema.cluster import exit_on_signals
from gridsql.schema.embedded import private_server
from gridsql.schema.local import installed_binaries, local_binaries, major_version

POSTGIS_IMAGE = "postgis/postgis:17-3.5"
WAYS = ("docker", "local", "embedded")


def say(message):
    print(f"gridsql: {message}", file=sys.stderr, flush=True)


@contextmanager
def server(*, may_install=False):
    """Yields the libpq URL of a superuser on the first server that can be had."""
    only = os.environ.get("GRIDSQL_TEST_SERVER")
    if only and only not in WAYS and not chosen_binaries():
        raise SystemExit(f"GRIDSQL_TEST_SERVER is {only!r}, not {', '.join(WAYS)} or a folder that has initdb")
    ways = [only] if only else WAYS
    if given := os.environ.get("GRIDSQL_TEST_URL"):
        url = make_url(given).set(drivername="postgresql")
        say("testing in scratch databases on the server of GRIDSQL_TEST_URL")
        yield url.render_as_string(hide_password=False)
    elif binaries := chosen_binaries():
        say(f"testing on a temporary cluster of {binaries}")
        with private_server(binaries) as url:
            yield url
    elif "docker" in ways and docker_answers():
        from testcontainers.community.postgres import PostgresContainer

        say(f"testing in a Docker container of {POSTGIS_IMAGE}")
        with exit_on_signals(), PostgresContainer(POSTGIS_IMAGE, driver=None) as container:
            yield container.get_connection_url()
    elif "local" in ways and (binaries := local_binaries() or (may_install and install_postgis())):
        say(f"testing on a temporary cluster of {binaries}, with PostGIS")
        with private_server(binaries) as url:
            yield url
    elif "embedded" in ways:
        say(
            "testing on the embedded PostgreSQL. It has no PostGIS: the tests that need it are skipped, and listed last"
        )
        with embedded_server() as url:
            yield url
    else:
        raise SystemExit(f"GRIDSQL_TEST_SERVER is {only!r}, but this machine has no such server with PostGIS")


def chosen_binaries():
    """The folder of a server's programs, if GRIDSQL_TEST_SERVER names one."""
    chosen = os.environ.get("GRIDSQL_TEST_SERVER")
    return Path(chosen).resolve() if chosen and Path(chosen, "initdb").exists() else None


def new_server(*settings):
    """A further temporary server, with these settings: the local one with PostGIS if there is one."""
    local = None if os.environ.get("GRIDSQL_TEST_SERVER") == "embedded" else chosen_binaries() or local_binaries()
    return private_server(local, settings=settings)


def docker_answers():
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        return False


def install_postgis():
    """As root on Debian or Ubuntu, installs PostgreSQL and PostGIS."""
    if os.geteuid() != 0 or not shutil.which("apt-get"):
        return None
    packages = ["postgresql", "postgresql-postgis"]
    if found := installed_binaries():
        packages = [f"postgresql-{major_version(found[0] / 'postgres')}-postgis-3"]
    say(f"running as root, so installing {' and '.join(packages)} with apt-get")
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    subprocess.run(["apt-get", "update", "-qq"], env=environment)
    # Each package of PostGIS only recommends its scripts, without which CREATE EXTENSION fails.
    scripts = [f"{name}-scripts" for name in packages if "postgis" in name]
    subprocess.run(["apt-get", "install", "-qq", "-y", "--no-install-recommends", *packages, *scripts], env=environment)
    return local_binaries()
