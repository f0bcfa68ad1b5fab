"""One run of a batch."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from typing import NamedTuple

from qspc.backends.targets.resolution import resolve_target
from qspc.batch.dispatch import Work, dispatch
from qspc.batch.items import Item, check_inputs, expected_count, iter_items, stem_of
from qspc.batch.manifest import FILE_NAME, Manifest, Record, open_manifest
from qspc.batch.pools import Pool
from qspc.batch.work import Request, Result, compile_items
from qspc.driver.attempts import requested_attempt
from qspc.errors import OutputError, QspcError
from qspc.options import Options
from qspc.progress import Progress

OnItem = Callable[[Record, Sequence[str]], None]
"""Gets the record of each item, new or not, and the IR that was asked for on the way."""


class Steps(NamedTuple):
    """What one kind of batch does with its items."""

    work: Work
    reuse: Callable[[Item], Record | None]
    """The record of an item that is up to date."""
    store: Callable[[Item, Result], Record]


@dataclass
class Tally:
    compiled: int = 0
    reused: int = 0
    failed: int = 0
    internal_errors: int = 0
    """Those of the failed items that met a fault in qspc."""
    forgotten: int = 0
    """Items of earlier runs that their inputs no longer hold."""
    superseded: int = 0
    """Items of other inputs whose template has been replaced."""

    def count(self, result: Result) -> None:
        if result.message is None:
            self.compiled += 1
        else:
            self.failed += 1
        if result.internal_error:
            self.internal_errors += 1


class Batch:
    """Making one refuses the faults that every item would share."""

    def __init__(self, paths: Sequence[str], folder: str, request: Request, each: str) -> None:
        self._paths, self._folder, self._request, self._each = paths, folder, request, each
        self._options, self._settings = Options.from_keywords(**request.keywords), request.digest()
        requested_attempt(self._options.synthesis)
        if self._options.backend.is_custom:
            resolve_target(self._options.backend)
        if request.emit != "qasm":
            self._options.composition.check_unused()
        check_inputs(paths, self._options.input, each)
        self._check_inputs_survive()

    def _check_inputs_survive(self) -> None:
        folder = os.path.realpath(self._folder)
        for path in self._paths:
            parent, name = os.path.split(os.path.realpath(path))
            if parent == folder and self._would_write(name):
                raise OutputError(f"the batch could overwrite its input {path}; choose another directory")

    def _would_write(self, name: str) -> bool:
        return name == FILE_NAME or name.endswith(tuple(self._request.suffixes))

    def run(self, pool: Pool, progress: Progress, on_item: OnItem) -> Tally:
        with open_manifest(self._folder) as manifest:
            if manifest.is_of_template:
                raise OutputError(f"{self._folder} holds a template; add --template, or choose another directory")
            steps = Steps(
                partial(compile_items, self._request),
                lambda item: manifest.reuse(self._record(item), self._names(item)),
                partial(self._store, manifest=manifest),
            )
            items = iter_items(self._paths, self._options.input, self._each)
            tally = self._work_through(items, steps, manifest, pool, progress, on_item)
            manifest.compact()
        return tally

    def _work_through(
        self, items: Iterator[Item], steps: Steps, manifest: Manifest, pool: Pool, progress: Progress, on_item: OnItem
    ) -> Tally:
        tally, total = Tally(), expected_count(self._paths, self._options.input, self._each)
        unread: set[str] = set()
        with progress.task("compiling", total) as advance:

            def announce(record: Record, dumps: Sequence[str] = ()) -> None:
                on_item(record, dumps)
                advance(1)

            def store(item: Item, result: Result) -> None:
                tally.count(result)
                announce(steps.store(item, result), result.dumps)

            def missing() -> Iterator[Item]:
                for item in items:
                    if isinstance(item.source, QspcError):
                        unread.add(stem_of(item.path))
                        store(item, Result(message=str(item.source)))
                    elif record := steps.reuse(item):
                        tally.reused += 1
                        announce(record)
                    else:
                        yield item

            for item, result in dispatch(steps.work, missing(), pool):
                store(item, result)
        if self._options.input.row is None:
            tally.forgotten = manifest.forget_unseen(set(map(stem_of, self._paths)) - unread)
        return tally

    def _record(self, item: Item) -> Record:
        row = self._options.input.row if item.row is None else item.row
        key = sha256(f"{self._settings} {row} {item.digest()}".encode()).hexdigest()
        return Record(item.name, item.path, item.row, key)

    def _names(self, item: Item) -> list[str]:
        return [item.name + suffix for suffix in self._request.suffixes]

    def _store(self, item: Item, result: Result, manifest: Manifest) -> Record:
        """The files come first, so that no line describes a file that is not there."""
        files = {name: manifest.write(name, data) for name, data in zip(self._names(item), result.files, strict=False)}
        record = replace(self._record(item), files=files, message=result.message, figures=result.figures)
        manifest.add(record)
        return record
