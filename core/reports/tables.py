"""The reports with one line of columns for each hit: BLAST's table, CSV and PAF."""

import csv
import io
from collections.abc import Iterator, Sequence

import numpy as np

from kinseek.core.reports.columns import COLUMNS, STANDARD_COLUMNS, TEXT_COLUMNS, blocks
from kinseek.core.reports.context import ReportContext, Results
from kinseek.core.reports.text import integer_texts

_FORMULA_MARKS = ("=", "+", "-", "@")


def write_tsv(
    results: Results, context: ReportContext, names: Sequence[str] = STANDARD_COLUMNS, header: bool = False
) -> Iterator[str]:
    if header:
        yield "\t".join(names) + "\n"
    for block in blocks(results, context):
        yield _tabbed([COLUMNS[name](block) for name in names])


def write_csv(
    results: Results, context: ReportContext, names: Sequence[str] = STANDARD_COLUMNS, header: bool = False
) -> Iterator[str]:
    if header:
        yield ",".join(names) + "\n"
    for block in blocks(results, context):
        columns = [
            map(_as_text, COLUMNS[name](block)) if name in TEXT_COLUMNS else COLUMNS[name](block)
            for name in names
        ]
        lines = io.StringIO()
        csv.writer(lines, lineterminator="\n").writerows(zip(*columns, strict=True))
        yield lines.getvalue()


def write_paf(results: Results, context: ReportContext) -> Iterator[str]:
    for block in blocks(results, context):
        tags = {
            "AS:i:": integer_texts(block["bits"].astype(np.int64)),
            "ZR:i:": COLUMNS["score"](block),
            "ZE:f:": COLUMNS["evalue"](block),
            "ZF:i:": integer_texts(block["frame"]),
            "cg:Z:": block.hits.cigars,
        }
        yield _tabbed(
            [
                *(COLUMNS[name](block) for name in ("qseqid", "qlen")),
                *(integer_texts(block[field]) for field in ("query_start", "query_end")),
                np.where(block["frame"] < 0, "-", "+").tolist(),
                *(COLUMNS[name](block) for name in ("sseqid", "slen")),
                *(
                    integer_texts(block[field])
                    for field in ("target_start", "target_end", "identities", "length")
                ),
                ["255"] * len(block.hits),  # no mapping quality
                *([tag + value for value in values] for tag, values in tags.items()),
            ]
        )


def _tabbed(columns: list[list[str]]) -> str:
    return "\n".join(map("\t".join, zip(*columns, strict=True))) + "\n"


def _as_text(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from running a header as a formula."""
    return "'" + cell if cell.lstrip().startswith(_FORMULA_MARKS) else cell
