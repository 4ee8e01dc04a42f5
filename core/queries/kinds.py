"""All that differs between proteins, peptides, DNA and profiles."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinseek.core.hits.tally import Remark
from kinseek.core.kernels.threads import Threads
from kinseek.core.queries.corrected import CorrectedSignificance
from kinseek.core.queries.prepared import Queries, Scoring, prepare_sequences
from kinseek.core.queries.presets import (
    CONTIG_PRESETS,
    PEPTIDE_PRESETS,
    PRESETS,
    PROFILE_PRESETS,
    TRANSLATED_PRESETS,
    Preset,
    PresetName,
)
from kinseek.core.queries.significance import NEVER, Significance, Space
from kinseek.core.queries.units import Units
from kinseek.core.scoring.schemes import Scheme
from kinseek.core.scoring.statistics import DEFAULT_EVALUE
from kinseek.core.seeding.word_scores import WordScores, profile_word_scores, sequence_word_scores
from kinseek.core.sequences.batch import READ_LENGTH

KindName = Literal["protein", "peptide", "dna", "profile"]
Remarks = dict[Remark, NDArray[np.bool_]]  # to which units each applies

_NEAR_EXACT = 0.8  # of a peptide's score against itself
_LARGELY_MASKED = 0.5
_LARGE_CORRECTION = 1.5  # points a residue


class Wishes(NamedTuple):
    """What the user asks of scores, before the kind of query has its say."""

    scoring: Scoring
    peptide_scheme: Scheme
    evalue: float | None
    database_residues: int  # for E-values
    database_sequences: float  # likewise
    cut_ga: bool


class Kind(NamedTuple):
    name: KindName
    presets: Mapping[PresetName, Preset]
    pass_residues: int  # searched at once at `normal`; bounds the memory for seeds
    prepare: Callable[[Units, Wishes, Threads], Significance]
    remarks: Callable[[Significance], Remarks]
    word_scores: WordScores = sequence_word_scores
    floored: bool = True  # see Cutoffs
    sure_words: int = 2  # word matches that a method may ask of a hit
    many_genes: bool = False  # whether a unit can hold them


def _prepare_proteins(
    units: Units, wishes: Wishes, threads: Threads, translated: bool = False
) -> Significance:
    queries, space = (
        prepare_sequences(units, wishes.scoring, threads),
        Space(wishes.database_residues, translated),
    )
    statistics = CorrectedSignificance if wishes.scoring.composition else Significance
    return statistics(queries, space, wishes.evalue or DEFAULT_EVALUE, _never_sure(queries))


def _prepare_frames(units: Units, wishes: Wishes, threads: Threads) -> Significance:
    return _prepare_proteins(units, wishes, threads, translated=True)


def _prepare_peptides(units: Units, wishes: Wishes, threads: Threads) -> Significance:
    queries = prepare_sequences(units, Scoring(wishes.peptide_scheme, mask=False, composition=False), threads)
    near_exact = np.maximum(np.ceil(_NEAR_EXACT * queries.own_scores), 1).astype(np.int32)
    sure = near_exact if wishes.evalue is None else _never_sure(queries)
    return Significance(queries, Space(wishes.database_residues), wishes.evalue or DEFAULT_EVALUE, sure)


def _prepare_profiles(units: Units, wishes: Wishes, threads: Threads) -> Significance:
    # Late, so that a search with sequences does not wait for these modules.
    from kinseek.core.queries.calibration import calibrate
    from kinseek.core.queries.profiles import ProfileSignificance, prepare_columns

    queries, space = prepare_columns(units, wishes.scoring, threads), Space(wishes.database_residues)
    calibration = calibrate(queries.profile, queries.starts, queries.scheme, threads)
    evalue = wishes.evalue or DEFAULT_EVALUE
    return ProfileSignificance(queries, space, evalue, _never_sure(queries), calibration)


def _prepare_sums(units: Units, wishes: Wishes, threads: Threads) -> Significance:
    from kinseek.core.queries.summing import SummedSignificance, prepare_odds  # late, as above

    queries, odds, chance = prepare_odds(units, wishes.scoring, threads)
    extras, numbers = units.extras or {}, units.table["query"].tolist()
    return SummedSignificance(
        *(queries, Space(wishes.database_residues), wishes.evalue or DEFAULT_EVALUE, _never_sure(queries)),
        odds=odds,
        chance=chance,
        targets=wishes.database_sequences,
        adds_domains=bool(units.profiles),
        least_bits=np.array([extras[number].gathering for number in numbers]) if wishes.cut_ga else None,
    )


def _never_sure(queries: Queries) -> NDArray[np.int32]:
    return np.full(len(queries.units), NEVER, np.int32)


def _protein_remarks(significance: Significance) -> Remarks:
    queries = significance.queries
    return {
        "too_short": queries.own_scores < significance.least,
        "masked": queries.masked_shares() >= _LARGELY_MASKED,
    }


def _sequence_remarks(significance: Significance) -> Remarks:
    remarks, is_biased = _protein_remarks(significance), significance.corrections >= _LARGE_CORRECTION
    return {**remarks, "biased": is_biased & ~remarks["masked"]}


def _peptide_remarks(significance: Significance) -> Remarks:
    return {"peptide": np.ones(len(significance.least), bool), **_protein_remarks(significance)}


def _frame_remarks(significance: Significance) -> Remarks:
    """Most frames are expected to find nothing, so only a read of which none can is remarked on."""
    units = significance.queries.units
    hopeful_queries = units["query"][significance.queries.own_scores >= significance.least]
    return {"too_short": (units["record_length"] <= READ_LENGTH) & ~np.isin(units["query"], hopeful_queries)}


PROTEIN = Kind("protein", PRESETS, 1_000_000, _prepare_proteins, _sequence_remarks)
PEPTIDE = Kind(
    "peptide", PEPTIDE_PRESETS, 600_000, _prepare_peptides, _peptide_remarks, floored=False, sure_words=1
)
DNA = Kind("dna", TRANSLATED_PRESETS, 2_500_000, _prepare_frames, _frame_remarks)
CONTIG = DNA._replace(presets=CONTIG_PRESETS, pass_residues=1_200_000, many_genes=True)
PROFILE = Kind("profile", PROFILE_PRESETS, 120_000, _prepare_profiles, _protein_remarks, profile_word_scores)
# Those of the preset `remote`, which makes a profile of a protein too.
SUMMED: dict[KindName, Kind] = {
    "protein": PROFILE._replace(presets=PRESETS, pass_residues=400_000, prepare=_prepare_sums),
    "profile": PROFILE._replace(pass_residues=300_000, prepare=_prepare_sums),
}
