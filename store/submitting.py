"""Submitting a search: checking what it asks for, and recording it with its pieces."""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import text
from sqlalchemy.orm import Session

from kinseek.core.ahead import made_ahead
from kinseek.core.errors import InputError
from kinseek.core.inputs.reader import Survey
from kinseek.core.inputs.several import read_queries, survey_queries
from kinseek.core.inputs.targets import TargetType
from kinseek.core.methods.flank.options import NAME
from kinseek.core.methods.registry import METHODS
from kinseek.core.reports.accessions import fasta_of, type_of
from kinseek.core.search.checks import check_chosen_clades, check_raw_matches, suit_settings
from kinseek.core.search.clade_names import CladeNames, with_named_clades
from kinseek.core.sequences.batch import SequenceType, StatedType
from kinseek.core.sequences.stretches import RESIDUES_PER_BASE
from kinseek.core.settings import SearchSettings
from kinseek.store import jobs, pasted, shelves
from kinseek.store.chunks import add_chunk
from kinseek.store.config import Config
from kinseek.store.connection import Store, storable
from kinseek.store.databases import current_versions
from kinseek.store.jobs import Submission
from kinseek.store.leases import BEFORE_ALL
from kinseek.store.models import Lane, Part, Version
from kinseek.store.planning import ShardSize, plan_search
from kinseek.store.searches import Searched
from kinseek.store.workers import living_threads

_HIT_BYTES = 70  # without its CIGAR string
_CIGAR_LETTERS = 20  # of a query, for each byte of that
_MANY_HSPS = 20
_LOCUS_BASES = 1000
_PROFILE_BYTES = 42  # of a column
_HEADER_LETTERS = 1000  # that are kept of the first query's, to find the search by

_ADD = text("""
    WITH used AS (
        INSERT INTO searched_versions (job_id, version_id) SELECT :job, unnest(CAST(:versions AS bigint[])))
    INSERT INTO searches (job_id, query_type, settings, databases, name, first_header)
    VALUES (:job, :query_type, CAST(:settings AS json), CAST(:databases AS json), :name, :first_header)
""")


@dataclass(frozen=True)
class SearchOrder:
    databases: Sequence[str]
    settings: SearchSettings
    clade_names: CladeNames = field(default_factory=dict)
    name: str = ""
    matches: bool = False
    accessions: Sequence[str] = ()  # in place of uploaded queries
    accession_databases: Sequence[str] = ()  # where to find those, if not in `databases`
    target_type: TargetType = "auto"  # of the submission's own targets


class _Source(NamedTuple):
    """What a search looks through: a version of a database, or its own targets."""

    searched: Searched
    methods: Collection[str]
    genetic_code: int | None
    shards: Sequence[dict[str, Any]]
    version_id: int | None = None


def submit_search(store: Store, submission: Submission, order: SearchOrder) -> tuple[UUID, Lane]:
    """Check the queries, and record them with their pieces in one transaction."""
    caller = submission.caller
    with store.begin() as session:
        if repeated := jobs.find_repeated(session, submission):
            return repeated.uuid, repeated.lane
        jobs.check_quota(session, caller)
        sources = list(map(_version_source, current_versions(session, caller, order.databases)))
        own_targets, own_found = pasted.receive_pasted(store, submission.uuid, order.target_type) or (
            None,
            None,
        )
        if own_found:
            sources.append(_own_source(submission.uuid, own_found, order.settings))
        _check_sources(sources, order)
        settings = _choose_clades(store, sources, order)
        stated = _write_accessions(session, store, submission, order) or settings.query_type
        found = survey_queries(submission.files, stated, store.config)
        found.warnings.extend(own_found.warnings if own_found else ())
        settings = _suit(settings, sources, found.type)
        if order.matches:
            check_raw_matches(store.folder.open(one.searched.key for one in sources), settings, found.type)
        shards = [shard for source in sources for shard in source.shards]
        sizes = [ShardSize(shard["residues"], shard.get("lean", False)) for shard in shards]
        unindexed = sizes[-1].residues if own_targets else 0
        plan = plan_search(
            found, settings, sizes, living_threads(session), store.config.chunk_letters, unindexed
        )

        job_id = jobs.add_job(session, submission, found, "search", plan.lane, plan.seconds)
        for part, weight in _weigh_parts(found, settings, sources, store.config, order.matches).items():
            shelves.place(session, job_id, part, weight)
        if own_targets:
            pasted.add_pasted(session, job_id, own_targets)
            jobs.add_pieces(
                session, job_id, [{"chunk": BEFORE_ALL, "kind": "targets", "state": "queued", "share": 0}]
            )
        batches = read_queries(submission.files, found.type, batch_letters=plan.chunk_letters)
        for number, batch in enumerate(made_ahead(batches, 1)):
            store.folder.check_space()
            if not number:
                _add_search(session, job_id, found.type, settings, sources, order.name, batch.headers[0])
            add_chunk(session, job_id, number, batch)
            pieces = list(_pieces(number, batch.letters / found.letters, shards, settings.iterations))
            if order.matches:
                pieces.append({"chunk": number, "kind": "matches", "state": "queued", "share": 0})
            jobs.add_pieces(
                session, job_id, [{**one, "state": "blocked"} for one in pieces] if own_targets else pieces
            )
        jobs.check_quota(session, caller, added=job_id)
    return submission.uuid, plan.lane


def _version_source(version: Version) -> _Source:
    searched = Searched(
        version.job.uuid,
        version.database.name,
        version.number,
        version.sequences or 0,
        version.residues or 0,
        version.has_taxonomy,
        version.target_type,
    )
    return _Source(searched, version.methods, version.genetic_code, version.shards or (), version.job_id)


