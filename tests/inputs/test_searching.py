"""Searches that trip other tools. Oracles: how each sequence was made, and Biopython's BLOSUM62."""

import random
from itertools import groupby

import pytest
from Bio import SeqIO
from Bio.Align import substitution_matrices

from kinseek.core.sequences.batch import BATCH_LETTERS
from tests.inputs.commands import EXAMPLES
from tests.inputs.samples import RESIDUES, mutated, protein

BLOSUM62 = substitution_matrices.load("BLOSUM62")
PRESETS = ["fast", "normal", "deep", "exhaustive"]
P = protein(1, 250)
QUERIES, READS, TARGETS = (
    {record.description: str(record.seq) for record in SeqIO.parse(EXAMPLES / name, "fasta")}
    for name in ("example_queries.faa", "example_reads.fna", "example_targets.faa")
)
PEPTIDES = {f"peptide{length}": next(iter(TARGETS.values()))[20 : 20 + length] for length in (6, 12, 25)}
CONTIG = {"contig": "TAATTAATTAA".join(READS.values())}
WORKLOADS = {"proteins": QUERIES | PEPTIDES, "dna": READS | CONTIG}


def by_query(rows):
    return {query: list(group) for query, group in groupby(rows, lambda row: row.qseqid)}


def split(records, at):
    pairs = list(records.items())
    return dict(pairs[:at]), dict(pairs[at:])


@pytest.fixture(scope="module")
def all_hits(kinseek, example_index):
    return {name: kinseek.search(queries, example_index, max_hits=0) for name, queries in WORKLOADS.items()}


@pytest.mark.parametrize("preset", PRESETS)
def test_a_long_target_has_one_id_and_true_coordinates(kinseek, preset):
    giant = protein(2, 70_000)
    starts = [0, 32_700, 65_450, 69_800]
    queries = {str(start): giant[start : start + 200] for start in starts}
    rows = kinseek.search(queries, {"p": P, "giant": giant}, preset=preset).rows
    assert [(row.sseqid, row.sstart, row.send, row.slen) for row in rows] == [
        ("giant", start + 1, start + 200, 70_000) for start in starts
    ]


@pytest.mark.parametrize(
    ("length", "preset"), [(7_000, "normal"), (14_000, "exhaustive"), (35_000, "normal")]
)
def test_a_high_score_does_not_overflow(kinseek, length, preset):
    titin = {"titin": protein(3, length)}
    [row] = kinseek.search(titin, titin, mask=False, composition=False, preset=preset).rows
    assert row.score == sum(BLOSUM62[letter][letter] for letter in titin["titin"]) > 32_767
    assert (row.qstart, row.qend, row.sstart, row.send, row.nident) == (1, length, 1, length, length)


@pytest.mark.parametrize("preset", ["fast", "normal"])
@pytest.mark.parametrize("length", [5, 8, 11, 20, 29])
def test_exact_pieces_are_found_by_a_peptide_search(kinseek, example_index, length, preset):
    chance = random.Random(length)
    sources = [pair for pair in TARGETS.items() if len(pair[1]) > 50 and set(pair[1]) <= set(RESIDUES)]
    pieces = {}
    for header, target in chance.sample(sources, 30):
        start = chance.choice([0, len(target) - length, chance.randrange(len(target) - length)])
        pieces[header.split()[0]] = target[start : start + length]
    outcome = kinseek.search(pieces, example_index, preset=preset)
    assert {row.qseqid: row.sseq for row in outcome.rows if row.qseqid == row.sseqid} == pieces
    assert "searched as peptides" in outcome.warnings


@pytest.mark.parametrize(("length", "flags"), [(5, {"evalue": 1e-3}), (8, {"evalue": 1e-10})])
def test_a_piece_that_cannot_be_found_gives_a_warning(kinseek, example_index, length, flags):
    outcome = kinseek.search(
        {"piece": next(iter(TARGETS.values()))[30 : 30 + length]}, example_index, **flags
    )
    assert outcome.rows == []
    assert "(piece): too short" in outcome.warnings


