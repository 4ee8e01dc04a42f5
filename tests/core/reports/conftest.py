import pytest

from tests.core.reports.searches import (
    EXAMPLES,
    QUERY_FILES,
    UNRELATED,
    index,
    read_whole,
    run_search,
)
from tests.oracles import make_blast_database


@pytest.fixture(scope="package")
def example_targets(tmp_path_factory):
    batch = read_whole(EXAMPLES / "example_targets.faa", "protein")
    return index(batch, tmp_path_factory.mktemp("examples"), shard_residues=300_000)


@pytest.fixture(scope="package")
def blast_database(tmp_path_factory):
    return make_blast_database(EXAMPLES / "example_targets.faa", tmp_path_factory.mktemp("blast"))


@pytest.fixture(scope="package", params=["protein", "dna"])
def example_search(request, example_targets):
    """The engine's hits for the example proteins or reads, with one query that has none."""
    is_dna = request.param == "dna"
    batch = read_whole(QUERY_FILES["blastx" if is_dna else "blastp"], request.param)
    batch.headers.insert(2, "lonely finds nothing")
    batch.sequences.insert(2, b"TAAT" * 30 if is_dna else UNRELATED.encode())
    return run_search(batch, example_targets, max_hsps=3)
