"""Alembic's entry point. `burstline migrate` hands it a connection that is inside a transaction already."""

from alembic import context

from burstline_service.settings import load_settings
from burstline_service.store import Store
from burstline_service.store.tables import metadata


def run(connection):
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:  # The `alembic` command, which writes new revisions.
    with Store(load_settings()).write() as opened:
        run(opened)