@pytest.mark.parametrize("max_hits", [1, 300])
@pytest.mark.parametrize("place", [0, 517, 1000])
def test_a_protein_ranks_first_among_its_variants(kinseek, place, max_hits):
    variants = [(f"v{seed}", mutated(P, 0.05 + 0.15 * seed / 999, seed)) for seed in range(1000)]
    variants.insert(place, ("p", P))
    rows = kinseek.search({"p": P}, dict(variants), max_hits=max_hits).rows
    assert (rows[0].sseqid, len(rows)) == ("p", max_hits)


def _rich_in_glutamine(seed):
    chance = random.Random(seed)
    return "".join("Q" if chance.random() < 0.8 else letter for letter in protein(seed, 200))


def _collagen(seed):
    chance = random.Random(seed)
    return "".join("G" + "".join(chance.choices("PPPPPPAAEKRQSD", k=2)) for _ in range(150))


@pytest.mark.parametrize(
    "letters",
    [*map(_rich_in_glutamine, range(3)), *map(_collagen, range(3)), "GPP" * 100, "Q" * 60],
    ids=lambda letters: letters[:12],
)
def test_a_protein_of_low_complexity_finds_itself_or_says_how_much_was_masked(
    kinseek, example_index, letters
):
    records = {"low": letters}
    masked = kinseek.search(records, example_index, records)
    assert "low" in [row.sseqid for row in masked.rows] or "%): largely masked" in masked.warnings
    row = kinseek.search(records, example_index, records, mask=False, composition=False).rows[0]
    assert (row.sseqid, row.qseq, row.sseq) == ("low", letters, letters)


@pytest.mark.parametrize("letters", [_rich_in_glutamine(0), _collagen(0)], ids=["glutamine", "collagen"])
def test_turning_masking_off_is_enough_for_a_biased_protein(kinseek, example_index, letters):
    row = kinseek.search({"low": letters}, example_index, {"low": letters}, mask=False).rows[0]
    assert (row.sseqid, row.qseq) == ("low", letters)


def test_a_protein_that_composition_cancels_is_found_or_gives_a_warning(kinseek, example_index):
    records = {"low": "Q" * 60}
    outcome = kinseek.search(records, example_index, records, mask=False)
    assert outcome.rows or "composition" in outcome.warnings


@pytest.mark.parametrize(
    "tail", ["Q" * 80, "PA" * 60, "GPP" * 40, _rich_in_glutamine(0)], ids=lambda tail: tail[:6]
)
@pytest.mark.parametrize("side", ["tail", "head"])
def test_masking_neither_cuts_nor_alters_an_alignment(kinseek, example_index, side, tail):
    letters = protein(4, 30) + tail if side == "tail" else tail + protein(4, 30)
    row = kinseek.search({"p": letters}, example_index, {"p": letters}).rows[0]
    assert (row.sseqid, row.qseq, row.sseq, row.pident) == ("p", letters, letters, 100)


@pytest.mark.parametrize("preset", PRESETS)
def test_two_copies_give_two_alignments_and_count_as_one_target(kinseek, preset):
    double = P + protein(5, 40) + P
    targets = {"far": mutated(P, 0.4, 0), "double": double, "near": mutated(P, 0.1, 0)}

    def found(**flags):
        rows = kinseek.search({"p": P}, targets, preset=preset, **flags).rows
        return [(row.sseqid, row.sstart, row.send) if row.pident == 100 else row.sseqid for row in rows]

    copies = [("double", 1, 250), ("double", 291, 540)]
    assert found(max_hsps=2, max_hits=2) == [*copies, "near"]
    assert found(max_hsps=0) == [*copies, "near", "far"]
    assert found() == [copies[0], "near", "far"]
    mirrored = kinseek.search({"double": double}, {"p": P}, preset=preset, max_hsps=2).rows
    assert [(row.qstart, row.qend) for row in mirrored] == [(1, 250), (291, 540)]


