"""Files as users bring them, as queries and as targets. Oracle: the hits of the clean file."""

import io
import json

import pytest
from Bio import SeqIO

from kinseek.core.reports.formats import FORMATS, TAXON_FORMATS
from tests.inputs.samples import (
    COMPRESSIONS,
    FOREIGN,
    PASTED,
    SAVED,
    bases,
    fasta,
    fastq,
    gene,
    mutated,
    protein,
)

P, Q = protein(1, 215), protein(2, 140)
RECORDS = {"p café": P, "q": Q, "near_p": mutated(P, 0.3, 0)}
READS = {"r1": gene(P[20:70]), "r2": gene(Q[5:55])}


@pytest.fixture(scope="module")
def index(kinseek):
    return kinseek.index(RECORDS)


@pytest.fixture(scope="module")
def clean(kinseek, index):
    rows = kinseek.search(RECORDS, index).rows
    assert len(rows) == 5
    return rows


@pytest.fixture(params=["query", "target"])
def search_as(request, kinseek, index):
    """Search with a file on one side, and the clean records on the other."""
    if request.param == "query":
        return lambda content, **flags: kinseek.search(content, index, **flags)
    return lambda content, **flags: kinseek.search(RECORDS, content, **flags)


@pytest.mark.parametrize("way", SAVED)
def test_line_ends_encodings_and_compression_give_the_same_hits(search_as, clean, way):
    assert search_as(SAVED[way](fasta(RECORDS))).rows == clean


@pytest.mark.parametrize("way", PASTED)
def test_pasted_layouts_give_the_same_hits(search_as, clean, way):
    assert search_as(PASTED[way](RECORDS)).rows == clean


def test_a_name_says_nothing_about_compression(search_as, clean, tmp_path):
    (tmp_path / "plain.gz").write_bytes(fasta(RECORDS).encode())
    (tmp_path / "xz.fa.bz2").write_bytes(SAVED["xz"](fasta(RECORDS)))
    assert search_as(tmp_path / "plain.gz").rows == search_as(tmp_path / "xz.fa.bz2").rows == clean


@pytest.mark.parametrize("compression", COMPRESSIONS)
def test_a_cut_archive_is_an_error(search_as, compression):
    assert "cut short" in search_as(SAVED[compression](fasta(RECORDS))[:-3]).refusal


def test_a_sequence_with_no_header_gets_an_id(kinseek, index):
    [as_query], [as_target] = kinseek.search(Q, index).rows, kinseek.search(RECORDS, Q).rows
    assert (as_query.qseqid, as_query.sseqid, as_query.qseq) == ("sequence_1", "q", Q)
    assert (as_target.qseqid, as_target.sseqid, as_target.sseq) == ("q", "sequence_1", Q)


def test_a_record_with_no_residues_is_skipped_with_a_warning(search_as, clean):
    outcome = search_as("\n>hollow\n" + fasta(RECORDS))
    assert outcome.rows == clean
    assert "hollow (line 2)" in outcome.warnings


@pytest.mark.parametrize(("content", "kind"), FOREIGN, ids=[kind for _, kind in FOREIGN])
def test_an_empty_or_foreign_file_is_refused_by_its_kind(search_as, content, kind):
    assert kind in search_as(content).refusal


def test_alignment_gaps_are_removed_with_a_warning(search_as, clean):
    outcome = search_as({name: f"--{each[:30]}..-{each[30:]}." for name, each in RECORDS.items()})
    assert outcome.rows == clean
    assert "gaps" in outcome.warnings


def test_a_final_stop_counts_in_neither_length_nor_cover(search_as, clean):
    stopped = {name: each + "*" for name, each in RECORDS.items()}
    assert search_as(stopped).rows == clean
    whole = search_as(stopped, min_query_cover=100, min_target_cover=100).rows
    assert [row for row in whole if row.pident == 100] == [row for row in clean if row.pident == 100]


@pytest.mark.parametrize("inserted", ["*", "UOJBZX"])
def test_inner_stops_and_rare_letters_keep_their_place_and_print_as_given(kinseek, inserted):
    odd = P[:100] + inserted + P[100 + len(inserted) :]
    [as_query] = kinseek.search({"odd": odd}, {"p": P}).rows
    [as_target] = kinseek.search({"p": P}, {"odd": odd}).rows
    assert (as_query.qseq, as_query.sseq, as_query.qend) == (odd, P, len(P))
    assert (as_target.qseq, as_target.sseq, as_target.send) == (P, odd, len(P))


@pytest.mark.parametrize(
    ("letter", "against", "score"),
    [
        ("U", "C", 9),
        ("O", "K", -1),
        ("J", "L", 3),
        ("B", "D", 4),
        ("Z", "E", 4),
        ("X", "W", -1),
        ("*", "A", -4),
    ],
)
def test_rare_letters_score_as_documented(kinseek, letter, against, score):
    """Oracle: NCBI's BLOSUM62, with U as C and O as X."""

    def raw_score(query, target):
        query, target = ({"p": P[:100] + middle + P[100:]} for middle in (query, target))
        return kinseek.search(query, target, mask=False, composition=False).rows[0].score

    assert raw_score(letter, against) == raw_score(against, letter) == raw_score("", "") + score


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("MKV?LE", "column 4: '?'"),
        ("sp|Q1|A_B", "column 3: '|'"),
        ("seq2", "column 4: '2'"),
        ("insulin", "column 1: "),
    ],
)
def test_another_character_or_a_lost_header_is_an_error_with_its_place(search_as, line, expected):
    refusal = search_as(f">p\n{P}\n>q\n{Q}\n{line}\n{P}\n").refusal
    assert f"Record 2 (q), line 5, {expected}" in refusal


