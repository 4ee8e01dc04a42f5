"""`kinseek index`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, cast, get_args

import typer

from kinseek.cli.console import ProgressBar, counted, say
from kinseek.cli.files import SequenceFile, open_index, open_sequences
from kinseek.cli.options import Quiet, TargetType, Threads, limits_from_environment, usable_cores
from kinseek.core.database.manifest import DEFAULT_SHARD_RESIDUES, MAX_SHARD_RESIDUES
from kinseek.core.database.targets import Database
from kinseek.core.errors import InputError
from kinseek.core.methods.registry import MethodName
from kinseek.core.settings import SearchSettings

_METHODS = get_args(MethodName)
_DEFAULT_METHOD = SearchSettings.model_fields["method"].default


def register(app: typer.Typer) -> None:
    app.command()(index)


def index(
    targets: Annotated[
        Path,
        typer.Argument(metavar="TARGETS", help="Proteins as FASTA, compressed or not; - for standard input."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The new index folder.")],
    append: Annotated[
        Path | None,
        typer.Option(
            metavar="BASE", help="An index whose sequences come first. It is not changed or rebuilt."
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="|".join(_METHODS),
            help=f"A method to index for; may be repeated. Default: {_DEFAULT_METHOD}.",
        ),
    ] = None,
    shard_residues: Annotated[
        int,
        typer.Option(
            min=1, max=MAX_SHARD_RESIDUES, metavar="N", help="Most residues in a shard; bounds memory."
        ),
    ] = DEFAULT_SHARD_RESIDUES,
    target_type: TargetType = "auto",
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Build an index folder from proteins, to search many times."""
    if output.exists() and not (output.is_dir() and not any(output.iterdir())):
        raise InputError(
            f"{output} exists already, and an index is never changed. Remove it, or name another."
        )
    base = open_index(append) if append else None
    methods = _choose_methods(method, base)
    with (
        ProgressBar(quiet=quiet) as bar,
        open_sequences(targets, "target", target_type, limits_from_environment(), bar) as sequences,
    ):
        database = build_index(
            sequences, output.resolve(), methods, threads or usable_cores(), bar, shard_residues, base
        )
    if not quiet:
        say(f"Built {output}: {describe_index(database)}.")


def build_index(
    sequences: SequenceFile,
    folder: Path,
    methods: Sequence[MethodName],
    threads: int,
    bar: ProgressBar,
    shard_residues: int = DEFAULT_SHARD_RESIDUES,
    base: Database | None = None,
) -> Database:
    from kinseek.core.database.build import build_database  # imports numba

    bar.begin("Indexing", sequences.survey.letters)
    return build_database(
        sequences.batches(),
        folder,
        methods=methods,
        shard_residues=shard_residues,
        base=base,
        threads=threads,
        progress=bar.advance,
    )


def describe_index(database: Database) -> str:
    size = sum(file.size for shard in database.manifest.shards for file in shard.files.values())
    sequences, residues = counted(database.sequences, "protein"), counted(database.residues, "residue")
    return f"{sequences}, {residues}, {counted(len(database.shards), 'shard')}, {size / 1e6:,.1f} MB"


def _choose_methods(names: list[str] | None, base: Database | None) -> list[MethodName]:
    for name in names or []:
        if name not in _METHODS:
            raise InputError(f"--method {name}: There is no such method. Choose from {', '.join(_METHODS)}.")
    if names and base and set(names) != set(base.manifest.methods):
        kept = ", ".join(base.manifest.methods)
        raise InputError(f"An appended index keeps the methods of its base ({kept}). Leave out --method.")
    return cast(list[MethodName], list(dict.fromkeys(names or [_DEFAULT_METHOD])))
