"""Runs the command line inside the test's process, where the kernels are loaded only once."""

import io
from contextlib import redirect_stderr, redirect_stdout
from importlib.resources import files
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

from kinseek.cli.main import run
from tests.inputs.samples import fasta

EXAMPLES = Path(str(files("kinseek.examples")))
_TEXTS = ("qseqid", "sseqid", "qseq", "sseq")
_FRACTIONS = ("evalue", "pident")
_INTEGERS = ("score", "length", "nident", "qstart", "qend", "qlen", "sstart", "send", "slen", "qframe")
_COLUMNS = dict.fromkeys(_TEXTS, str) | dict.fromkeys(_FRACTIONS, float) | dict.fromkeys(_INTEGERS, int)


class Outcome(NamedTuple):
    status: int
    output: str
    messages: str

    @property
    def rows(self):
        """The table of `Commands.search`, with BLAST's column names as attributes."""
        assert self.status == 0, self.messages
        return [
            SimpleNamespace(
                **{
                    name: kind(value)
                    for (name, kind), value in zip(_COLUMNS.items(), line.split("\t"), strict=True)
                }
            )
            for line in self.output.splitlines()
        ]

    @property
    def warnings(self):
        return "\n".join(line for line in self.messages.splitlines() if line.startswith("Warning: "))

    @property
    def refusal(self):
        assert (self.status, self.output) == (2, ""), self.messages
        return self.messages


class Commands:
    """An input is a path, the bytes or text of a file, or a dict of records."""

    def __init__(self, folder):
        self._folder = folder
        self._numbers = count()

    def run(self, *arguments):
        output, messages = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO()
        with redirect_stdout(output), redirect_stderr(messages):
            status = run(list(map(str, arguments)))
        output.flush()
        return Outcome(status, output.buffer.getvalue().decode(), messages.getvalue())

    def new_path(self):
        return self._folder / f"file{next(self._numbers)}"

    def path(self, content):
        if isinstance(content, Path):
            return content
        content = fasta(content) if isinstance(content, dict) else content
        path = self.new_path()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def index(self, targets, **flags):
        folder = self.new_path()
        outcome = self.run("index", self.path(targets), "-o", folder, *_spell(flags))
        assert outcome.status == 0, outcome.messages
        return folder

    def search(self, query, *databases, **flags):
        if "format" not in flags:
            flags.setdefault("columns", ",".join(_COLUMNS))
        return self.run("search", self.path(query), *map(self.path, databases), *_spell(flags))


def _spell(flags):
    for name, value in flags.items():
        yield f"--{'no-' if value is False else ''}{name.replace('_', '-')}"
        if not isinstance(value, bool):
            yield value
