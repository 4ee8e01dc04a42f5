"""The service's figures, each beside its comparison: python -m benchmarks.service DATA_FOLDER"""

import argparse
import shutil
import statistics
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import cycle, islice
from pathlib import Path
from typing import Any
from uuid import UUID

import numpy as np
import psutil

from benchmarks.data import Data
from benchmarks.fasta import read_fasta
from benchmarks.tables import markdown_table, megabytes
from benchmarks.timing import BenchmarkError, run_timed, settle
from benchmarks.tools import KINSEEK, MMSEQS, Build, Search, Tool
from tests.service.harness import Client, Content, Service, until

THREADS = 2
CLIENTS, SINGLE_QUERIES = 50, 2000
TYPICAL_LENGTH = 350
QUERIES_BESIDE_BULK = 80
TINY_PIECES = 1000

Rows = Iterator[Sequence[str]]  # measure, figure, comparison, target, verdict


class Bench:
    """A service whose database `targets` is built once, and kept in the work folder."""

    def __init__(self, data: Data, work: Path, repeats: int) -> None:
        self.data, self.work, self.repeats = data, work, repeats
        self.proteins = [
            f">{header}\n{sequence}\n" for header, sequence in read_fasta(data.path("proteins.faa"))
        ]

    @contextmanager
    def service(self, threads: int = THREADS, **settings: object) -> Iterator[Service]:
        service = Service("--threads", threads, **settings)
        service.data = self.work / "service"
        with service:
            if service.http.get("/v1/databases/targets").status_code == 404:
                service.http.add_database("targets", self.data.path("targets.faa"))
            build = UUID(service.http.database("targets")["build_id"])
            self.index = service.data / "databases" / build.hex / "index"
            for status in ("queued", "running"):  # left by a run that was interrupted
                for search in service.http.get("/v1/searches", params={"status": status}).json()["searches"]:
                    service.http.delete(f"/v1/searches/{search['id']}")
            until(lambda: not service.sql("SELECT FROM jobs WHERE expires_at < now()"), 600)
            settle(self.index)
            self.warm(service)
            yield service

    def warm(self, service: Service) -> None:
        for query in [*self.proteins[-10:], "".join(self.proteins[-100:])]:
            timed_search(service.http, query)

    def command(self, tool: Tool, queries: Path, index: Path, threads: int = THREADS) -> tuple[float, str]:
        """The wall time and the table of a whole process."""
        hits, scratch = self.work / "hits.tsv", self.work / "scratch"
        shutil.rmtree(scratch, ignore_errors=True)
        files = (queries, self.data.path("targets.faa"), index, hits, self.work / "stats.json", scratch)
        search = Search(*files, threads=threads, evalue=0.001, max_hits=300, translated=False)
        return run_timed([tool.search_command(search)], self.work / "command.log").wall, hits.read_text()

    def mmseqs_index(self) -> Path:
        index, draft = self.work / "mmseqs", self.work / "mmseqs.done"
        if not draft.exists():
            shutil.rmtree(index, ignore_errors=True)
            build = Build(self.data.path("targets.faa"), index, self.work / "scratch", THREADS)
            run_timed(MMSEQS.index_commands(build), self.work / "command.log")
            draft.touch()
        return index


def timed_search(
    http: Client, query: str | Path, database: str = "targets", **settings: object
) -> tuple[float, str]:
    """From the start of the submission until the whole table is in hand."""
    started = time.perf_counter()
    table = http.results(http.start(query, database, **settings), wait=300)
    return time.perf_counter() - started, table


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def spread(seconds: Sequence[float]) -> str:
    median, worst = np.percentile(seconds, [50, 99]) * 1000
    return f"p50 {median:,.0f} ms, p99 {worst:,.0f} ms"


def cpu_seconds(process: psutil.Process) -> float:
    """With its children, living or ended."""
    total = 0.0
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += sum(member.cpu_times()[:4])
    return total


def prepare(bench: Bench) -> Rows:
    bench.mmseqs_index()
    with bench.service():
        yield from ()