def _own_source(key: UUID, found: Survey, settings: SearchSettings) -> _Source:
    """One shard, which will be indexed for whichever method the search has."""
    is_dna = found.type == "dna"
    searched = Searched(
        key, pasted.NAME, 0, found.records, found.letters, False, "dna" if is_dna else "protein"
    )
    residues = found.letters * (RESIDUES_PER_BASE if is_dna else 1)
    shard = {"key": key.int >> 65, "residues": residues, "lean": settings.method == NAME}
    return _Source(searched, METHODS, settings.genetic_code if is_dna else None, [shard])


def _check_sources(sources: Sequence[_Source], order: SearchOrder) -> None:
    if not sources:
        raise InputError("database: Field required. Name one, or send sequences to search as `targets`.")
    has_own = sources[-1].version_id is None
    if has_own and order.matches:
        raise InputError("matches: Raw matches are those in databases. Make one of the targets.")
    if not has_own and order.target_type != "auto":
        raise InputError("target_type: It is for `targets`. A database has its own.")


def _choose_clades(store: Store, sources: Sequence[_Source], order: SearchOrder) -> SearchSettings:
    """The settings, with the ids of all clades."""
    if not (order.settings.chooses_clades or order.clade_names):
        return order.settings
    for source in sources:
        if source.version_id is None:
            raise InputError(f"The {pasted.NAME} have no taxonomy, which include_taxa and exclude_taxa need.")
        if not source.searched.taxonomy:
            name = source.searched.name
            raise InputError(
                f"The database {name!r} has no taxonomy, which include_taxa and exclude_taxa need. "
                f"Add one with POST /v1/databases/{name}/taxonomy."
            )
    targets = store.folder.open(source.searched.key for source in sources)
    settings = with_named_clades(order.settings, order.clade_names, targets)
    check_chosen_clades(targets, settings)
    return settings


def _write_accessions(
    session: Session, store: Store, submission: Submission, order: SearchOrder
) -> StatedType | None:
    """Make the queries that are named, if any, the submission's upload. Gives their type."""
    if not order.accessions:
        return None
    if submission.path.stat().st_size:
        raise InputError("accession: It stands in place of `query`. Give only one of them.")
    if not (names := order.accession_databases or order.databases):
        raise InputError("accession: Say in accession_database which database has it.")
    versions = current_versions(session, submission.caller, names)
    databases = store.folder.open(version.job.uuid for version in versions).databases
    with submission.path.open("wb") as file:
        for record in fasta_of(databases, order.accessions):
            store.folder.check_space()
            file.write(record.encode())
            if file.tell() > store.config.max_upload_bytes:
                raise store.config.exceeded("max_upload_bytes", "The input")
    return type_of(databases)


def _suit(settings: SearchSettings, sources: Sequence[_Source], query_type: SequenceType) -> SearchSettings:
    settings = settings.suited_to([source.methods for source in sources], query_type)
    for source in sources:
        if settings.method not in source.methods and settings.preset != "exhaustive":
            name = source.searched.name
            raise InputError(
                f"The database {name!r} has no index for the method {settings.method}. "
                f"Build it with POST /v1/databases/{name}/indexes and the field method={settings.method}, "
                f"or use one of: {', '.join(source.methods)}."
            )
    settings.check_query_type(query_type)
    return suit_settings(settings, query_type, [(one.searched.name, one.genetic_code) for one in sources])


def _add_search(
    session: Session,
    job_id: int,
    query_type: SequenceType,
    settings: SearchSettings,
    sources: Sequence[_Source],
    name: str,
    first_header: str,
) -> None:
    values = {
        "job": job_id,
        "query_type": query_type,
        "versions": [source.version_id for source in sources if source.version_id is not None],
        "settings": settings.model_dump_json(),
        "databases": json.dumps([source.searched._asdict() for source in sources], default=str),
        "name": storable(session, name),
        "first_header": storable(session, first_header[:_HEADER_LETTERS]),
    }
    session.execute(_ADD, values)


def _weigh_parts(
    found: Survey, settings: SearchSettings, sources: Sequence[_Source], config: Config, matches: bool
) -> dict[Part, int]:
    """The parts that the search will store, each with the most bytes that it is likely to take."""
    targets = sum(source.searched.sequences for source in sources)
    shards = sum(len(source.shards) for source in sources)
    loci = max(found.records, found.letters // _LOCUS_BASES if found.type == "dna" else 0)
    pairs = loci * min(settings.max_hits or targets, targets)
    hits = (
        pairs
        * (settings.limits.alignments or _MANY_HSPS)
        * (_HIT_BYTES + found.letters // loci // _CIGAR_LETTERS)
    )
    queries = found.letters * (_PROFILE_BYTES if found.type == "profile" else 1) + 50 * found.records
    weights: dict[Part, int] = {"query_blocks": queries, "hit_blocks": hits}
    if shards > 1 or settings.iterations > 1:
        weights["staged_blocks"] = hits * shards * settings.iterations
    if settings.iterations > 1:
        weights["round_blocks"] = _PROFILE_BYTES * found.letters * settings.iterations
    if matches:
        weights["match_blocks"] = config.max_match_bytes
    return weights


def _pieces(
    chunk: int, share: float, shards: Sequence[dict[str, int]], rounds: int
) -> Iterator[dict[str, Any]]:
    """Those of the first round: one for each shard, and their merge unless a lone piece's hits are final."""
    residues = rounds * sum(shard["residues"] for shard in shards)
    for place, shard in enumerate(shards):
        where = {"chunk": chunk, "shard": place, "shard_key": shard["key"]}
        yield {**where, "kind": "search", "state": "queued", "share": share * shard["residues"] / residues}
    if len(shards) > 1 or rounds > 1:
        yield {"chunk": chunk, "kind": "merge", "state": "blocked", "share": 0}
