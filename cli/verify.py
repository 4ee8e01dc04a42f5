"""`kinseek verify`."""

from pathlib import Path
from typing import Annotated

import typer

from kinseek.cli.console import ProgressBar, say
from kinseek.cli.files import naming, open_index
from kinseek.cli.index import describe_index
from kinseek.cli.options import Quiet


def register(app: typer.Typer) -> None:
    app.command()(verify)


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An index folder.")], quiet: Quiet = False
) -> None:
    """Check every file of an index folder against its checksum."""
    database = open_index(folder)
    with ProgressBar(quiet=quiet) as bar, naming(str(folder)):
        bar.begin("Verifying", database.residues)
        for shard in database.shards:
            shard.verify()
            bar.advance(shard.record.residues)
    if not quiet:
        say(f"{folder} is intact: {describe_index(database)}.")
