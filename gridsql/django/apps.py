"""The app, which installs gridsql at each `migrate`, and teaches the schema editor about cells and side tables."""

from django.apps import AppConfig
from django.db import connections
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate, pre_migrate

from gridsql.django._editor import extend_editor
from gridsql.django._installing import after_migrate, before_migrate


class GridsqlConfig(AppConfig):
    name = "gridsql.django"
    label = "gridsql"

    def ready(self) -> None:
        for connection in connections.all():
            extend_editor(connection)
        connection_created.connect(extend_editor)  # for a database that is added at run time
        pre_migrate.connect(before_migrate, sender=self)
        post_migrate.connect(after_migrate, sender=self)
