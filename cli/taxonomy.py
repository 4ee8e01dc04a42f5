"""The flags that name the files of a taxonomy."""

from pathlib import Path
from typing import Annotated

import typer

from kinseek.core.errors import InputError
from kinseek.core.taxonomy.sources import SOURCES, Sources

_FOLDER_HELP = " May be the folder into which it was unpacked."

Taxdump = Annotated[Path | None, typer.Option(metavar="PATH", help=SOURCES["taxdump"] + _FOLDER_HELP)]
TaxonNodes = Annotated[Path | None, typer.Option(metavar="FILE", help=SOURCES["taxon_nodes"])]
TaxonNames = Annotated[Path | None, typer.Option(metavar="FILE", help=SOURCES["taxon_names"])]
TaxonMerged = Annotated[Path | None, typer.Option(metavar="FILE", help=SOURCES["taxon_merged"])]
TaxonMap = Annotated[Path | None, typer.Option(metavar="FILE", help=SOURCES["taxon_map"])]


def locate_sources(given: Sources) -> Sources:
    """The files that the flags name, with a folder's own in its place."""
    given.check(base_has_tree=True)
    if (folder := given.taxdump) and folder.is_dir():
        merged = folder / "merged.dmp"
        given = given._replace(
            taxdump=None,
            taxon_nodes=folder / "nodes.dmp",
            taxon_names=folder / "names.dmp",
            taxon_merged=merged if merged.exists() else None,
        )
    for path in given.files.values():
        if not path.is_file():
            state = "is a folder or a pipe" if path.exists() else "does not exist"
            raise InputError(f"{path} {state}. A taxonomy is read from files, compressed or not.")
    return given
