"""A search through a warm service, from the start of its upload to the end of its download."""

import time
from pathlib import Path
from typing import Any

from benchmarks.timing import BenchmarkError, MemoryWatch, Usage
from benchmarks.tools import Search
from kinseek.client import Client
from tests.service.harness import Service


def run_served(search: Search, preset: str, sample: Path) -> Usage:
    """The service registers `search.index`. Memory is that of all its processes, without mapped files."""
    with (
        Service("--threads", search.threads, import_dir=search.index.parent) as service,
        Client(service.url) as client,
    ):
        added = service.run("db", "add", "targets", search.index.name, "--on-server", "--server", service.url)
        if added.returncode:
            raise BenchmarkError(added.stderr)
        settings: dict[str, Any] = {"preset": preset, "evalue": search.evalue, "max_hits": search.max_hits}
        client.download(client.submit(sample, "targets", **settings), search.hits)
        family = [process.pid for process in service.launcher.children(recursive=True)]
        with MemoryWatch(family) as watch:
            started = time.perf_counter()
            client.download(client.submit(search.queries, "targets", **settings), search.hits)
            wall = time.perf_counter() - started
    return Usage(wall, 0, watch.peak, watch.peak)
