"""`kinseek db`: the databases of a service."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kinseek.cli.console import ProgressBar, counted, say, warn
from kinseek.cli.options import Quiet
from kinseek.cli.remote import Key, RetrySeconds, connect, stage_display, upload_source, upload_stage
from kinseek.core.errors import InputError

if TYPE_CHECKING:
    from kinseek.client import Client
    from kinseek.client.models import Database

_Name = Annotated[str, typer.Argument(metavar="NAME", help="The database's name.")]
_Server = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The service. Default: KINSEEK_SERVER, or http://127.0.0.1:8000."),
]
_Owner = Annotated[
    str | None, typer.Option(metavar="USER", help="Whose database is meant, if not yours or a shared one.")
]
_COLUMNS = ("name", "status", "version", "sequences", "residues", "methods", "owner", "shared")

_commands = typer.Typer(
    help="Add, list and remove the databases of a service.", no_args_is_help=True, rich_markup_mode=None
)


def register(app: typer.Typer) -> None:
    app.add_typer(_commands, name="db")


@_commands.command()
def add(
    name: _Name,
    targets: Annotated[
        Path,
        typer.Argument(metavar="TARGETS", help="Proteins as FASTA, compressed or not; - for standard input."),
    ],
    append: Annotated[bool, typer.Option("--append", help="Add to a database that exists.")] = False,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A method to index for. May be repeated. Default: flank."),
    ] = None,
    shared: Annotated[
        bool | None,
        typer.Option(
            "--shared/--private",
            help="Whether all users may search it; for admins. Default: only without keys.",
            show_default=False,
        ),
    ] = None,
    owner: _Owner = None,
    no_wait: Annotated[bool, typer.Option("--no-wait", help="End when the build is queued.")] = False,
    server: _Server = None,
    key: Key = None,
    retry_seconds: RetrySeconds = None,
    quiet: Quiet = False,
) -> None:
    """Upload proteins as a database, and wait for its index."""
    if owner and not append:
        raise InputError("A new database is your own. --owner is for --append.")
    fields: dict[str, Any] = {"method": method, "shared": shared}
    with ProgressBar(quiet=quiet) as bar, connect(server, key, retry_seconds) as client:
        source, show = upload_source(targets, bar), stage_display(bar)
        fields["progress"] = lambda sent, total: show(*upload_stage(sent, total))
        # The first request has a wrong key or name refused before a long upload.
        if append:
            client.database(name, owner=owner)
            database = client.append_to_database(name, source, owner=owner, **fields)
        else:
            client.databases()
            database = client.add_database(name, source, **fields)
        warn(database.warnings)
        if not no_wait:
            database = _await_build(client, database, show)
    if not quiet:
        say(f"Queued the build of {name}." if no_wait else f"{name} is ready: {_describe(database)}.")


@_commands.command("list")
def list_(server: _Server = None, key: Key = None, retry_seconds: RetrySeconds = None) -> None:
    """Print a table of your own databases and the shared ones."""
    with connect(server, key, retry_seconds) as client:
        databases = client.databases()
    print(*_COLUMNS, sep="\t")
    for database in databases:
        print(*(_cell(getattr(database, column)) for column in _COLUMNS), sep="\t")
    warn(f"The newest build of {one.name} failed. {one.error}" for one in databases if one.error)


@_commands.command()
def remove(
    name: _Name,
    owner: _Owner = None,
    server: _Server = None,
    key: Key = None,
    retry_seconds: RetrySeconds = None,
    quiet: Quiet = False,
) -> None:
    """Delete a database. Searches that use it still finish."""
    with connect(server, key, retry_seconds) as client:
        client.remove_database(name, owner=owner)
    if not quiet:
        say(f"Removed {name}.")


def _await_build(
    client: "Client", database: "Database", show: Callable[[str, float | None], None]
) -> "Database":
    def show_build(state: "Database") -> None:
        show(*(("Queued", None) if state.status == "queued" else ("Indexing", state.progress)))

    try:
        return client.wait_for_database(database.name, owner=database.owner, progress=show_build)
    except (KeyboardInterrupt, SystemExit):
        warn([f"The service goes on building {database.name}. `kinseek db list` shows its state."])
        raise


def _describe(database: "Database") -> str:
    size = f"{counted(database.sequences or 0, 'protein')}, {counted(database.residues or 0, 'residue')}"
    return f"version {database.version}, {size}, for {' and '.join(database.methods)}"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ",".join(value) if isinstance(value, list) else "-" if value is None else str(value)
