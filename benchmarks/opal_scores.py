"""Smith-Waterman scores of all pairs by pyopal, with the time of the scoring alone.

python -m benchmarks.opal_scores QUERIES TARGETS HITS STATS THREADS
"""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyopal
from scoring_matrices import ScoringMatrix

from benchmarks.fasta import Record, read_fasta
from benchmarks.measures import SURE_SCORE
from kinseek.core.scoring.schemes import find_scheme
from kinseek.core.sequences.alphabet import LETTERS


def make_aligner() -> pyopal.Aligner:
    # pyopal's own BLOSUM62 is an older edition, with other scores for X and none for U.
    scheme = find_scheme("BLOSUM62")
    matrix = ScoringMatrix(scheme.scores[: len(LETTERS), : len(LETTERS)].tolist(), alphabet=LETTERS)
    return pyopal.Aligner(matrix, gap_open=scheme.gap_open + scheme.gap_extend, gap_extend=scheme.gap_extend)


def main(queries: Path, targets: Path, hits: Path, stats: Path, threads: int) -> None:
    aligner = make_aligner()
    records = list(read_fasta(targets))
    database = pyopal.Database([record.sequence for record in records], aligner.alphabet)

    def score(query: Record) -> tuple[float, list[str]]:
        start = time.thread_time()  # leaves out waiting for the other threads' Python
        results = aligner.align(query.sequence, database, mode="score", overflow="simple", algorithm="sw")
        elapsed = time.thread_time() - start
        sure = (result for result in results if result.score >= SURE_SCORE)
        return elapsed, [f"{query.id}\t{records[hit.target_index].id}\t{hit.score}\n" for hit in sure]

    with ThreadPoolExecutor(threads) as pool:
        scored = list(pool.map(score, read_fasta(queries)))
    hits.write_text("".join(row for _, rows in scored for row in rows))
    stats.write_text(json.dumps({"seconds": {"gapped": sum(elapsed for elapsed, _ in scored)}}))


if __name__ == "__main__":
    *paths, thread_count = sys.argv[1:]
    query_file, target_file, hit_file, stats_file = map(Path, paths)
    main(query_file, target_file, hit_file, stats_file, int(thread_count))
