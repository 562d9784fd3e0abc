"""The result store: one SQLite file in a run's folder."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

from emoframe.engine.serialisation import pack, unpack
from emoframe.errors import EmoframeError

FORMAT_VERSION = 1
FILE_NAME = "results.sqlite"


class ResultStore:
    """Records by key: a fold's predictions under their fingerprint, a run's tables under a name.

    Parameters
    ----------
    folder : Path, optional
        Without one, the store is in memory.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.path = ":memory:" if folder is None else folder / FILE_NAME
        with self._explained():
            self._db = sqlite3.connect(self.path, timeout=60, check_same_thread=False)
            (found,) = self._db.execute("PRAGMA user_version").fetchone()
            if found > FORMAT_VERSION:
                self._db.close()
                raise EmoframeError(
                    f"{self.path} has format {found}, and this emoframe reads up to "
                    f"{FORMAT_VERSION}. Upgrade emoframe, or use another folder."
                )
            if found == 0:
                self._db.executescript(
                    "BEGIN IMMEDIATE;"
                    "CREATE TABLE IF NOT EXISTS records (key TEXT PRIMARY KEY, body BLOB NOT NULL);"
                    f"PRAGMA user_version = {FORMAT_VERSION};"
                    "COMMIT;"
                )

    def get(self, key: str) -> dict[str, Any] | None:
        """Return a record, or None if it is absent or damaged."""
        with self._explained():
            query = self._db.execute("SELECT body FROM records WHERE key = ?", (key,))
            with closing(query):
                row = query.fetchone()
        try:
            return None if row is None else unpack(BytesIO(row[0]))
        except Exception:
            return None

    def put(self, records: Mapping[str, Mapping[str, Any]]) -> None:
        """Store records in one transaction."""
        rows = []
        for key, record in records.items():
            pack(record, body := BytesIO())
            rows.append((key, body.getbuffer()))
        with self._explained(), self._db:
            self._db.executemany("INSERT OR REPLACE INTO records VALUES (?, ?)", rows)

    def close(self) -> None:
        """Release the file."""
        self._db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise EmoframeError(
                f"The result store {self.path} cannot be written: {error}. What had finished is "
                "kept; mend the cause and run again."
            ) from error
        except sqlite3.DatabaseError as error:
            raise EmoframeError(
                f"The result store {self.path} is damaged ({error}). Move it away, or use "
                "another folder."
            ) from error
