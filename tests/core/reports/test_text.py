import numpy as np
import pytest

from kinseek.core.reports.text import bits_text, evalue_text, evalue_texts, integer_texts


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
    assert evalue_texts(evalues) == [evalue_text(evalue) for evalue in evalues.tolist()]


def test_integers_of_a_column():
    values = [*range(-3, 5000), 2**31 - 1]
    assert integer_texts(np.array(values, np.int32)) == [str(value) for value in values]