@pytest.mark.parametrize("max_hits", [1, 5])
@pytest.mark.parametrize(
    "filters",
    [{}, {"min_identity": 45}, {"min_query_cover": 90}, {"min_target_cover": 90}, {"evalue": 1e-30}],
    ids=str,
)
def test_filters_come_before_the_limit_and_each_list_starts_the_next(
    kinseek, example_index, filters, max_hits
):
    everything = kinseek.search(QUERIES, example_index, max_hits=0).rows
    passing = [
        row
        for row in everything
        if 100 * row.nident >= filters.get("min_identity", 0) * row.length
        and 100 * (row.qend - row.qstart + 1) >= filters.get("min_query_cover", 0) * row.qlen
        and 100 * (row.send - row.sstart + 1) >= filters.get("min_target_cover", 0) * row.slen
        and row.evalue <= filters.get("evalue", 1)
    ]
    assert 0 < len(passing) <= len(everything) - bool(filters)
    limited = kinseek.search(QUERIES, example_index, max_hits=max_hits, **filters).rows
    assert by_query(limited) == {query: rows[:max_hits] for query, rows in by_query(passing).items()}


def test_a_filter_reaches_past_many_better_targets(kinseek):
    targets = {f"long{seed}": mutated(P, 0.1, seed) + protein(seed, 300) for seed in range(10, 400)}
    targets["short"] = P[100:160]
    for filters in ({"min_identity": 99}, {"min_target_cover": 99}):
        assert [row.sseqid for row in kinseek.search({"p": P}, targets, max_hits=1, **filters).rows] == [
            "short"
        ]


@pytest.mark.parametrize("max_hits", [1, 5, 0])
def test_ties_go_by_database_order(kinseek, max_hits):
    names = [f"t{number}" for number in random.Random(0).sample(range(70), 70)]
    index = kinseek.index(dict.fromkeys(names, P), shard_residues=30 * len(P))
    rows = kinseek.search({"p": P}, index, max_hits=max_hits).rows
    assert [row.sseqid for row in rows] == names[: max_hits or None]


@pytest.mark.parametrize("workload", WORKLOADS)
class TestTheSameRows:
    @pytest.fixture(autouse=True)
    def _search(self, kinseek, all_hits, workload):
        self.queries, self.expected = WORKLOADS[workload], all_hits[workload].output
        assert len(all_hits[workload].rows) > 100
        self.search = lambda *inputs, **flags: kinseek.search(*inputs, max_hits=0, **flags).output

    @pytest.mark.parametrize("threads", [1, 3, 8])
    def test_with_other_threads(self, example_index, threads):
        assert self.search(self.queries, example_index, threads=threads) == self.expected

    @pytest.mark.parametrize("letters", [1, 1000])
    def test_with_other_batches(self, example_index, monkeypatch, letters):
        for sequence_type in BATCH_LETTERS:
            monkeypatch.setitem(BATCH_LETTERS, sequence_type, letters)
        assert self.search(self.queries, example_index) == self.expected

    def test_with_the_queries_in_another_order(self, kinseek, example_index, all_hits, workload):
        backwards = kinseek.search(dict(reversed(self.queries.items())), example_index, max_hits=0).rows
        assert by_query(backwards) == by_query(all_hits[workload].rows)

    @pytest.mark.parametrize("shard_residues", [30_000, 200_000])
    def test_with_other_shards(self, kinseek, shard_residues):
        assert (
            self.search(self.queries, kinseek.index(TARGETS, shard_residues=shard_residues)) == self.expected
        )

    def test_from_several_databases(self, kinseek):
        first, rest = split(TARGETS, 400)
        second, third = split(rest, 1)
        assert self.search(self.queries, kinseek.index(first), second, kinseek.index(third)) == self.expected

    def test_from_an_appended_database(self, kinseek):
        first, rest = split(TARGETS, 900)
        assert self.search(self.queries, kinseek.index(rest, append=kinseek.index(first))) == self.expected

    def test_with_db_size_fixed_when_targets_are_added(self, kinseek, example_index):
        fewer, _ = split(TARGETS, 300)
        ids = {header.split()[0] for header in fewer}
        before = kinseek.search(self.queries, fewer, db_size=10**6, max_hits=0).rows
        after = kinseek.search(self.queries, example_index, db_size=10**6, max_hits=0).rows
        assert len(before) > 10
        assert before == [row for row in after if row.sseqid in ids]


def test_evalues_grow_with_db_size(kinseek):
    records = {"p": P}, {"far": mutated(P, 0.6, 0)}
    small, large = (kinseek.search(*records, db_size=size).rows[0].evalue for size in (10**6, 10**9))
    assert large / small == pytest.approx(1000, rel=0.02)
