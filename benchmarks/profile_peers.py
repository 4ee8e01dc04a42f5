"""The peers of the profile benchmark: PSI-BLAST, HMMER and MMseqs2's profile search."""

import json
import resource
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.fasta import Record, read_fasta, write_fasta
from benchmarks.timing import Command, Usage, run_timed
from benchmarks.tools import MMSEQS, find_program

THREADS = 2
MOST_HITS = 1000  # in a round
INCLUSION = 0.001
_SLICE = 50  # queries whose time is saved together


def run_psiblast(
    queries: list[Record], targets: Path, domains: Path, folder: Path, seconds: float
) -> Usage | None:
    """Two rounds in the BLAST database `targets`, then that profile in `domains`; hits go to N.tsv.

    It saves one profile a run, so each query has its own processes, THREADS at a time. Slices that
    `folder` has are kept. Returns None if `seconds` ran out first.
    """
    folder.mkdir(exist_ok=True)
    program, deadline, usages = find_program("psiblast"), time.monotonic() + seconds, []

    def run(*words: str | int | float | Path) -> None:
        subprocess.run([program, "-outfmt", "6", *map(str, words)], check=True, capture_output=True)

    def search(number: int) -> None:
        query, profile, hits = (folder / f"{number}.{ending}" for ending in ("faa", "pssm", "tsv"))
        write_fasta(query, [queries[number]])
        rounds = "-num_iterations", 2, "-inclusion_ethresh", INCLUSION, "-max_target_seqs", MOST_HITS
        run("-query", query, "-db", targets, *rounds, "-out_pssm", profile, "-save_pssm_after_last_round")
        start = ("-in_pssm", profile) if profile.exists() else ("-query", query)  # none without a hit
        run(*start, "-db", domains, "-evalue", 10, "-max_target_seqs", 300, "-max_hsps", 1, "-out", hits)
        profile.unlink(missing_ok=True)

    for first in range(0, len(queries), _SLICE):
        saved = folder / f"slice-{first}.json"
        if not saved.exists():
            if time.monotonic() > deadline:
                return None
            started, used = time.perf_counter(), _children_cpu()
            with ThreadPoolExecutor(THREADS) as pool:
                numbers = range(first, min(first + _SLICE, len(queries)))
                list(pool.map(search, sorted(numbers, key=lambda number: -len(queries[number].sequence))))
            saved.write_text(json.dumps([time.perf_counter() - started, _children_cpu() - used]))
        usages.append(json.loads(saved.read_text()))
    walls, cpus = zip(*usages, strict=True)
    return Usage(sum(walls), sum(cpus), 0)


def _children_cpu() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def as_stockholm(family: Path, name: str) -> str:
    """An alignment under a new name. Of A3M only the query's columns are kept, and marked as the model's."""
    if family.suffix == ".sto":
        kept = [line for line in family.read_text().splitlines()[1:] if not line.startswith("#=GF")]
    else:
        rows = [record.sequence for record in read_fasta(family) if not record.id.startswith("ss_")]
        if family.suffix == ".a3m":
            rows = ["".join(letter for letter in row if not letter.islower()) for row in rows]
        kept = [f"row{number} {row}" for number, row in enumerate(rows)]
        kept += [f"#=GC RF {'x' * len(rows[0])}"] * (family.suffix == ".a3m") + ["//"]
    return "\n".join(["# STOCKHOLM 1.0", f"#=GF ID {name}", f"#=GF AC {name}", *kept, ""])


def build_model(family: Path, name: str, folder: Path) -> Path:
    """The family as HMMER's model, under a new name."""
    model, alignment = folder / f"{name}.hmm", folder / f"{name}.sto"
    if family.suffix == ".hmm":
        lines = family.read_text().splitlines(keepends=True)
        model.write_text("".join(f"NAME  {name}\n" if line.startswith("NAME ") else line for line in lines))
    elif not model.exists():
        alignment.write_text(as_stockholm(family, name))
        columns = ["--hand"] if family.suffix == ".a3m" else []
        run_timed(
            [[find_program("hmmbuild"), "--amino", *columns, model, alignment]], folder / "hmmbuild.log"
        )
    return model


def hmmsearch_command(models: Path, targets: Path, table: Path) -> Command:
    quiet = "--noali", "-o", table.with_suffix(".out")
    return [
        find_program("hmmsearch"),
        "--cpu",
        THREADS,
        "-E",
        0.001,
        *quiet,
        "--tblout",
        table,
        models,
        targets,
    ]


def read_hmmsearch(table: Path, evalue: float) -> set[tuple[str, str]]:
    """Families and targets, by the E-value of the whole target."""
    rows = (line.split() for line in table.read_text().splitlines() if not line.startswith("#"))
    return {(row[2], row[0]) for row in rows if float(row[4]) <= evalue}


def mmseqs_commands(alignments: Path, targets: Path, scratch: Path, hits: Path) -> list[Command]:
    """From Stockholm to a table. `targets` is a database; profiles need an index that it makes as it goes."""
    mmseqs, threads = MMSEQS.program, ("--threads", THREADS)
    rows, profiles, found = (scratch / name for name in ("alignments", "profiles", "found"))
    limits = "-s", 7.5, "--max-seqs", 10_000, "-e", 0.001
    return [
        [mmseqs, "convertmsa", alignments, rows],
        [mmseqs, "msa2profile", rows, profiles, "--match-mode", 1, *threads],
        [mmseqs, "search", profiles, targets, found, scratch / "tmp", *limits, *threads],
        [mmseqs, "convertalis", profiles, targets, found, hits, "--format-output", "query,target", *threads],
    ]
