"""One run of a batch that writes a template."""

import pickle
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import IO, Any

from qspc.batch.items import Item, expected_count, iter_items
from qspc.batch.manifest import FILE_NAME, SHAPE_FILE, Manifest, Record, open_manifest
from qspc.batch.pools import Pool
from qspc.batch.run import Batch, OnItem, Steps, Tally
from qspc.batch.templates.angle_store import DTYPE, JOURNAL_FILE, AngleStore, open_store
from qspc.batch.templates.blueprint import Blueprint, design
from qspc.batch.templates.row_fits import fit_row
from qspc.batch.templates.sampling import Sample, Sampler, load_row
from qspc.batch.templates.shape_file import ANGLES_FILE, CIRCUIT_FILE, StoredTemplate, read_stored
from qspc.batch.templates.template_options import check_continuous, check_template_options
from qspc.batch.work import Request, Result, attempt, finite_norm, require_version
from qspc.errors import InputError, OutputError, QspcError
from qspc.options import Options
from qspc.progress import SILENT, Progress
from qspc.threads import single_threaded_blas


class TemplateBatch(Batch):
    """Row k of the angles belongs to line k of the manifest. The command chooses the pairs, and workers fit rows."""

    def __init__(self, paths: Sequence[str], folder: str, request: Request, each: str, stored: str | None) -> None:
        if request.suffixes != [".qasm"] or request.print_after:
            raise InputError(
                "a template has no IR or report for each row; drop --emit, --print-after, --report, --plot"
            )
        options = Options.from_keywords(**request.keywords)
        check_template_options(options, stored is not None)
        check_continuous(options)
        super().__init__(paths, folder, request, each)
        self._given = None if stored is None else read_stored(stored)
        if self._given is not None:
            self._given.blueprint.require_bit_order(options.input.bit_order)

    def _would_write(self, name: str) -> bool:
        return name in (FILE_NAME, SHAPE_FILE, CIRCUIT_FILE, ANGLES_FILE)

    def run(self, pool: Pool, progress: Progress, on_item: OnItem) -> Tally:
        with open_manifest(self._folder) as manifest, tempfile.TemporaryFile() as spool:
            if len(manifest) and not manifest.is_of_template:
                raise OutputError(f"{self._folder} holds a batch of separate circuits; choose another directory")
            items = iter_items(self._paths, self._options.input, self._each)
            if self._given is None:
                sample, total = self._survey(items, spool, progress)
                stored, items = self._chosen(sample, progress), _replayed(spool, total)
            else:
                stored = self._given
            self._install(stored, manifest)
            with open_store(self._folder, stored.blueprint.form.parameter_count) as store:
                steps = self._steps(stored.blueprint, manifest, store)
                tally = self._work_through(items, steps, manifest, pool, progress, on_item)
                tally.superseded = manifest.forget(lambda record: not _is_current(record, stored.blueprint, store))
                digests = (record.figures.get("angles_sha256") for record in manifest.records())
                manifest.write_chunks(ANGLES_FILE, store.npy_chunks(digests, len(manifest)))
                manifest.compact()
        return tally

    def _survey(self, items: Iterator[Item], spool: IO[bytes], progress: Progress) -> tuple[Sample, int]:
        """A sample, and the number of items. They go to the spool, since a pipe can be read only once."""
        sampler, count = Sampler(self._options.synthesis.level, self._options.synthesis.seed), 0
        first_fault = ""

        def add(item: Item) -> Result:
            if isinstance(item.source, QspcError):
                return Result(message=str(item.source))
            sampler.add(load_row(item.source, self._options.input))
            return Result()

        with progress.task("reading", expected_count(self._paths, self._options.input, self._each)) as advance:
            for item in items:
                pickle.dump(item, spool)
                if (message := attempt(partial(add, item)).message) and not first_fault:
                    first_fault = f"; {item.name}: {message}"
                count += 1
                advance(1)
        if sampler.is_empty:
            raise InputError(f"there is no good row on which to choose a template{first_fault}")
        return sampler.sample(), count

    def _chosen(self, sample: Sample, progress: Progress) -> StoredTemplate:
        key = sha256(f"{self._settings} {sample.digest()}".encode()).hexdigest()
        if (earlier := self._earlier()) and earlier.key == key:
            return earlier
        with single_threaded_blas:
            return StoredTemplate(design(sample, self._options, progress), key)

    def _earlier(self) -> StoredTemplate | None:
        with suppress(InputError):
            return read_stored(self._folder)
        return None

    def _install(self, stored: StoredTemplate, manifest: Manifest) -> None:
        """The angles of another circuit go first, so that they never lie beside this one."""
        earlier = self._earlier()
        if earlier is None or earlier.blueprint.digest != stored.blueprint.digest:
            for name in (ANGLES_FILE, JOURNAL_FILE):
                Path(self._folder, name).unlink(missing_ok=True)
        manifest.write(SHAPE_FILE, stored.to_bytes())
        manifest.write(CIRCUIT_FILE, stored.blueprint.qasm.encode())

    def _steps(self, blueprint: Blueprint, manifest: Manifest, store: AngleStore) -> Steps:
        def blank(item: Item) -> Record:
            record = self._record(item)
            return replace(record, key=sha256(f"{record.key} {blueprint.digest}".encode()).hexdigest())

        def reusable(item: Item) -> Record | None:
            record = manifest.reuse(blank(item), ())
            return record if record and record.figures.get("angles_sha256") in store else None

        def keep(item: Item, result: Result) -> Record:
            hashes = {"angles_sha256": store.add(result.files[0])} if result.files else {}
            record = replace(blank(item), message=result.message, figures=result.figures | hashes)
            manifest.add(record)
            return record

        # The target's files stay behind: the blueprint has all that a worker needs of them.
        options = Options(self._options.input, self._options.synthesis)
        return Steps(partial(fit_items, blueprint, options, self._request.version), reusable, keep)


def _replayed(spool: IO[bytes], count: int) -> Iterator[Item]:
    spool.seek(0)
    return (pickle.load(spool) for _ in range(count))


def _is_current(record: Record, blueprint: Blueprint, store: AngleStore) -> bool:
    """Rows of other inputs stay for as long as their circuit and their angles do."""
    if record.message is not None:
        return True
    return record.figures.get("template_sha256") == blueprint.digest and record.figures.get("angles_sha256") in store


def fit_items(blueprint: Blueprint, options: Options, version: str, items: Sequence[Item]) -> list[Result]:
    """What a worker does. The one file of each result is its angles."""
    require_version(version)
    with single_threaded_blas:
        return [attempt(partial(_fit_item, blueprint, options, item)) for item in items]


def _fit_item(blueprint: Blueprint, options: Options, item: Item) -> Result:
    row = load_row(item.source, options.input)
    angles, found = fit_row(blueprint, row, options.synthesis, SILENT)
    figures: dict[str, Any] = {"input_sha256": row.digest, **blueprint.figures, "verified": True}
    figures |= {"error": found.error, "infidelity": found.infidelity, "global_phase": found.phase}
    figures |= {"norm": finite_norm(row.given.norm), "warnings": list(row.given.warnings)}
    return Result([angles.astype(DTYPE).tobytes()], figures)
