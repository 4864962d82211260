"""Logs as JSON lines on standard error."""

import json
import logging
import os
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.name.startswith("commonday"):
            line |= {k: v for k, v in vars(record).items() if k not in _STANDARD and v is not None}
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def start() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    level = logging.getLevelNamesMapping().get(os.environ.get("COMMONDAY_LOG_LEVEL", "").upper())
    logging.getLogger("commonday").setLevel(level or logging.INFO)
    # While Postgres is down these repeat at length what the worker says in a line.
    for noisy in ("procrastinate", "psycopg", "sqlalchemy"):
        logging.getLogger(noisy).setLevel(logging.CRITICAL)
