"""The three methods through the command line, on the example data. Oracle: the exhaustive preset."""

import numpy as np
import pytest

from tests.core.methods.suzuki.cases import example, random_protein
from tests.inputs.commands import EXAMPLES, Commands

METHODS = ("suffix-array", "clustered", "region-count")
TARGETS, PROTEINS, READS = (
    EXAMPLES / f"example_{name}" for name in ("targets.faa", "queries.faa", "reads.fna")
)


@pytest.fixture(scope="module")
def commands(tmp_path_factory):
    return Commands(tmp_path_factory.mktemp("suzuki"))


@pytest.fixture(scope="module", params=METHODS)
def indexed(request, commands):
    return request.param, commands.index(TARGETS, method=request.param)


def best_rows(rows):
    return {row.qseqid: row for row in reversed(rows)}


@pytest.mark.parametrize("queries", [PROTEINS, READS], ids=["proteins", "reads"])
def test_rows_are_those_of_the_exhaustive_search_and_include_its_strong_best_hits(commands, indexed, queries):
    method, index = indexed
    rows = commands.search(queries, index, method=method).rows
    everything = commands.search(queries, index, preset="exhaustive", max_hits=0).rows
    assert all(row in everything for row in rows)
    strong = [row for row in best_rows(everything).values() if row.pident >= 60 and row.score >= 150]
    assert len(strong) >= 5
    assert all(row in rows for row in strong)


def test_rows_depend_on_neither_threads_nor_the_other_queries(commands, indexed):
    method, index = indexed
    rows = commands.search(PROTEINS, index, method=method, threads=1).rows
    assert commands.search(PROTEINS, index, method=method, threads=3).rows == rows
    queries = example("example_queries.faa")
    for header, sequence in list(zip(queries.headers, queries.sequences, strict=True))[::7]:
        alone = commands.search({header: sequence.decode()}, index, method=method).rows
        assert alone == [row for row in rows if row.qseqid == header.split()[0]]


def test_rows_do_not_depend_on_shards(commands, indexed):
    method, index = indexed
    options = {"method": method, "method_options": "filter=no" if method == "clustered" else ""}
    split = commands.search(
        PROTEINS, commands.index(TARGETS, method=method, shard_residues=200_000), **options
    )
    assert (split.rows, split.warnings) == (commands.search(PROTEINS, index, **options).rows, "")


def test_a_search_says_when_the_clusters_of_several_shards_filter_it(commands):
    rng = np.random.default_rng(0)
    targets = {name: random_protein(rng, 100) for name in ("a", "b")}
    for shard_residues, warned in ((200, False), (100, True)):
        index = commands.index(targets, method="clustered", shard_residues=shard_residues)
        outcome = commands.search(targets, index, method="clustered")
        assert (len(outcome.rows), "filter=no" in outcome.warnings) == (2, warned)


@pytest.mark.parametrize("length", [8, 11, 20])
def test_an_exact_peptide_is_found(commands, indexed, length):
    method, index = indexed
    targets = example("example_targets.faa")
    peptides = {f"p{n}": targets.sequences[n][30 : 30 + length].decode() for n in range(0, 1500, 150)}
    found = {(row.qseqid, row.sseq) for row in commands.search(peptides, index, method=method).rows}
    assert found >= set(peptides.items())


@pytest.mark.parametrize("method", METHODS)
def test_sequences_without_a_word_give_no_hits(commands, method):
    wordless, protein = "XXEXXFXXLXXQ" * 5, random_protein(np.random.default_rng(0), 60)
    empty = commands.index({"unknown": "X" * 40 + "BZJ"}, method=method)
    assert commands.search({"q": protein}, empty, method=method).rows == []
    assert (
        commands.search({"q": wordless}, commands.index({"t": protein}, method=method), method=method).rows
        == []
    )


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("suffix-array", "threshold=5", "threshold: It should be greater than or equal to 20"),
        ("clustered", "window=8", "has no option 'window'"),
        ("region-count", "matches=0", "matches: It should be greater than or equal to 1"),
    ],
)
def test_a_bad_option_is_refused_by_name(commands, method, options, cause):
    assert cause in commands.search(PROTEINS, TARGETS, method=method, method_options=options).refusal
