"""`python -m tests.harness ARGUMENTS` starts one server, and runs pytest on it with those arguments."""

import os
import sys

import pytest

from tests.harness.servers import server

with server(may_install=True) as url:
    os.environ["GRIDSQL_TEST_URL"] = url
    sys.exit(pytest.main(sys.argv[1:]))
