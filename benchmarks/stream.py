"""The `stream` method beside DIAMOND: size, memory, time, sensitivity by identity, and the rate of its scan.

    python -m benchmarks.stream DATA_FOLDER

The folder also needs `proteomes.faa`: any other proteins, from whose hits the queries' profiles are built.
A query's best hit is found if a target with its top Smith-Waterman score is reported, and its identity is
that of Biopython's alignment. The part `scale` adds nine shuffled copies of the targets, and needs 8 GB.
"""

import argparse
import shutil
import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from Bio.Align import PairwiseAligner, substitution_matrices

from benchmarks.data import GROWTH, Data
from benchmarks.fasta import read_fasta
from benchmarks.measures import read_rows
from benchmarks.methods import Index
from benchmarks.stream_scan import measure_scan
from benchmarks.tables import markdown_table, megabytes, seconds
from benchmarks.timing import BenchmarkError, Command, Usage, files_of, run_timed, settle
from benchmarks.tools import DIAMOND, KINSEEK, Build, Search, Tool
from kinseek.core.database.targets import Database

THREADS = 2
EVALUE, MAX_HITS = 0.001, 300
IDENTITY_EDGES = (30, 40, 50, 60, 70)  # percent
CLOSE = 60  # percent identity

MOST_BYTES_A_RESIDUE = 7
MOST_MEMORY = 2e9
LEAST_CLOSE_FOUND = 0.97

_LARGE = "targets-x10.faa"


class Mode(NamedTuple):
    title: str
    tool: Tool
    options: str
    profiles: bool = False


class BestHit(NamedTuple):
    targets: set[str]  # all that have the top score
    identity: float  # percent; of the closest of them


def _stream(title: str, options: str = "", *, profiles: bool = False) -> Mode:
    return Mode(title, KINSEEK, f"--method stream {options}", profiles)


STREAM = _stream("`stream`")
DIAMONDS = (Mode("DIAMOND", DIAMOND, ""), Mode("DIAMOND `--algo 1`", DIAMOND, "--algo 1"))
TIMED = (STREAM, _stream("`stream`, `direct=false`", "--method-options direct=false"), *DIAMONDS)
COMPARED = (
    _stream("sequences, `fast`", "--preset fast"),
    _stream("sequences, `normal`"),
    _stream("sequences, `deep`", "--preset deep"),
    _stream("profiles, `fast`", "--preset fast --query-type profile", profiles=True),
    _stream("profiles, `normal`", "--query-type profile", profiles=True),
    DIAMONDS[1],
)


