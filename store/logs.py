"""Log lines: an event, and the fields given as `extra`."""

import json
import logging
import sys
from datetime import UTC, datetime

from kinseek.store.config import Config

_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class _Formatter(logging.Formatter):
    def __init__(self, role: str, *, as_json: bool) -> None:
        super().__init__()
        self._role = role
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        fields = {name: value for name, value in vars(record).items() if name not in _BUILT_IN}
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            line = {
                "time": time.isoformat(timespec="milliseconds"),
                "level": record.levelname.lower(),
                "role": self._role,
                "pid": record.process,
                "event": record.getMessage(),
            }
            return json.dumps({**line, **fields, **({"trace": trace} if trace else {})}, default=str)
        pairs = "".join(f" {name}={json.dumps(value, default=str)}" for name, value in fields.items())
        return f"{time.astimezone():%H:%M:%S} {self._role}: {record.getMessage()}{pairs}\n{trace}".rstrip()


def start_logging(config: Config, role: str) -> None:
    as_json = config.log_format == "json" or (config.log_format == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(role, as_json=as_json))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    own = logging.getLogger("kinseek")
    own.handlers.clear()
    own.propagate = True
    own.setLevel(logging.INFO)
