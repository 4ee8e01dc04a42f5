"""How a search is cut, and which lane runs it. Hits never depend on either."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, gcd
from typing import NamedTuple

from kinseek.core.inputs.reader import Survey
from kinseek.core.methods.flank.options import NAME
from kinseek.core.methods.registry import DEFAULT_METHOD, find_method
from kinseek.core.queries.presets import PresetName
from kinseek.core.sequences.batch import BATCH_LETTERS, READ_LENGTH, is_peptide
from kinseek.core.settings import SearchSettings
from kinseek.store.models import Lane

# A rough model of one thread's time, which needs to be right only within a factor of two or three.
_PAIRS_PER_SECOND = 9e12  # of a query letter and a target residue, at `normal`
_QUERY_COST_RESIDUES = 8e6  # what a query letter costs in any shard, as so many more residues
_EFFORT: dict[PresetName, float] = {
    "fastest": 0.25,
    "fast": 0.6,
    "normal": 1,
    "deep": 3,
    "remote": 15,
    "exhaustive": 270,
}
_BASE_EFFORT, _WORD_EFFORT = 0.6, 0.013  # with `sensitivity`: of any search, and for each word a position
_PEPTIDE_EFFORT = 10
_READ_EFFORT, _CONTIG_EFFORT = 0.2, 1
_PROFILE_EFFORT = 3
_READING_SECONDS = 0.6e-9  # for a residue of a lean shard, in each pass
_POSTING_SECONDS = 6e-9  # more, if a query has its word
_LETTERS_FOR_ALL_WORDS = 5000
_INDEXING_SECONDS = 2e-7  # for a residue

_QUICK_SECONDS = 0.25  # the longest piece in the quick lane
_LONGEST_SECONDS = 10.0  # the longest that a piece should keep other searches from a worker
_SHORTEST_SECONDS = 1.0  # below this, a piece's fixed cost eats the gain of spreading the work
_LEAN_REPAYMENT = 4  # a piece's other work should take at least this many times its lean pass

SHARED_LETTERS = 100_000  # at `normal`, of all the searches that share a pass
_LARGEST_LOAD = 0.25  # a larger search repays a pass of its own


class ShardSize(NamedTuple):
    residues: int
    lean: bool


@dataclass(frozen=True)
class Plan:
    lane: Lane
    chunk_letters: int
    seconds: float


def plan_search(
    survey: Survey,
    settings: SearchSettings,
    shards: Sequence[ShardSize],
    worker_threads: Sequence[int],
    chunk_letters: int | None = None,
    unindexed: int = 0,
) -> Plan:
    """Few chunks, since each pays for reading the index, but enough to load all workers evenly.

    `unindexed` are the residues that the search must index first.
    """
    weight = survey.letters * _effort(survey, settings)
    work = [weight * (shard.residues + _QUERY_COST_RESIDUES) / _PAIRS_PER_SECOND for shard in shards]
    passes = [_lean_seconds(shard, weight, settings) for shard in shards]
    if chunk_letters is None:
        workers, threads = max(len(worker_threads), 1), min(worker_threads, default=1)
        shortest = max(_SHORTEST_SECONDS, _LEAN_REPAYMENT * max(passes))
        longest = max(_LONGEST_SECONDS * threads, shortest)
        chunks = ceil(max(survey.letters / BATCH_LETTERS[survey.type], max(work) / longest))
        step = workers // gcd(workers, len(shards))
        chunks = max(chunks, min(ceil(chunks / step) * step, int(max(work) / shortest)))
        chunk_letters = ceil(survey.letters / chunks)
    is_quick = survey.letters <= chunk_letters and max(work) + max(passes) <= _QUICK_SECONDS
    is_quick &= unindexed * _INDEXING_SECONDS <= _QUICK_SECONDS
    is_quick &= settings.method == DEFAULT_METHOD  # another may first have to compile its kernels
    seconds = sum(work) + ceil(survey.letters / chunk_letters) * sum(passes)
    return Plan("quick" if is_quick else "bulk", chunk_letters, settings.iterations * seconds)


def shared_load(survey: Survey, settings: SearchSettings) -> float | None:
    """How much of a shared pass over a lean shard these queries fill, unless they should go alone."""
    load = survey.letters * _effort(survey, settings) / SHARED_LETTERS
    return load if load <= _LARGEST_LOAD and _makes_postings(settings) else None


def _makes_postings(settings: SearchSettings) -> bool:
    return settings.method == NAME and settings.preset != "exhaustive"


def _lean_seconds(shard: ShardSize, weight: float, settings: SearchSettings) -> float:
    if not (shard.lean and _makes_postings(settings)):
        return 0
    return shard.residues * (_READING_SECONDS + _POSTING_SECONDS * min(weight / _LETTERS_FOR_ALL_WORDS, 1))


def _effort(survey: Survey, settings: SearchSettings) -> float:
    effort = _EFFORT[settings.preset]
    if settings.preset == "exhaustive":
        return effort * (2 if survey.type == "dna" else 1)  # six frames have two residues a base
    if settings.sensitivity:
        effort = _BASE_EFFORT + _WORD_EFFORT * settings.sensitivity
    effort *= find_method(settings.method).effort
    if survey.type == "profile" or settings.iterations > 1:
        return effort * _PROFILE_EFFORT
    if is_peptide(survey.type, survey.letters // survey.records):
        return max(effort, _PEPTIDE_EFFORT)
    if survey.type == "dna":
        return effort * (_READ_EFFORT if survey.letters <= READ_LENGTH * survey.records else _CONTIG_EFFORT)
    return effort
