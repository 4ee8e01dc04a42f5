"""Make the files of examples/ from Debian's mmseqs2-examples: python -m benchmarks.cut_examples

Needs blastp and makeblastdb, so that the choice of homologs owes nothing to Kinseek.
"""

import random
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from Bio.Data.CodonTable import standard_dna_table

from benchmarks.fasta import Record, read_fasta, write_fasta

SOURCE = Path("/usr/share/doc/mmseqs2/example-data")
EXAMPLES = Path(__file__).parent.parent / "examples"
QUERIES = 20
QUERY_LENGTHS = range(120, 601)
HOMOLOGS = range(8, 31)  # fewest that a query needs, to most that are kept
CLOSE_IDENTITY, DISTANT_IDENTITY = 70, 33
TARGETS = 1500
LONGEST_FILLER = 1000
READS = 12
READ_CODONS = 51
READ_LENGTH = 150


class Homolog(NamedTuple):
    identity: float
    target: int


def read_source(name: str) -> list[Record]:
    """UniProt's records, less the field that MMseqs2 added to their headers."""
    return [Record(header.removesuffix(" Split=0"), letters) for header, letters in read_fasta(SOURCE / name)]


def find_homologs(queries: list[Record], targets: list[Record]) -> dict[int, list[Homolog]]:
    """BLASTP's hits at E <= 1e-5 that cover half of the query, by query number, closest first."""
    with tempfile.TemporaryDirectory() as folder:
        for name, records in {"queries": queries, "targets": targets}.items():
            numbered = (Record(str(number), record.sequence) for number, record in enumerate(records))
            write_fasta(Path(folder, name), numbered)
        index = ["makeblastdb", "-in", "targets", "-dbtype", "prot", "-logfile", "log"]
        search = ["blastp", "-query", "queries", "-db", "targets", "-evalue", "1e-5", "-seg", "yes"]
        search += ["-max_hsps", "1", "-qcov_hsp_perc", "50", "-outfmt", "6 qseqid sseqid pident"]
        subprocess.run(index, cwd=folder, check=True)
        table = subprocess.check_output(search, cwd=folder, text=True)
    homologs = defaultdict(list)
    for query, target, identity in map(str.split, table.splitlines()):
        homologs[int(query)].append(Homolog(float(identity), int(target)))
    return {query: sorted(found, reverse=True) for query, found in homologs.items()}


def choose_families(homologs: dict[int, list[Homolog]]) -> dict[int, list[int]]:
    """Unrelated queries with close and distant homologs, each with a spread of them."""
    families: dict[int, list[int]] = {}
    taken: set[int] = set()
    for query, found in homologs.items():
        targets = [homolog.target for homolog in found]
        varied = found[0].identity >= CLOSE_IDENTITY and found[-1].identity <= DISTANT_IDENTITY
        if varied and len(found) >= HOMOLOGS[0] and taken.isdisjoint(targets) and len(families) < QUERIES:
            kept = min(len(targets), HOMOLOGS[-1])
            families[query] = [targets[step * (len(targets) - 1) // (kept - 1)] for step in range(kept)]
            taken.update(targets)
    return families


def make_reads(proteins: list[Record], rng: random.Random) -> Iterator[Record]:
    """A piece of each protein, written with random codons, in each of the six frames in turn."""
    codons = defaultdict(list)
    for codon, residue in sorted(standard_dna_table.forward_table.items()):
        codons[residue].append(codon)
    for number, protein in enumerate(proteins):
        start = rng.randrange(len(protein.sequence) - READ_CODONS)
        gene = "".join(rng.choice(codons[residue]) for residue in protein.sequence[start:][:READ_CODONS])
        frame = (1, 2, 3, -1, -2, -3)[number % 6]
        read = gene[(1 - abs(frame)) % 3 :][:READ_LENGTH]
        if frame < 0:
            read = read[::-1].translate(str.maketrans("ACGT", "TGCA"))
        yield Record(f"read{number + 1} synthetic, back-translated from {protein.id} frame={frame}", read)


def main() -> None:
    rng = random.Random(0)
    queries = [query for query in read_source("QUERY.fasta.gz") if len(query.sequence) in QUERY_LENGTHS]
    copies = {query.sequence for query in queries}
    targets = [target for target in read_source("DB.fasta.gz") if target.sequence not in copies]
    queries.sort(key=lambda query: not query.id.startswith("sp|"))  # reviewed entries have better titles
    families = choose_families(find_homologs(queries, targets))

    kept = {target for family in families.values() for target in family}
    fillers = [
        n for n, target in enumerate(targets) if len(target.sequence) <= LONGEST_FILLER and n not in kept
    ]
    kept.update(rng.sample(fillers, TARGETS - len(kept)))
    genes = [targets[family[0]] for family in families.values()][:READS]

    write_fasta(EXAMPLES / "example_targets.faa", (targets[number] for number in sorted(kept)), width=80)
    write_fasta(EXAMPLES / "example_queries.faa", (queries[query] for query in families), width=80)
    write_fasta(EXAMPLES / "example_reads.fna", make_reads(genes, rng))


if __name__ == "__main__":
    main()
