"""`kinseek db`: the databases of a service."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kinseek.cli.console import ProgressBar, counted, say, warn
from kinseek.cli.options import Quiet
from kinseek.cli.remote import Key, RetrySeconds, connect, stage_display, upload_source, upload_stage
from kinseek.cli.taxonomy import Taxdump, TaxonMap, TaxonMerged, TaxonNames, TaxonNodes, locate_sources
from kinseek.core.errors import InputError
from kinseek.core.taxonomy.sources import Sources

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
_COLUMNS = ("name", "status", "version", "sequences", "residues", "methods", "owner", "shared", "taxonomy")

_commands = typer.Typer(
    help="Add, list and remove the databases of a service.", no_args_is_help=True, rich_markup_mode=None
)


def register(app: typer.Typer) -> None:
    app.add_typer(_commands, name="db")


@_commands.command()
def add(
    name: _Name,
    targets: Annotated[
        Path | None,
        typer.Argument(
            metavar="TARGETS",
            help="Proteins as FASTA, compressed or not; - for standard input. "
            "May be left out where --append adds only a method or a taxonomy.",
        ),
    ] = None,
    append: Annotated[bool, typer.Option("--append", help="Add to a database that exists.")] = False,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:OPTION=VALUE,...]", help="A method to index for. May be repeated. Default: flank."
        ),
    ] = None,
    taxdump: Taxdump = None,
    taxon_nodes: TaxonNodes = None,
    taxon_names: TaxonNames = None,
    taxon_merged: TaxonMerged = None,
    taxon_map: TaxonMap = None,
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
    """Upload proteins as a database, or add to one, and wait for its index."""
    taxonomy = locate_sources(Sources(taxdump, taxon_nodes, taxon_names, taxon_merged, taxon_map)).files
    if targets is None and not (append and (method or taxonomy)):
        raise InputError("Name a file of proteins, or add a method or a taxonomy with --append.")
    if append and shared is not None:
        raise InputError("--shared and --private are for a new database.")
    if owner and not append:
        raise InputError("A new database is your own. --owner is for --append.")
    with ProgressBar(quiet=quiet) as bar, connect(server, key, retry_seconds) as client:
        source, show = targets and upload_source(targets, bar), stage_display(bar)
        upload: dict[str, Any] = {**taxonomy, "progress": lambda *state: show(*upload_stage(*state))}
        builds: list[Callable[[], Database]] = []
        # The first request has a wrong key or name refused before a long upload.
        if source and not append:
            client.databases()
            builds.append(partial(client.add_database, name, source, method=method, shared=shared, **upload))
        else:
            client.database(name, owner=owner)
            if source:
                builds.append(partial(client.append_to_database, name, source, owner=owner, **upload))
            elif taxonomy:
                builds.append(partial(client.add_taxonomy, name, owner=owner, **upload))
            if method:
                builds.append(partial(client.add_index, name, method, owner=owner))
        for queue in builds:
            database = queue()
            if not (no_wait and queue is builds[-1]):
                database = _await_build(client, database, show)
            warn(database.warnings)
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
    taxa = f"; a taxonomy places {database.sequences_with_taxon or 0:,} of them" if database.taxonomy else ""
    return f"version {database.version}, {size}, for {' and '.join(database.methods)}{taxa}"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ",".join(value) if isinstance(value, list) else "-" if value is None else str(value)
