import numpy as np
import pytest

from kinseek.core.reports import cells
from kinseek.core.reports.ids import query_ids, target_ids
from kinseek.core.reports.text import bits_text, evalue_text
from tests.core.reports.searches import batch_of, index


@pytest.mark.parametrize(
    ("evalue", "text"),
    [
        *((0.0, "0.0"), (9e-181, "0.0"), (1e-180, "1.00e-180"), (8.99e-4, "8.99e-04"), (9e-4, "0.001")),
        *((0.0999, "0.100"), (0.1, "0.10"), (1.0, "1.0"), (10.0, "10"), (123456.7, "123457")),
    ],
)
def test_evalues_at_the_edges_of_blasts_notations(evalue, text):
    assert evalue_text(evalue) == text


def test_bit_scores_at_the_edges_of_blasts_notations():
    assert [bits_text(bits) for bits in (99.9, 99.96, 364.77, 140_000.2)] == [
        "99.9",
        "99",
        "364",
        "1.400e+05",
    ]


def test_evalues_of_a_column_equal_those_formatted_one_by_one():
    spread = 10 ** np.random.default_rng(0).uniform(-200, 8, 50_000)
    round_numbers = np.array(
        [
            float(f"{digits}e{power}")
            for digits in (1, 1.005, 1.125, 2.5, 8.995, 9, 9.995)
            for power in range(-185, 3)
        ]
    )
    evalues = np.concatenate(
        [[0], spread, round_numbers, *(np.nextafter(round_numbers, to) for to in (0, np.inf))]
    )
    assert cells.texts(cells.evalues(evalues)) == [evalue_text(evalue) for evalue in evalues.tolist()]


def test_integers_of_a_column():
    values = [*range(-3, 21000), 10**8, 10**8 + 7, 2**31 - 1]
    assert cells.texts(cells.integers(np.array(values, np.int32))) == [str(value) for value in values]


@pytest.mark.parametrize("places", [2, 3])
def test_percentages_of_a_column_round_as_printf(places):
    shares = np.array([part / whole * 100 for whole in (*range(1, 330), 8000) for part in range(whole + 1)])
    assert cells.texts(cells.decimals(shares, places)) == [f"{share:.{places}f}" for share in shares.tolist()]


def test_bit_scores_of_a_column_equal_those_formatted_one_by_one():
    bits = np.concatenate(
        [np.arange(-20, 2500) / 20, np.geomspace(0.01, 10**7, 5000), [99.9, 99999, 99999.5]]
    )
    assert cells.texts(cells.bit_scores(bits)) == list(map(bits_text, bits.tolist()))


@pytest.mark.parametrize("longest", [1, 47, 48, 49, 63, 64, 65, 100, 128, 129, 500])
def test_ids_of_a_column_are_the_first_words(longest, tmp_path):
    headers = [
        "a",
        "b c",
        "d\te",
        "é漢 f",
        "gé h",
        "i\x01j k",
        "l\x1cm",
        "n\u2003o",
        "p" * longest + " q",
        "z",
    ] * 30
    batch = batch_of([(header, "MKVLE") for header in headers])
    targets = index(batch, tmp_path, shard_residues=800)
    for numbers in (np.arange(len(headers)).repeat(2), np.array([0, 1, 8, 159]), np.array([299])):
        expected = [headers[number].split()[0] for number in numbers]
        assert cells.texts(query_ids(batch, numbers)) == expected
        assert cells.texts(target_ids(targets, numbers[::-1])) == expected[::-1]
