import re
import subprocess
from itertools import product
from typing import get_args

import numpy as np
import pytest
from pydantic import ValidationError

from kinseek.core.errors import InputError
from kinseek.core.scoring.fits import FITS
from kinseek.core.scoring.schemes import MatrixName, find_scheme
from kinseek.core.sequences.alphabet import LETTERS, SENTINEL, encode
from kinseek.core.settings import SearchSettings
from tests.oracles import make_blast_database, run_blast

MATRICES = get_args(MatrixName)
LEFT, RIGHT = "MKWVCHYFERTWPCDNQWHYKC", "WDHCYRNFWEPCMHTWYGKCFW"


@pytest.fixture(scope="module")
def every_letter(tmp_path_factory):
    """Each letter between the same two flanks, as a FASTA file and as a BLAST database."""
    folder = tmp_path_factory.mktemp("letters")
    fasta = folder / "letters.faa"
    fasta.write_text("".join(f">s{code}\n{LEFT}{letter}{RIGHT}\n" for code, letter in enumerate(LETTERS)))
    return fasta, make_blast_database(fasta, folder)


@pytest.mark.parametrize("matrix", MATRICES)
def test_every_pair_of_letters_scores_as_in_blastp(matrix, every_letter):
    scores = find_scheme(matrix).scores
    flanks = sum(int(scores[code, code]) for code in encode((LEFT + RIGHT).encode()))
    table = run_blast("blastp", *every_letter, "6 qseqid sseqid score", "-matrix", matrix, "-max_hsps", 1)
    found = {(query, target): int(score) for query, target, score in map(str.split, table.splitlines())}
    codes = range(len(LETTERS))
    assert found == {(f"s{a}", f"s{b}"): flanks + int(scores[a, b]) for a, b in product(codes, codes)}


@pytest.mark.parametrize("matrix", MATRICES)
def test_gap_costs_are_those_of_blastp(matrix, every_letter):
    scheme = find_scheme(matrix)
    report = run_blast("blastp", *every_letter, "0", "-matrix", matrix, "-num_alignments", 0)
    assert f"Existence: {scheme.gap_open}, Extension: {scheme.gap_extend}\n" in report

    with pytest.raises(subprocess.CalledProcessError) as refusal:
        run_blast("blastp", *every_letter, "6", "-matrix", matrix, "-gapopen", 99, "-gapextend", 9)
    listed = re.findall(r"^(\d\d?), (\d)$", refusal.value.stderr, re.MULTILINE)
    assert {(int(opening), int(extension)) for opening, extension in listed} == set(FITS[matrix].gapped)


@pytest.mark.parametrize("matrix", MATRICES)
def test_scores_are_symmetric_and_bar_the_sentinel(matrix):
    scores = find_scheme(matrix).scores
    assert scores.dtype == np.int8 and scores.shape == (32, 32) and not scores.flags.writeable
    assert (scores == scores.T).all()
    assert len(LETTERS) <= SENTINEL and (scores[len(LETTERS) :] == -128).all()


def test_a_cost_left_out_is_the_usual_one():
    assert {find_scheme("BLOSUM62", None, None), find_scheme("BLOSUM62", 11, 1)} == {find_scheme("BLOSUM62")}
    assert find_scheme("BLOSUM62", 9, None) == find_scheme("BLOSUM62", 9, 1)
    assert find_scheme("BLOSUM62", None, 2) == find_scheme("BLOSUM62", 11, 2)


def test_unsupported_gap_costs_are_refused_with_the_supported_ones():
    with pytest.raises(InputError, match=r"BLOSUM90 .* 0/1\. .* 9/1, 10/1, 11/1, 6/2, 7/2, 8/2, 9/2"):
        find_scheme("BLOSUM90", 0, 1)
    with pytest.raises(ValidationError, match="11/1"):
        SearchSettings(gap_open=3)
    with pytest.raises(InputError, match="PAM250"):
        find_scheme("BLOSUM63")
