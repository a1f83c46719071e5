"""What the service keeps: rows in SQLite or Postgres, and blobs. Shared by the API and the workers.

Query functions take a connection and never commit; `Store.write` does.
"""

from burstline_service.store.session import Store

__all__ = ["Store"]