def latency(bench: Bench) -> Rows:
    """Each query is new to the service."""
    by_length = sorted(
        bench.proteins[:-100], key=lambda query: abs(len(query.split("\n")[1]) - TYPICAL_LENGTH)
    )
    peer_index, file = bench.mmseqs_index(), bench.work / "query.faa"
    settle(peer_index)
    ours, theirs = [], []
    with bench.service() as service:
        for query in by_length[: 10 * bench.repeats]:
            file.write_text(query)
            theirs.append(bench.command(MMSEQS, file, peer_index)[0])
            ours.append(timed_search(service.http, query)[0])
    is_met = statistics.median(ours) <= statistics.median(theirs)
    yield (
        "One query of about 350 residues",
        spread(ours),
        f"MMseqs2: {spread(theirs)}",
        "no slower",
        verdict(is_met),
    )


def bulk(bench: Bench) -> Rows:
    queries, ours, theirs = bench.data.path("proteins.faa"), [], []
    with bench.service() as service:
        for _ in range(bench.repeats):
            theirs.append(bench.command(KINSEEK, queries, bench.index))
            ours.append(timed_search(service.http, queries))
    served, direct = (statistics.median(seconds for seconds, _ in runs) for runs in (ours, theirs))
    figure, comparison = f"{served:.2f} s ({served / direct:.2f}x)", f"command line: {direct:.2f} s"
    yield (
        "`proteins`, stored and downloaded",
        figure,
        comparison,
        "at most 1.25x",
        verdict(served <= 1.25 * direct),
    )
    counts = [f"{runs[0][1].count(chr(10)):,}" for runs in (ours, theirs)]
    is_same = len({table for _, table in ours + theirs}) == 1
    yield "Its rows", counts[0], f"command line: {counts[1]}", "the same bytes", verdict(is_same)


def load(bench: Bench) -> Rows:
    queries = list(islice(cycle(bench.proteins), SINGLE_QUERIES))
    with bench.service() as service:

        def client(number: int) -> list[tuple[float, str]]:
            with Client(service.url) as http:
                return [timed_search(http, query) for query in queries[number::CLIENTS]]

        started = time.perf_counter()
        with ThreadPoolExecutor(CLIENTS) as pool:
            answers = [answer for answers in pool.map(client, range(CLIENTS)) for answer in answers]
        rate = len(answers) / (time.perf_counter() - started)
        alone = [timed_search(service.http, query)[0] for query in queries[:100]]
        (file := bench.work / "query.faa").write_text("".join(queries))
        expected = bench.command(KINSEEK, file, bench.index)[1]
    is_whole = sorted("".join(table for _, table in answers).splitlines()) == sorted(expected.splitlines())
    yield (
        f"{CLIENTS} clients, {len(answers):,} single queries",
        f"{rate:.0f} a second; {spread([seconds for seconds, _ in answers])}",
        f"one client: {len(alone) / sum(alone):.0f} a second; {spread(alone)}",
        "none lost: the command line's rows",
        verdict(is_whole),
    )


def mixed(bench: Bench) -> Rows:
    """From the start of the bulk search's upload, since checking that is the API's heaviest work."""
    bulk_queries: dict[str, Content] = {
        "`proteins`": "".join(bench.proteins) * 20,
        "`reads`": bench.data.path("reads-x10.fna"),
    }
    with bench.service() as service, Client(service.url) as other, ThreadPoolExecutor(1) as pool:
        idle = [timed_search(service.http, query)[0] for query in bench.proteins[:50]]
        for name, queries in bulk_queries.items():
            large = pool.submit(other.start, queries, "targets")
            beside = []
            for query in bench.proteins[:QUERIES_BESIDE_BULK]:
                beside.append(timed_search(service.http, query)[0])
                time.sleep(0.1)
            if other.state(large.result())["status"] != "running":
                raise BenchmarkError("The bulk search did not last as long as the single queries.")
            other.delete(f"/v1/searches/{large.result()}")
            figure = f"{spread(beside)}; worst of {len(beside)}: {max(beside) * 1000:.0f} ms"
            measure = f"One query, beside a bulk search of {name}"
            yield measure, figure, f"idle: {spread(idle)}", "within 1 s", verdict(max(beside) <= 1)


