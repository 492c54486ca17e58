"""`python -m tests.harness ARGUMENTS` starts one server, and runs pytest on it with every core; `-n 0` takes one."""

import os
import sys

import pytest

from tests.harness.servers import server

# Each worker has a core, and NumPy would start a thread for every core in each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

with server(may_install=True) as url:
    os.environ["GRIDSQL_TEST_URL"] = url
    sys.exit(pytest.main(["-n", "auto", "--dist", "loadfile", *sys.argv[1:]]))
