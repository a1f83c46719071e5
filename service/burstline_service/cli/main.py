"""The `burstline` command."""

import sys
from typing import Annotated

import typer

import burstline
from burstline.errors import BurstlineError
from burstline_service.cli import (
    admin,
    forecast,
    installations,
    keys,
    links,
    output,
    plan,
    questions,
    review,
    serve,
    stored,
)
from burstline_service.cli.options import with_flag_groups
from burstline_service.garbage import collect_seldom, keep_what_is_loaded

app = typer.Typer(
    help="How much capacity and buffer does a link need for this traffic?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for question in (
    review.review,
    plan.plan,
    forecast.forecast,
    questions.analyze,
    questions.fit,
    questions.queue,
    stored.jobs,
    stored.export,
):
    app.command(rich_help_panel="Planning")(with_flag_groups(question))
app.add_typer(links.app, name="links", rich_help_panel="Planning")
for chore in (serve.serve, admin.migrate, admin.backup, admin.restore):
    app.command(rich_help_panel="Running the service")(chore)
app.add_typer(keys.app, name="keys", rich_help_panel="Running the service")
app.add_typer(installations.app, name="installations", rich_help_panel="Running the service")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"burstline {burstline.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    collect_seldom()
    try:
        app(prog_name="burstline")
    except (BurstlineError, OSError) as error:
        output.complain("Error", error)
        sys.exit(1)
    finally:
        keep_what_is_loaded()