def scaling(bench: Bench) -> Rows:
    """To the end of the search: the download is the API's work, whatever the number of workers."""

    def until_done(http: Client) -> float:
        started = time.perf_counter()
        if http.state(http.start(queries, "targets"), 600)["status"] != "done":
            raise BenchmarkError("The search did not finish.")
        return time.perf_counter() - started

    queries, seconds = bench.data.path("proteins.faa"), []
    with bench.service(threads=1) as service:
        for workers in (1, 2):
            if workers == 2:
                service.add_worker(threads=1)
                until(lambda: len(service.sql("SELECT FROM workers WHERE alive_until > now()")) == 2)
                bench.warm(service)
                until_done(service.http)
            seconds.append(statistics.median(until_done(service.http) for _ in range(bench.repeats)))
    one, two = seconds
    figure = f"{two:.2f} s ({one / two:.2f}x)"
    yield (
        "`proteins` on two one-thread workers",
        figure,
        f"on one: {one:.2f} s",
        "1.8x",
        verdict(one >= 1.8 * two),
    )


def coordination(bench: Bench) -> Rows:
    """Pieces with next to nothing to search, and then real ones, whose cost is mostly that of their hits."""

    def measure(service: Service, queries: str, database: str) -> tuple[Any, dict[str, float]]:
        servers = {name: service.child(name) for name in ("postgres", "valkey", "worker")}
        before = {name: cpu_seconds(server) for name, server in servers.items()}
        search = service.http.state(service.http.start(queries, database), 600)
        return search, {name: cpu_seconds(server) - before[name] for name, server in servers.items()}

    with bench.service(chunk_letters=1) as service:
        service.http.delete("/v1/databases/tiny")
        service.http.add_database("tiny", bench.proteins[0])
        search, spent = measure(service, "".join(islice(cycle(bench.proteins), TINY_PIECES)), "tiny")
    each = {name: seconds / search["pieces"] * 1000 for name, seconds in spent.items()}
    figure = f"PostgreSQL {each['postgres']:.2f} ms, broker {each['valkey']:.2f} ms"
    yield "CPU time for an empty piece", figure, f"its worker: {each['worker']:.1f} ms", "", ""

    with bench.service() as service:
        search, spent = measure(service, "".join(bench.proteins) * 3, "targets")
    figure = f"PostgreSQL {spent['postgres']:.2f} s, {spent['postgres'] / search['hits'] * 1e6:.1f} µs a hit"
    yield f"CPU time for {search['hits']:,} hits", figure, f"their worker: {spent['worker']:.1f} s", "", ""
    cores = f"{spent['worker'] / spent['postgres']:.0f} worker cores"
    yield "One core of PostgreSQL feeds", cores, "", "", ""


def memory(bench: Bench) -> Rows:
    """Resident memory that is not a mapped file, of the API and of the largest process of the worker."""
    peaks = []
    with bench.service() as service:
        groups = [[service.child("api")], service.child("worker").children()]
        for name in ("reads.fna", "reads-x10.fna"):
            search = threading.Thread(
                target=timed_search,
                args=[service.http, bench.data.path(name)],
                kwargs={"preset": "fast", "max_hits": 25},
            )
            search.start()
            peak = [0, 0]
            while search.is_alive():
                now = [
                    max(use.rss - use.shared for use in map(psutil.Process.memory_info, group))
                    for group in groups
                ]
                peak = list(map(max, peak, now))
                time.sleep(0.02)
            peaks.append(peak)
    for role, once, tenfold in zip(("API", "worker"), *peaks, strict=True):
        figure, comparison = (
            f"{megabytes(tenfold)} MB ({tenfold / once:.2f}x)",
            f"`reads`: {megabytes(once)} MB",
        )
        yield (
            f"Memory of the {role}, ten times `reads`",
            figure,
            comparison,
            "at most 1.3x",
            verdict(tenfold <= 1.3 * once),
        )


PARTS: dict[str, Callable[[Bench], Rows]] = {
    part.__name__: part for part in (prepare, latency, bulk, load, mixed, scaling, coordination, memory)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the data folder; see benchmarks/README.md")
    parser.add_argument(
        "--work", type=Path, default=Path("build/service-benchmarks"), help="kept between runs"
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    KINSEEK.write_bytecode()
    work = options.work.absolute()
    bench = Bench(Data(options.data, work / "data"), work, options.repeats)
    print(markdown_table(["measure", "service", "comparison", "target", "result"], []), flush=True)
    for name in options.parts:
        for row in PARTS[name](bench):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