class Bench:
    """Inputs, indexes and runs in a work folder."""

    def __init__(self, data_folder: Path, work: Path, repeats: int) -> None:
        self.work, self.repeats = work.resolve(), repeats
        self.data = Data(data_folder, self.work / "data")
        self._hits, self._log = self.work / "hits.tsv", self.work / "stream.log"

    def index(self, tool: Tool, targets: str = "targets.faa") -> Path:
        if not self._folder(tool, targets).exists():
            self.build(tool, targets)
        return self._folder(tool, targets)

    def build(self, tool: Tool, targets: str) -> Usage:
        self.drop(tool, targets)
        build = Build(self.data.path(targets), self._folder(tool, targets), self.work, THREADS)
        settle(build.targets)
        (command,) = (Index("stream") if tool is KINSEEK else tool).index_commands(build)
        return self._run(command)

    def drop(self, tool: Tool, targets: str) -> None:
        shutil.rmtree(self._folder(tool, targets), ignore_errors=True)

    def search(self, mode: Mode, targets: str = "targets.faa") -> tuple[Usage, dict[str, bool]]:
        """What it took, and for each query with a true hit whether the best was reported."""
        queries = self.profiles if mode.profiles else self.data.path("proteins.faa")
        index = self.index(mode.tool, targets)
        settle(queries, index)
        usage = self._search(mode, queries, index, self._hits)
        reported = {(query, target) for query, target, *_ in read_rows(self._hits)}
        return usage, {
            query: any((query, target) in reported for target in best.targets)
            for query, best in self.best_hits.items()
        }

    def close_share(self, found: dict[str, bool]) -> float:
        return fmean(found[query] for query, best in self.best_hits.items() if best.identity >= CLOSE)

    @cached_property
    def profiles(self) -> Path:
        """Of each query and its relatives in other proteomes, so that no profile has seen a target."""
        path = self.work / "profiles.hmm"
        if not path.exists():
            queries, others = self.data.path("proteins.faa"), self.data.path("proteomes.faa")
            self._search(Mode("profiles", KINSEEK, "--format hmm"), queries, others, path)
        return path

    @cached_property
    def best_hits(self) -> dict[str, BestHit]:
        path = self.work / "best-hits.tsv"
        if not path.exists():
            path.write_text("".join(_describe_best_hits(self.data)))
        return {
            query: BestHit(set(targets), float(identity)) for query, identity, *targets in read_rows(path)
        }

    def _folder(self, tool: Tool, targets: str) -> Path:
        return self.work / f"{targets.removesuffix('.faa')}-{tool.name}"

    def _search(self, mode: Mode, queries: Path, index: Path, hits: Path) -> Usage:
        stats = self.work / "stats.json"
        search = Search(queries, index, index, hits, stats, self.work, THREADS, EVALUE, MAX_HITS, False)
        return self._run([*mode.tool.search_command(search), *mode.options.split()])

    def _run(self, command: Command) -> Usage:
        usage = run_timed([command], self._log)
        if "Compiling the search kernels" in self._log.read_text(errors="replace"):
            print("Kernels were compiled in this run, so its time is too long.", file=sys.stderr)
        return usage


def _describe_best_hits(data: Data) -> Iterator[str]:
    """Lines of query, identity and top-scoring targets. The identity is that of Biopython's alignment."""
    best, top_scores = defaultdict(list), dict[str, str]()
    for query, target, score in read_rows(data.path("proteins.truth.tsv")):
        if top_scores.setdefault(query, score) == score:
            best[query].append(target)
    matrix = substitution_matrices.load("BLOSUM62")
    aligner = PairwiseAligner(
        mode="local", substitution_matrix=matrix, open_gap_score=-12, extend_gap_score=-1
    )
    known = str.maketrans("UOJ", "XXX")
    queries, targets = (
        {record.id: record.sequence.upper().translate(known) for record in read_fasta(data.path(name))}
        for name in ("proteins.faa", "targets.faa")
    )
    for query, names in best.items():
        alignments = (aligner.align(queries[query], targets[name])[0] for name in names)
        identity = max(100 * found.counts().identities / found.length for found in alignments)
        yield "\t".join([query, str(identity), *names]) + "\n"


def _middle(usages: list[Usage]) -> Usage:
    walls, cpus, memories = zip(*usages, strict=True)
    return Usage(median(walls), median(cpus), max(memories))


def _cells(usage: Usage) -> list[str]:
    return [seconds(usage.wall), seconds(usage.cpu), megabytes(usage.memory)]


def _verdict(goal: str, figure: str, met: bool) -> str:
    return f"- {goal}: {figure}, {'met' if met else 'MISSED'}"


def prepare(bench: Bench) -> Iterator[str]:
    """Makes inputs and indexes, and has every kernel compiled. Nothing is measured."""
    bench.data.path(_LARGE)
    for mode in (STREAM, COMPARED[3], DIAMONDS[1]):
        bench.search(mode)
    yield "Inputs and indexes are ready."


def speed(bench: Bench) -> Iterator[str]:
    runs = [[bench.search(mode) for mode in TIMED] for _ in range(bench.repeats)]
    usages = {mode: _middle([run[place][0] for run in runs]) for place, mode in enumerate(TIMED)}
    shares = {mode: bench.close_share(found) for mode, (_, found) in zip(TIMED, runs[0], strict=True)}
    yield markdown_table(
        ["search", "wall s", "CPU s", "memory MB", f"best hit found, at {CLOSE}% or more"],
        ([mode.title, *_cells(usages[mode]), f"{shares[mode]:.3f}"] for mode in TIMED),
    )
    ours, theirs = usages[STREAM].wall, min(usages[mode].wall for mode in DIAMONDS)
    yield _verdict("best hits", f"{shares[STREAM]:.3f}", shares[STREAM] >= LEAST_CLOSE_FOUND)
    yield _verdict("faster than DIAMOND", f"{seconds(ours)} s against {seconds(theirs)} s", ours < theirs)