def _fields(separator, *places, skip=()):
    def ids(report):
        [line] = [line for line in report.splitlines() if not line.startswith(skip)]
        return [line.split(separator)[place] for place in places]

    return ids


def _between(*marks):
    return lambda report: [report.split(start)[1].split(stop)[0].split()[0] for start, stop in marks]


def _fasta_ids(report):
    return [record.id for record in SeqIO.parse(io.StringIO(report), "fasta")]


_IDS_IN = {
    "tsv": _fields("\t", 0, 1),
    "csv": _fields(",", 0, 1),
    "paf": _fields("\t", 0, 5),
    "sam": _fields("\t", 0, 2, skip="@"),
    "jsonl": lambda report: [json.loads(report)[key] for key in ("query", "target")],
    "xml": _between(("<Iteration_query-ID>", "<"), ("<Iteration_query-def>", "<"), ("<Hit_id>", "<")),
    "pairwise": _between(("Query= ", "\n"), ("\n>", "\n")),
    "a3m": _fasta_ids,
    "stockholm": _between(("#=GF ID ", "\n"), ("a query\n", "\n")),
    "hmm": _between(("NAME  ", "\n")),
    "fasta": _fasta_ids,
    "unmatched": _fasta_ids,
}


@pytest.mark.parametrize("format", [name for name in FORMATS if name not in TAXON_FORMATS])
@pytest.mark.parametrize("id", ["sp|Q1|A_B", "gnl|lab|g1", "00123", "a/b", "r1/1"])
def test_the_first_word_comes_back_unchanged_in_every_format(kinseek, id, format):
    query = Q if format == "unmatched" else P
    report = kinseek.search({f"{id} a query": query}, {f"{id} a target": P}, format=format).output
    assert set(_IDS_IN[format](report)) == {id}


def test_one_id_twice_is_searched_twice_in_order_with_a_warning(kinseek):
    twice = f">same\n{Q}\n>same\n{P}\n"
    as_query, as_target = kinseek.search(twice, {"p": P, "q": Q}), kinseek.search({"p": P, "q": Q}, twice)
    assert [(row.qseqid, row.sseqid) for row in as_query.rows] == [("same", "q"), ("same", "p")]
    assert [(row.sseqid, row.sseq) for row in as_target.rows] == [("same", P), ("same", Q)]
    assert "duplicate id" in as_query.warnings
    assert "same (line 3)" in as_target.warnings


@pytest.mark.parametrize("width", [40, 1000])
@pytest.mark.parametrize("quality", "@+>")
def test_fastq_gives_the_hits_of_its_fasta_form(kinseek, index, search_as, clean, quality, width):
    expected = kinseek.search(READS, index).rows
    assert {row.qseqid for row in expected} == set(READS)
    assert kinseek.search(fastq(READS, quality, width), index).rows == expected
    assert search_as(fastq(RECORDS, quality, width)).rows == clean


def test_fastq_cut_inside_a_record_names_that_read(search_as):
    assert "Record 2 (r2), line 8: the file ends inside this read" in search_as(fastq(READS)[:-20]).refusal


def test_a_protein_file_may_open_with_peptides_that_look_like_dna(kinseek, index):
    records = {f"s{number}": bases(number, 12) for number in range(40)} | {"q": Q}
    as_query = kinseek.search(records, index)
    assert (as_query.rows[-1].qseq, as_query.rows[-1].qframe) == (Q, 1)
    assert "41 protein queries" in as_query.messages
    assert kinseek.search({"q": Q}, records).rows[0].sseq == Q


def test_the_type_is_reported_and_can_be_stated(kinseek):
    records = {"odd": bases(0, 80)}
    assert "1 DNA query" in kinseek.search(records, RECORDS).messages
    assert "nucleotide" in kinseek.search(RECORDS, records).refusal
    stated = kinseek.search(records, records, query_type="protein", target_type="protein", mask=False)
    assert stated.rows[0].qseq == records["odd"]


def test_rna_and_iupac_codes_are_nucleotides(kinseek, index):
    expected = kinseek.search(READS, index).rows
    assert (
        kinseek.search({name: read.replace("T", "U") for name, read in READS.items()}, index).rows == expected
    )
    ambiguous = kinseek.search({name: read + "RYSWKMBDHVN" for name, read in READS.items()}, index)
    assert {(row.qseqid, row.sseqid) for row in ambiguous.rows} == {
        (row.qseqid, row.sseqid) for row in expected
    }


def test_half_dna_and_half_protein_is_refused_with_an_example_of_each(search_as):
    refusal = search_as(fasta(READS | {"p": P, "q": Q}, 1000)).refusal
    assert "DNA, such as r1 (line 1), with protein, such as p (line 5)" in refusal
