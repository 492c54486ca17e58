"""An application with its own Alembic history, in a temporary folder."""

import io
import logging
import re
import warnings

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import make_url

from gridsql.schema import install
from tests.harness.databases import engine_for, scratch_database

ENV = """
import gridsql.alembic
from alembic import context

given = context.config.attributes
if context.is_offline_mode():
    context.configure(dialect_name="postgresql", literal_binds=True, **given["options"])
    with context.begin_transaction():
        context.run_migrations()
else:
    with given["engine"].connect() as connection:
        context.configure(connection=connection, target_metadata=given["metadata"], **given["options"])
        with context.begin_transaction():
            context.run_migrations()
"""


class Application:
    def __init__(self, folder, url, caplog):
        self.url, self.caplog, self.options = url, caplog, {}
        self.config = Config(folder / "alembic.ini", stdout=io.StringIO())
        command.init(self.config, str(folder / "history"))
        (folder / "history" / "env.py").write_text(ENV)
        self.config.attributes.update(engine=engine_for(url), options=self.options, metadata=None)

    def autogenerate(self, metadata):
        """Writes a revision, and returns its upgrade's and its downgrade's code. A warning is an error."""
        self.config.attributes["metadata"] = metadata
        with warnings.catch_warnings(action="error"):
            script = command.revision(self.config, autogenerate=True)
        with open(script.path, encoding="utf-8") as file:
            self.revision = file.read()
        return re.findall(r"(?s)please adjust! ###\n(.*?) *# ### end", self.revision)

    def migrate(self, metadata):
        """Autogenerates and upgrades, after which autogenerate must find nothing, and say nothing."""
        upgrade, _ = self.autogenerate(metadata)
        self.upgrade()
        self.caplog.clear()
        with warnings.catch_warnings(action="error"), self.caplog.at_level(logging.INFO, "alembic.autogenerate"):
            command.check(self.config)
        assert [each.message for each in self.caplog.records if each.name.startswith("alembic.autogenerate")] == []
        return upgrade

    def upgrade(self):
        command.upgrade(self.config, "head")

    def downgrade(self, target="-1"):
        command.downgrade(self.config, target)

    def offline(self, direction, revisions):
        self.config.output_buffer = io.StringIO()
        getattr(command, direction)(self.config, revisions, sql=True)
        return self.config.output_buffer.getvalue()


@pytest.fixture(scope="session")
def core_template(server_url):
    with scratch_database(server_url) as url:
        install(engine_for(url))
        yield make_url(url).database


@pytest.fixture
def core_url(server_url, core_template):
    """A database that has gridsql already. Tests that are not about installing give it to `app` as `empty_url`."""
    with scratch_database(server_url, core_template) as url:
        yield url


@pytest.fixture
def app(tmp_path, empty_url, caplog):
    return Application(tmp_path, empty_url, caplog)
