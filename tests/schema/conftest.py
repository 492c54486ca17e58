import uuid

import pytest

from tests.harness.databases import changed, run


@pytest.fixture
def make_role(server_url, empty_url):
    """Makes a role with no privilege, and returns its name and its URL for `empty_url`."""
    names = []

    def make_role():
        names.append(f"gridsql_test_{uuid.uuid4().hex[:12]}")
        run(server_url, f"CREATE ROLE {names[-1]} LOGIN PASSWORD 'secret'")
        return names[-1], changed(empty_url, username=names[-1], password="secret")

    yield make_role
    for name in reversed(names):
        run(empty_url, f"DROP OWNED BY {name} CASCADE; DROP ROLE {name}")
