"""The output directory and its manifest; docs/output.md gives the format.

A run appends a line as each item ends, and a later line replaces an earlier one of the same name. A run that ends
rewrites the file in order. In between the records are in a temporary database on disk, which keeps memory flat.
"""

import json
import os
import sqlite3
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from hashlib import file_digest, sha256
from itertools import islice
from typing import IO, Any

from qspc.errors import OutputError, os_reason
from qspc.version import VERSION

FORMAT_VERSION = 1
FILE_NAME = "manifest.jsonl"
SHAPE_FILE = "template.shape.json"
"""It marks the directory of a template."""

_TEMPORARY = ".qspc-batch.tmp"
"""One name serves, since one batch at a time writes here; so the next run clears what a killed one left."""

_CACHE_KIB = 512


@dataclass(frozen=True)
class Record:
    """One line."""

    name: str
    input: str
    row: int | None
    key: str
    """Changes with the item's values, the options and the version of qspc."""
    files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was written."""
    message: str | None = None
    figures: dict[str, Any] = field(default_factory=dict)

    def to_line(self) -> str:
        opening = {"format_version": FORMAT_VERSION, "qspc_version": VERSION, "name": self.name}
        opening |= {"input": self.input, "row": self.row, "status": "ok" if self.message is None else "failed"}
        rest = {"files": self.files, **self.figures} if self.message is None else {"message": self.message}
        return json.dumps({**opening, **rest, "key": self.key}) + "\n"

    @staticmethod
    def from_line(line: str) -> "Record":
        fields = json.loads(line)
        for name in ("format_version", "qspc_version", "status"):
            del fields[name]
        own = {name: fields.pop(name) for name in ("name", "input", "row", "key")}
        files, message = dict(fields.pop("files", {})), fields.pop("message", None)
        return Record(**own, files=files, message=message, figures=fields)


class Manifest:
    def __init__(self, folder: str, database: sqlite3.Connection) -> None:
        self._folder, self._database, self.path = folder, database, os.path.join(folder, FILE_NAME)
        self._journal: IO[bytes] | None = None
        database.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        database.execute("PRAGMA journal_mode = OFF")
        database.execute("CREATE TABLE items (stem BLOB, row INT, line TEXT, seen INT, PRIMARY KEY (stem, row))")
        with suppress(FileNotFoundError), open(self.path, encoding="utf-8", errors="replace") as stream:
            for line in stream:
                self._load(line)

    def __len__(self) -> int:
        return int(self._database.execute("SELECT COUNT(*) FROM items").fetchone()[0])

    @property
    def is_of_template(self) -> bool:
        return os.path.exists(os.path.join(self._folder, SHAPE_FILE)) or any(
            "angles_sha256" in record.figures for record in islice(self.records(), 1)
        )

    def records(self) -> Iterator[Record]:
        """In the order of the final file."""
        return map(Record.from_line, self._lines())

    def _lines(self) -> Iterator[str]:
        return (line for (line,) in self._database.execute("SELECT line FROM items ORDER BY stem, row"))

    def _load(self, line: str) -> None:
        try:
            version = json.loads(line).get("format_version")
        except (ValueError, AttributeError):
            return  # A killed run may leave half a line.
        if version != FORMAT_VERSION:
            raise OutputError(
                f"{self.path} is not a manifest of format {FORMAT_VERSION}, which this version of qspc writes; "
                "upgrade qspc, or choose another directory"
            )
        with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError, sqlite3.ProgrammingError):
            self._put(Record.from_line(line), line.rstrip("\n") + "\n", seen=False)

    def _put(self, record: Record, line: str, seen: bool) -> None:
        place = _place(record.name, record.row)
        self._database.execute("INSERT OR REPLACE INTO items VALUES (?, ?, ?, ?)", (*place, line, seen))

    def reuse(self, wanted: Record, files: Iterable[str]) -> Record | None:
        """The earlier record of the item, if its key is the same and these files are as they were written."""
        query = "SELECT line FROM items WHERE stem = ? AND row = ?"
        found = self._database.execute(query, _place(wanted.name, wanted.row)).fetchone()
        if found is None or (old := Record.from_line(found[0])).key != wanted.key or old.message is not None:
            return None
        if not all(name in old.files and self._digest(name) == old.files[name] for name in files):
            return None
        record = replace(wanted, files=old.files, figures=old.figures)
        self._put(record, record.to_line(), seen=True)
        return record

    def _digest(self, name: str) -> str | None:
        try:
            with open(os.path.join(self._folder, name), "rb") as stream:
                return file_digest(stream, "sha256").hexdigest()
        except OSError:
            return None

    def write(self, name: str, data: bytes) -> str:
        """Put a whole file in place, and return its hash."""
        self.write_chunks(name, [data])
        return sha256(data).hexdigest()

    def write_chunks(self, name: str, chunks: Iterable[bytes]) -> None:
        temporary, path = os.path.join(self._folder, _TEMPORARY), os.path.join(self._folder, name)
        with _reporting(path):
            with open(temporary, "xb") as stream:
                stream.writelines(chunks)
            os.replace(temporary, path)

    def add(self, record: Record) -> None:
        line = record.to_line()
        if self._journal is None:
            self.compact()
            self._journal = open(self.path, "ab")  # noqa: SIM115
        self._journal.write(line.encode())
        self._journal.flush()
        self._put(record, line, seen=True)

    def forget_unseen(self, stems: Iterable[str]) -> int:
        """Drop the records that these inputs once gave and no longer do, and count them."""
        query = 'DELETE FROM items WHERE stem = ? AND NOT seen AND line NOT LIKE \'%"status": "failed"%\''
        places = [(os.fsencode(stem),) for stem in stems]
        count = self._database.executemany(query, places).rowcount
        self._database.executemany("DELETE FROM items WHERE stem = ? AND NOT seen", places)
        return count

    def forget(self, is_stale: Callable[[Record], bool]) -> int:
        """Drop these records, and count them."""
        places = [_place(record.name, record.row) for record in self.records() if is_stale(record)]
        self._database.executemany("DELETE FROM items WHERE stem = ? AND row = ?", places)
        return len(places)

    def compact(self) -> None:
        """Rewrite the file with one line for each item, in order."""
        self.close()
        self.write_chunks(FILE_NAME, map(str.encode, self._lines()))

    def close(self) -> None:
        journal, self._journal = self._journal, None
        with suppress(FileNotFoundError):
            os.unlink(os.path.join(self._folder, _TEMPORARY))
        if journal is not None:
            journal.close()


def _place(name: str, row: int | None) -> tuple[bytes, int]:
    """The stem and the row by which records sort; a whole file comes before any row."""
    return (os.fsencode(name), -1) if row is None else (os.fsencode(name.rpartition("-")[0]), row)


@contextmanager
def open_manifest(folder: str) -> Iterator[Manifest]:
    """The manifest of a directory, which is made if need be and locked against other batches."""
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise OutputError(f"cannot write into {folder}: it is not a directory")
    with _reporting(folder), ExitStack() as stack:
        os.makedirs(folder, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise OutputError(f"cannot write into {folder}: permission denied")
        _lock(folder, stack)
        yield stack.enter_context(closing(Manifest(folder, stack.enter_context(closing(sqlite3.connect(""))))))


def _lock(folder: str, stack: ExitStack) -> None:
    """The system drops the lock when the process ends, however it ends."""
    if sys.platform == "win32":
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise OutputError(f"another batch is writing into {folder}; wait for it, or choose another directory") from None
    except OSError:
        pass  # Some network file systems have no locks.


@contextmanager
def _reporting(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write {path}: {os_reason(error)}") from None
    except sqlite3.OperationalError as error:
        raise OutputError(f"cannot keep the manifest's index ({error}); set TMPDIR to a folder with room") from None
