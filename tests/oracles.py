"""Runs the programs that serve as oracles. A test that needs a missing one is skipped."""

import shutil
import subprocess
from pathlib import Path

import pytest


def run_oracle(program: str, *arguments: object) -> str:
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    command = [program, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout


def make_blast_database(fasta: Path, folder: Path) -> Path:
    run_oracle("makeblastdb", "-in", fasta, "-dbtype", "prot", "-out", folder / "blast")
    return folder / "blast"


def run_blast(program: str, queries: Path, database: Path, output: str, *options: object) -> str:
    """BLAST with plain scores: no masking, and no composition correction."""
    plain = ("-comp_based_stats", 0, "-seg", "no")
    return run_oracle(program, "-query", queries, "-db", database, "-outfmt", output, *plain, *options)
