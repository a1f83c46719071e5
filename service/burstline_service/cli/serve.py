"""`burstline serve`."""

from pathlib import Path
from typing import Annotated

import typer

DataDir = Annotated[
    Path | None, typer.Option(help="Folder for the data. Default: BURSTLINE_DATA_DIR, or ./burstline-data.")
]


def serve(
    port: Annotated[int | None, typer.Option(help="Default: BURSTLINE_PORT, or 8000. 0 picks a free one.")] = None,
    data_dir: DataDir = None,
    host: Annotated[
        str | None, typer.Option(help="Address to listen on. Beyond the default, 127.0.0.1, API keys are required.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Worker processes for fits and plans. Default: one for each core, at most 8.")
    ] = None,
) -> None:
    """Serve the API and the console, with workers of its own unless BURSTLINE_BROKER_URL is set."""
    from burstline_service.hosting import run_service
    from burstline_service.settings import load_settings

    run_service(load_settings(port=port, data_dir=data_dir, host=host, workers=workers))
