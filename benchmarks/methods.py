"""Every method beside `flank` and blastx, and what the parameters of Suzuki's three methods do.

python -m benchmarks.methods DATA_FOLDER
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from benchmarks.cases import BLAST_DEFAULT, BuildCase, Case, Mode, SearchCase
from benchmarks.data import Data
from benchmarks.fasta import read_fasta, write_fasta
from benchmarks.measures import read_rows, recall_measures
from benchmarks.results import Measurement, describe_machine
from benchmarks.runner import Runner
from benchmarks.tables import markdown_table, megabytes, seconds
from benchmarks.timing import BenchmarkError
from benchmarks.tools import Kinseek
from benchmarks.workloads import PROTEINS, READS, Quality, Workload
from kinseek.core.methods.registry import METHODS

_BLASTX_READS = 200
_SWEEP_READS = 2000
_SAMPLED_READS = {"double-match": 5000, "diagonal-count": 1000}  # too slow for all
_BEST_AT_LEAST = {"suffix-array": 0.95, "clustered": 0.95, "region-count": 0.90}
_TIMES_BLASTX = 100


class Index(Kinseek):
    """Kinseek with one method's index, asked for as `method` or `method:option=value`."""

    def __init__(self, request: str) -> None:
        self.request, self.method = request, request.partition(":")[0]
        self.name = request.replace(":", "-")


class Row(NamedTuple):
    labels: Sequence[str]
    case: SearchCase


class Bench:
    """Makes the cases, and tables of their results."""

    def __init__(self, runner: Runner) -> None:
        self.data, self._results = runner.data, runner.results.measurements

    def first(self, count: int, workload: Workload) -> Workload:
        """A workload's first queries, judged by the part of the truth that is theirs."""
        records = list(islice(read_fasta(self.data.path(workload.queries)), count))
        name, ids = f"first-{count}-{workload.queries}", {record.id for record in records}
        write_fasta(self.data.folder / name, records)

        def judge(data: Data, hits: Path) -> Quality:
            truth = (row for row in read_rows(data.path(f"{workload.name}.truth.tsv")) if row[0] in ids)
            return {**recall_measures(truth, read_rows(hits))}

        return replace(workload, name=f"{workload.name}-{count}", queries=name, judge=judge)

    def size(self, workload: Workload) -> int:
        return sum(1 for _ in read_fasta(self.data.path(workload.queries)))

    def figure(self, case: Case, name: str, show: Callable[[float], str] = "{:.3f}".format) -> str:
        known = self.result(case)
        return show(known.median(name)) if known and known.has(name) else ""

    def result(self, case: Case) -> Measurement | None:
        return self._results.get(case.key)

    def speed_up(self, case: SearchCase, other: SearchCase) -> float | None:
        """In queries a second of wall time."""
        ours, theirs = self.result(case), self.result(other)
        if not (ours and theirs):
            return None
        return (
            self.size(case.workload) / ours.median("wall") * theirs.median("wall") / self.size(other.workload)
        )


def searching(workload: Workload, request: str, options: str = "") -> SearchCase:
    index = Index(request)
    flags = f"--method {index.method}" + (f" --method-options {options}" if options else "")
    return SearchCase(workload, Mode(f"{index.name}.{options or 'default'}", index, flags))


