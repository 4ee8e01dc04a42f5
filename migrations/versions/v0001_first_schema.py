"""The first schema."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy import Column, text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "hits",
        Column("job_id", sa.BigInteger, nullable=False),
        Column("query", sa.BigInteger, nullable=False),
        Column("target", sa.BigInteger, nullable=False),
        Column("evalue", sa.Double, nullable=False),
        Column("bits", sa.Double, nullable=False),
        Column("rank", sa.Integer, nullable=False),
        Column("score", sa.Integer, nullable=False),
        Column("locus", sa.Integer, nullable=False),
        Column("frame", sa.Integer, nullable=False),
        Column("query_start", sa.Integer, nullable=False),
        Column("query_end", sa.Integer, nullable=False),
        Column("target_start", sa.Integer, nullable=False),
        Column("target_end", sa.Integer, nullable=False),
        Column("target_length", sa.Integer, nullable=False),
        Column("length", sa.Integer, nullable=False),
        Column("identities", sa.Integer, nullable=False),
        Column("mismatches", sa.Integer, nullable=False),
        Column("positives", sa.Integer, nullable=False),
        Column("gap_opens", sa.Integer, nullable=False),
        Column("gaps", sa.Integer, nullable=False),
        Column("query_id", sa.Text, nullable=False),
        Column("target_id", sa.Text, nullable=False),
        Column("cigar", sa.Text, nullable=False),
    )
    op.create_index("hits_in_order", "hits", ["job_id", "query", "rank"])
    op.create_table(
        "staged_hits",
        Column("id", sa.BigInteger, sa.Identity(), nullable=False),
        Column("job_id", sa.BigInteger, nullable=False),
        Column("chunk", sa.BigInteger, nullable=False),
        Column("shard", sa.BigInteger, nullable=False),
        Column("format", sa.BigInteger, nullable=False),
        Column("hits", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("staged_hits_by_chunk", "staged_hits", ["job_id", "chunk"])
    op.create_table(
        "match_blocks",
        Column("id", sa.BigInteger, sa.Identity(), nullable=False),
        Column("job_id", sa.BigInteger, nullable=False),
        Column("chunk", sa.BigInteger, nullable=False),
        Column("format", sa.BigInteger, nullable=False),
        Column("size", sa.BigInteger, nullable=False),
        Column("lines", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("match_blocks_in_order", "match_blocks", ["job_id", "chunk", "id"])
    op.create_table(
        "totals",
        Column("name", sa.Text, nullable=False),
        Column("label", sa.Text, nullable=False),
        Column("value", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("name", "label"),
    )
    op.create_table(
        "users",
        Column("id", sa.BigInteger, sa.Identity(), nullable=False),
        Column("name", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("name"),
    )
    op.create_table(
        "workers",
        Column("id", sa.Uuid, nullable=False),
        Column("host", sa.Text, nullable=False),
        Column("threads", sa.BigInteger, nullable=False),
        Column("alive_until", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "databases",
        Column("id", sa.BigInteger, sa.Identity(), nullable=False),
        Column("name", sa.Text, nullable=False),
        Column("owner_id", sa.BigInteger, nullable=False),
        Column("shared", sa.Boolean, nullable=False),
        Column("version", sa.BigInteger, nullable=True),
        Column("created_at", sa.DateTime(timezone=True), server_default=text("now()"), nullable=False),
        Column("deleted_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["owner_id"], ["users.id"]),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "databases_own",
        "databases",
        ["name", "owner_id"],
        unique=True,
        postgresql_where=text("deleted_at IS NULL"),
    )
    op.create_index(
        "databases_shared",
        "databases",
        ["name"],
        unique=True,
        postgresql_where=text("shared AND deleted_at IS NULL"),
    )
    op.create_table(
        "keys",
        Column("id", sa.Text, nullable=False),
        Column("user_id", sa.BigInteger, nullable=False),
        Column("digest", sa.LargeBinary, nullable=False),
        Column("role", sa.Text, nullable=False),
        Column("requests_per_minute", sa.BigInteger, nullable=True),
        Column("max_queued_jobs", sa.BigInteger, nullable=True),
        Column("max_queued_letters", sa.BigInteger, nullable=True),
        Column("created_at", sa.DateTime(timezone=True), server_default=text("now()"), nullable=False),
        Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"]),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("digest"),
    )
    op.create_table(
        "turns",
        Column("owner_id", sa.BigInteger, nullable=False),
        Column("lane", sa.Text, nullable=False),
        Column("served_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["owner_id"], ["users.id"]),
        sa.PrimaryKeyConstraint("owner_id", "lane"),
    )
    op.create_table(
        "jobs",
        Column("id", sa.BigInteger, sa.Identity(), nullable=False),
        Column("uuid", sa.Uuid, nullable=False),
        Column("kind", sa.Text, nullable=False),
        Column("lane", sa.Text, nullable=False),
        Column("owner_id", sa.BigInteger, nullable=False),
        Column("key_id", sa.Text, nullable=True),
        Column("idempotency_key", sa.Text, nullable=True),
        Column("fingerprint", sa.LargeBinary, nullable=True),
        Column("status", sa.Text, server_default="queued", nullable=False),
        Column("error", sa.Text, nullable=True),
        Column("warnings", sa.JSON, nullable=False),
        Column("tally", sa.JSON, nullable=True),
        Column("records", sa.BigInteger, nullable=False),
        Column("letters", sa.BigInteger, nullable=False),
        Column("pieces", sa.BigInteger, server_default="0", nullable=False),
        Column("pieces_done", sa.BigInteger, server_default="0", nullable=False),
        Column("share_done", sa.Double, server_default="0", nullable=False),
        Column("created_at", sa.DateTime(timezone=True), server_default=text("now()"), nullable=False),
        Column("due_at", sa.DateTime(timezone=True), nullable=False),
        Column("started_at", sa.DateTime(timezone=True), nullable=True),
        Column("ended_at", sa.DateTime(timezone=True), nullable=True),
        Column("expires_at", sa.DateTime(timezone=True), nullable=True),
        Column("downloads", sa.BigInteger, server_default="0", nullable=False),
        Column("held_until", sa.DateTime(timezone=True), nullable=True),
        Column("settled", sa.Boolean, server_default="false", nullable=False),
        sa.ForeignKeyConstraint(["key_id"], ["keys.id"]),
        sa.ForeignKeyConstraint(["owner_id"], ["users.id"]),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("uuid"),
    )
    op.create_index("jobs_active", "jobs", ["lane"], postgresql_where=text("ended_at IS NULL"))
    op.create_index("jobs_by_owner", "jobs", ["owner_id", "id"])
    op.create_index("jobs_expiring", "jobs", ["expires_at"], postgresql_where=text("expires_at IS NOT NULL"))
    op.create_index(
        "jobs_idempotency",
        "jobs",
        ["owner_id", "idempotency_key"],
        unique=True,
        postgresql_where=text("idempotency_key IS NOT NULL"),
    )
    op.create_index(
        "jobs_unsettled", "jobs", ["id"], postgresql_where=text("ended_at IS NOT NULL AND NOT settled")
    )
    op.create_table(
        "chunks",
        Column("job_id", sa.BigInteger, nullable=False),
        Column("number", sa.BigInteger, nullable=False),
        Column("first", sa.BigInteger, nullable=False),
        Column("records", sa.BigInteger, nullable=False),
        Column("hits", sa.BigInteger, server_default="0", nullable=False),
        Column("format", sa.BigInteger, nullable=False),
        Column("queries", sa.LargeBinary, nullable=False),
        Column("ancestors", sa.LargeBinary, nullable=True),
        Column("next_round", sa.LargeBinary),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "number"),
    )
    op.create_table(
        "pieces",
        Column("id", sa.BigInteger, sa.Identity(), nullable=False),
        Column("job_id", sa.BigInteger, nullable=False),
        Column("kind", sa.Text, nullable=False),
        Column("chunk", sa.BigInteger, server_default="0", nullable=False),
        Column("shard", sa.BigInteger, nullable=True),
        Column("shard_key", sa.BigInteger, nullable=True),
        Column("share", sa.Double, nullable=False),
        Column("state", sa.Text, nullable=False),
        Column("attempts", sa.BigInteger, server_default="0", nullable=False),
        Column("lease", sa.Uuid, nullable=True),
        Column("leased_until", sa.DateTime(timezone=True), nullable=True),
        Column("worker_id", sa.Uuid, nullable=True),
        Column("pid", sa.BigInteger, nullable=True),
        Column("progress", sa.Double, server_default="0", nullable=False),
        Column("tally", sa.JSON, nullable=True),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("pieces_by_job", "pieces", ["job_id", "chunk"])
    op.create_index("pieces_queued", "pieces", ["job_id", "chunk"], postgresql_where=text("state = 'queued'"))
    op.create_index("pieces_running", "pieces", ["job_id"], postgresql_where=text("state = 'running'"))
    op.create_table(
        "searches",
        Column("job_id", sa.BigInteger, nullable=False),
        Column("query_type", sa.Text, nullable=False),
        Column("settings", sa.JSON, nullable=False),
        Column("databases", sa.JSON, nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id"),
    )
    op.create_table(
        "versions",
        Column("job_id", sa.BigInteger, nullable=False),
        Column("database_id", sa.BigInteger, nullable=False),
        Column("number", sa.BigInteger, nullable=False),
        Column("methods", sa.JSON, nullable=False),
        Column("sequences", sa.BigInteger, nullable=True),
        Column("residues", sa.BigInteger, nullable=True),
        Column("shards", sa.JSON, nullable=True),
        Column("sequences_with_taxon", sa.BigInteger, nullable=True),
        sa.ForeignKeyConstraint(["database_id"], ["databases.id"]),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"]),
        sa.PrimaryKeyConstraint("job_id"),
        sa.UniqueConstraint("database_id", "number"),
    )
    op.create_table(
        "searched_versions",
        Column("job_id", sa.BigInteger, nullable=False),
        Column("version_id", sa.BigInteger, nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["version_id"], ["versions.job_id"]),
        sa.PrimaryKeyConstraint("job_id", "version_id"),
    )
    op.create_index("searched_versions_by_version", "searched_versions", ["version_id"])
    op.execute("ALTER TABLE chunks ALTER queries SET STORAGE EXTERNAL")  # compressed already
    op.execute("ALTER TABLE match_blocks ALTER lines SET STORAGE EXTERNAL")  # likewise
    op.execute("ALTER TABLE staged_hits ALTER hits SET STORAGE EXTERNAL")  # soon deleted
    op.execute("INSERT INTO users (id, name) VALUES (0, 'local')")