def sensitivity(bench: Bench) -> Iterator[str]:
    bins = defaultdict(list)
    for query, best in sorted(bench.best_hits.items(), key=lambda item: item[1].identity):
        bins[bisect_right(IDENTITY_EDGES, best.identity)].append(query)
    edges = (0, *IDENTITY_EDGES, 100)
    rows = [["queries", *(str(len(queries)) for queries in bins.values()), ""]]
    for mode in COMPARED:
        usage, found = bench.search(mode)
        shares = (fmean(found[query] for query in queries) for queries in bins.values())
        rows.append([mode.title, *(f"{share:.3f}" for share in shares), seconds(usage.wall)])
    yield markdown_table(["identity", *(f"{edges[n]} to {edges[n + 1]}%" for n in bins), "wall s"], rows)


def scan(bench: Bench) -> Iterator[str]:
    rates = measure_scan(bench.data.path("proteins.faa"), bench.index(KINSEEK), THREADS, bench.repeats)
    disk = max(rate for name, rate in rates.items() if name.startswith("disk"))
    yield markdown_table(
        ["reading", "MB/s", "share of the disk's best"],
        ([name, megabytes(rate), f"{rate / disk:.2f}"] for name, rate in rates.items()),
    )


def scale(bench: Bench) -> Iterator[str]:
    rows, figures = [], []
    try:
        for targets in ("targets.faa", _LARGE):
            build = bench.build(KINSEEK, targets)
            index = bench.index(KINSEEK, targets)
            residues, size = Database(index).residues, sum(path.stat().st_size for path in files_of(index))
            runs = [bench.search(STREAM, targets) for _ in range(bench.repeats)]
            search, share = _middle([usage for usage, _ in runs]), bench.close_share(runs[0][1])
            rows.append(
                [f"{residues:,}", f"{size / residues:.2f}", *_cells(build), *_cells(search), f"{share:.3f}"]
            )
            figures.append((size / residues, build, search))
    finally:
        bench.drop(KINSEEK, _LARGE)
    header = [
        "residues",
        "bytes a residue",
        "build s",
        "CPU s",
        "memory MB",
        "search s",
        "CPU s",
        "memory MB",
    ]
    yield markdown_table([*header, "best hit found"], rows)
    (small_size, *small), (large_size, *large) = figures
    density, memory = max(small_size, large_size), max(usage.memory for usage in large)
    yield _verdict("bytes a residue", f"{density:.2f}", density <= MOST_BYTES_A_RESIDUE)
    yield _verdict("memory", f"{megabytes(memory)} MB", memory <= MOST_MEMORY)
    for name, before, after in zip(("build", "search"), small, large, strict=True):
        growth = after.wall / before.wall
        yield _verdict(f"{name} time for {GROWTH} times the data", f"{growth:.1f} times", growth <= GROWTH)


PARTS: dict[str, Callable[[Bench], Iterator[str]]] = {
    part.__name__: part for part in (prepare, speed, sensitivity, scan, scale)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stream", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the data folder")
    add("--work", type=Path, default="build/benchmarks-stream", help="keeps inputs and indexes (%(default)s)")
    add("--parts", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help="of: %(choices)s")
    add("--repeats", type=int, default=5, help="runs of which the median counts (%(default)s)")
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")
    KINSEEK.write_bytecode()
    bench = Bench(arguments.data, arguments.work, arguments.repeats)
    for name in arguments.parts:
        print(f"## {name}", *PARTS[name](bench), sep="\n\n", end="\n\n", flush=True)


if __name__ == "__main__":
    try:
        main()
    except BenchmarkError as error:
        sys.exit(str(error))
