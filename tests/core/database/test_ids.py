"""The oracle is `Targets.ids`."""

import numpy as np
import pytest

from kinseek.core.database.ids import id_lines
from kinseek.core.database.targets import Targets
from kinseek.core.indexing.build import build_database
from kinseek.core.sequences.batch import Batch

AWKWARD = [
    "tab\tx",
    "bare",
    "\u03b1-amylase x",
    "mid\u03b2",
    "no\xa0break",
    "x" * 500 + " y",
    "a\x01b",
    "~! z",
    *("y" * length + " z" for length in (63, 64, 65, 128)),
]
HEADERS = [*(f"sp|P{number}|X a protein" for number in range(40)), *AWKWARD, "padding " * 30, "z"]


@pytest.fixture(scope="module")
def targets(tmp_path_factory):
    def database(headers):
        batch = Batch("protein", headers, [b"MKVLAAGIVGLLLAQWERTY"] * len(headers))
        return build_database([batch], tmp_path_factory.mktemp("ids") / "index")

    return Targets([database(HEADERS), database(["t"]), database(HEADERS[::-1])])


@pytest.mark.parametrize("count", [1, 2, 9, 300])
def test_id_lines_are_the_ids(targets, count):
    for seed in range(30):
        numbers = np.random.default_rng(seed).integers(0, targets.sequences, count)
        assert id_lines(targets, numbers).decode() == "\n".join(targets.ids(numbers))
