import math
from importlib.resources import files
from xml.etree import ElementTree

import numpy as np
import pytest
from Bio import SeqIO

from kinseek.core.scoring.fits import FITS
from kinseek.core.scoring.schemes import find_scheme
from kinseek.core.scoring.statistics import bit_scores, evalues, least_scores
from tests.oracles import make_blast_database, run_blast

EXAMPLES = files("kinseek.examples")
SCHEMES = [find_scheme(matrix, *costs) for matrix, fits in FITS.items() for costs in fits.gapped]
DB_SIZE = 81_000_000


def name_of(scheme):
    return f"{scheme.matrix}-{scheme.gap_open}-{scheme.gap_extend}"


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """Short pieces of proteins, and a BLAST database that holds those among others."""
    folder = tmp_path_factory.mktemp("sample")
    with (EXAMPLES / "example_targets.faa").open() as text:
        records = list(SeqIO.parse(text, "fasta"))[:60]
    SeqIO.write(records, folder / "targets.faa", "fasta")
    SeqIO.write(
        [records[n][:length] for n, length in enumerate((8, 12, 18, 30, 45, 70))],
        folder / "queries.faa",
        "fasta",
    )
    return folder / "queries.faa", make_blast_database(folder / "targets.faa", folder)


def assert_equal_to_blast(scheme, xml, *, translated):
    """XML has six digits. Returns the number of alignments compared."""
    compared = 0
    for query in ElementTree.fromstring(xml).iter("Iteration"):
        db_size = int(query.findtext(".//Statistics_db-len"))
        for hit in query.iter("Hit"):
            if translated and len(hit.find("Hit_hsps")) > 1:
                continue  # blastx gives linked alignments one joint E-value
            for hsp in hit.iter("Hsp"):
                score, length = int(hsp.findtext("Hsp_score")), int(query.findtext("Iteration_query-len"))
                if translated:
                    length = (length - abs(int(hsp.findtext("Hsp_query-frame"))) + 1) // 3
                ours = evalues(
                    scheme, score, length, int(hit.findtext("Hit_len")), db_size, translated=translated
                )
                assert ours == pytest.approx(float(hsp.findtext("Hsp_evalue")), rel=1e-5, abs=1e-180)
                assert bit_scores(scheme, score) == pytest.approx(
                    float(hsp.findtext("Hsp_bit-score")), rel=1e-5
                )
                compared += 1
    return compared


@pytest.mark.parametrize("scheme", SCHEMES, ids=name_of)
def test_statistics_equal_blastp(scheme, sample):
    costs = ("-matrix", scheme.matrix, "-gapopen", scheme.gap_open, "-gapextend", scheme.gap_extend)
    xml = run_blast("blastp", *sample, "5", *costs, "-evalue", 100)
    assert assert_equal_to_blast(scheme, xml, translated=False) >= 5


def test_statistics_equal_blastx(tmp_path):
    database = make_blast_database(EXAMPLES / "example_targets.faa", tmp_path)
    xml = run_blast("blastx", EXAMPLES / "example_reads.fna", database, "5")
    assert assert_equal_to_blast(find_scheme("BLOSUM62"), xml, translated=True) > 100


def plain_evalue(scheme, score, query_length, target_length):
    fit, ungapped, two_gaps = scheme.gapped, scheme.ungapped, 2 * (scheme.gap_open + scheme.gap_extend)
    mean = fit.a * score + two_gaps * (ungapped.a - fit.a)
    variance, covariance = (
        max(2 * slope / fit.lambda_, slope * score + two_gaps * (ungapped.alpha - slope))
        for slope in (fit.alpha, fit.sigma)
    )
    rooms, chances = [], []
    for length in (query_length, target_length):
        z = (length - mean) / math.sqrt(variance)
        chances.append(math.erfc(-z / math.sqrt(2)) / 2)
        rooms.append((length - mean) * chances[-1] + math.sqrt(variance / 2 / math.pi) * math.exp(-z * z / 2))
    area = math.prod(rooms) + covariance * math.prod(chances)
    return area * fit.k * math.exp(-fit.lambda_ * score) * DB_SIZE / target_length


def random_hits(count):
    random = np.random.default_rng(1)
    lengths = np.exp(random.uniform(0, math.log(70_000), (2, count))).astype(np.int32)
    return random.integers(1, 1500, count), *lengths


@pytest.mark.parametrize("matrix", FITS)
def test_evalues_equal_the_formula_with_the_c_library_erfc(matrix):
    scheme, hits = find_scheme(matrix), random_hits(2000)
    expected = [plain_evalue(scheme, *hit) for hit in np.transpose(hits).tolist()]
    np.testing.assert_allclose(evalues(scheme, *hits, DB_SIZE), expected, rtol=1e-7, atol=1e-200)


def test_a_value_does_not_depend_on_its_neighbours():
    scheme, hits = find_scheme("BLOSUM62"), random_hits(20_000)
    together = evalues(scheme, *hits, DB_SIZE)
    assert (evalues(scheme, *(column[::-3] for column in hits), DB_SIZE) == together[::-3]).all()
    for place in range(0, 20_000, 97):
        assert evalues(scheme, *(column[place] for column in hits), DB_SIZE) == together[place]


def test_arguments_broadcast_and_may_be_empty_or_huge():
    scheme = find_scheme("BLOSUM62")
    assert evalues(scheme, [[50], [60]], [100, 200, 300], 400, DB_SIZE).shape == (2, 3)
    assert (
        evalues(scheme, [], [], 400, DB_SIZE).shape == least_scores(scheme, 1, [], 400, DB_SIZE).shape == (0,)
    )
    assert evalues(scheme, 400_000, 70_000, 70_000, 10**15) == 0


@pytest.mark.parametrize("translated", [False, True])
def test_least_scores_equal_a_search_of_every_score(translated):
    limits = np.array([1e-250, 1e-30, 1e-3, 10, 1e5, 1e30])[:, None, None]
    query_lengths, target_lengths = np.array([[1], [5], [50], [70_000]]), np.array([8, 300])
    scores = np.arange(1, 3600)[:, None, None, None]
    for scheme in SCHEMES:
        every = evalues(scheme, scores, query_lengths, target_lengths, DB_SIZE, translated=translated)
        least = least_scores(scheme, limits, query_lengths, target_lengths, DB_SIZE, translated=translated)
        assert ((every <= limits) == (scores >= least)).all(), name_of(scheme)