class Overview:
    """Each method with its defaults."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._blastx = SearchCase(bench.first(_BLASTX_READS, READS), BLAST_DEFAULT, once=True)
        self._rows: dict[str, tuple[BuildCase, SearchCase, SearchCase]] = {}
        for method in METHODS:
            reads = bench.first(_SAMPLED_READS[method], READS) if method in _SAMPLED_READS else READS
            build = BuildCase(READS.targets, Index(method), once=True)
            self._rows[method] = build, searching(PROTEINS, method), searching(reads, method)
        self.cases: list[Case] = [*(case for row in self._rows.values() for case in row), self._blastx]

    def report(self) -> str:
        bench, figure = self._bench, self._bench.figure
        header = ["method", "index MB", "build s", "proteins: recall", "weak", "s"]
        header += ["reads: best", "searched", "s", "times blastx"]
        rows, verdicts = [], []
        for method, (build, proteins, reads) in self._rows.items():
            speed_up, result = bench.speed_up(reads, self._blastx), bench.result(reads)
            rows.append(
                [
                    *(f"`{method}`", figure(build, "size", megabytes), figure(build, "wall", seconds)),
                    *(
                        figure(proteins, "recall"),
                        figure(proteins, "weak"),
                        figure(proteins, "wall", seconds),
                    ),
                    *self._read_cells(reads),
                    f"{speed_up:,.0f}" if speed_up else "",
                ]
            )
            if method in _BEST_AT_LEAST and speed_up and result:
                met = result.median("best") >= _BEST_AT_LEAST[method] and speed_up >= _TIMES_BLASTX
                verdicts.append(
                    f"- `{method}`, best {_BEST_AT_LEAST[method]:.2f} at {_TIMES_BLASTX} times blastx: "
                    + ("met" if met else "missed")
                )
        rows.append(["blastx", *[""] * 5, *self._read_cells(self._blastx), "1"])
        return "\n".join([markdown_table(header, rows), "", *verdicts])

    def _read_cells(self, case: SearchCase) -> list[str]:
        figure = self._bench.figure
        return [figure(case, "best"), f"{self._bench.size(case.workload):,}", figure(case, "wall", seconds)]


class Sweep:
    """One method on reads, with a row for each choice of its parameters."""

    def __init__(self, bench: Bench, header: Sequence[str], rows: Sequence[Row]) -> None:
        self._bench, self._header, self._rows = bench, header, rows
        self.cases: list[Case] = [row.case for row in rows]

    def report(self) -> str:
        rows = []
        for labels, case in self._rows:
            if result := self._bench.result(case):
                quality = (self._bench.figure(case, name) for name in ("best", "recall"))
                rows.append(
                    [*labels, *quality, seconds(result.stages()["seeds"]), seconds(result.median("cpu"))]
                )
        return markdown_table([*self._header, "best", "recall", "seeds s", "CPU s"], rows)


def threshold_and_deficit(bench: Bench) -> Sweep:
    reads = bench.first(_SWEEP_READS, READS)
    rows = [
        Row([str(t), str(d)], searching(reads, "suffix-array", f"threshold={t},deficit={d}"))
        for d, thresholds in ((1, (22, 26, 30)), (4, range(22, 34, 2)), (7, (22, 26, 30)))
        for t in thresholds
    ]
    return Sweep(bench, ["T", "D"], rows)


def clustering(bench: Bench) -> Sweep:
    """On all reads, since equal words of different reads share work."""
    indexes = {"36": "clustered", "39": "clustered:threshold=39"}
    rows = [
        Row([threshold, used], searching(READS, request, "" if used == "yes" else "filter=no"))
        for threshold, request in indexes.items()
        for used in ("yes", "no")
    ]
    return Sweep(bench, ["T", "filter"], rows)


def regions(bench: Bench) -> Sweep:
    reads = bench.first(_SWEEP_READS, READS)
    changes = ("", "skip=1", "skip=3", "skip=4", "matches=3", "region=2", "region=8", "extension=0")
    rows = [
        Row([f"`{text}`" if text else "none"], searching(reads, "region-count", text)) for text in changes
    ]
    return Sweep(bench, ["option"], rows)


PARTS: dict[str, Callable[[Bench], Overview | Sweep]] = {
    "overview": Overview,
    "suffix-array": threshold_and_deficit,
    "clustered": clustering,
    "region-count": regions,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.methods", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("data", type=Path, help="the data folder")
    add("--work", type=Path, default="build/methods", help="keeps indexes and results (%(default)s)")
    add("--parts", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help="of: %(choices)s")
    add(
        "--only", nargs="+", choices=[*METHODS, "blast"], metavar="METHOD", help="run only these: %(choices)s"
    )
    add("--repeats", type=int, default=1, help="runs wanted of each case, kept ones included (%(default)s)")
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")

    runner = Runner(arguments.data, arguments.work)
    parts = {name: PARTS[name](Bench(runner)) for name in arguments.parts}
    cases = [
        case
        for part in parts.values()
        for case in part.cases
        if not arguments.only or getattr(case.tool, "method", case.tool.name) in arguments.only
    ]
    failed = runner.measure(cases, arguments.repeats)
    print(describe_machine(), *(f"## {name}\n\n{part.report()}" for name, part in parts.items()), sep="\n\n")
    if failed:
        raise BenchmarkError(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    try:
        main()
    except BenchmarkError as error:
        sys.exit(str(error))
