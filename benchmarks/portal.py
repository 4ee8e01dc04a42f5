"""How long Chromium takes to open a search of ten queries, and one of 100,000: python -m benchmarks.portal"""

import argparse
import random
import shutil
import statistics
import time

from playwright.sync_api import Browser, sync_playwright

from benchmarks.fasta import read_fasta
from benchmarks.tables import markdown_table
from tests.service.harness import TARGETS, Service

SIZES = (10, 100_000)
QUERY_LENGTH = 60
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# Looks at every frame, where Playwright's own waiting would look ever more rarely.
_SHOWN = """() => new Promise(function look(done) {
    const isShown = document.querySelector(".hit-row") && document.querySelector(".queries button");
    requestAnimationFrame(isShown ? done : () => look(done));
})"""


def pieces(count: int) -> str:
    """Queries cut from the example targets. Every list begins with the same ones."""
    draw = random.Random(8)
    proteins = [sequence for _, sequence in read_fasta(TARGETS) if len(sequence) > QUERY_LENGTH]
    chosen = (draw.choice(proteins) for _ in range(count))
    cuts = (protein[draw.randrange(len(protein) - QUERY_LENGTH) :][:QUERY_LENGTH] for protein in chosen)
    return "".join(f">piece{number}\n{cut}\n" for number, cut in enumerate(cuts, 1))


def seconds_to_open(browser: Browser, url: str) -> float:
    """With an empty cache, until the list of queries and the table of hits are drawn."""
    with browser.new_context() as context:
        page = context.new_page()
        started = time.perf_counter()
        page.goto(url, wait_until="domcontentloaded")
        page.evaluate(_SHOWN)
        return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=9)
    repeats = parser.parse_args().repeats
    with Service() as service, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        searches = [service.http.state(service.http.start(pieces(size), preset="fast"), 85) for size in SIZES]
        cases = [(search, place) for search in searches for place in (1, search["queries"])]
        urls = [f"{service.url}/#/searches/{search['id']}?query={place}" for search, place in cases]
        rounds = [[seconds_to_open(browser, url) for url in urls] for _ in range(repeats)]
    rows = [
        (f"{search['queries']:,}", f"{search['hits']:,}", f"{place:,}", f"{statistics.median(times):.2f}")
        for (search, place), times in zip(cases, zip(*rounds, strict=True), strict=True)
    ]
    print(markdown_table(("queries", "hits", "opened at query", "seconds"), rows))


if __name__ == "__main__":
    main()
