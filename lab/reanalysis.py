"""Redoing a campaign's stored results, and a whole archive's."""

import multiprocessing
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from towlab.daq.control import send
from towlab.daq.errors import InputError, RecordingError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.file import is_campaign
from towlab.daq.store.rows import StoredResult
from towlab.lab import changes, stored
from towlab.lab.catalogue import procedure
from towlab.lab.source import Source
from towlab.version import __version__

Tables = Mapping[str, Mapping[str, Any]]
_BESIDE = ("-wal", "-shm", "-lock", "-new")  # the files that lie beside a campaign


@dataclass
class Redone:
    """`status` is new, moved, same, skipped or failed. `entry` is what is still to be stored."""

    procedure: str
    status: str
    previous: int | None = None
    result: int | None = None
    causes: list[str] = field(default_factory=list)
    moved: list[changes.Move] = field(default_factory=list)
    error: str | None = None
    entry: dict[str, Any] | None = None


@dataclass
class Outcome:
    campaign: Path
    results: list[Redone] = field(default_factory=list)
    error: str | None = None

    @property
    def ok(self) -> bool:
        return self.error is None and all(result.error is None for result in self.results)


def find_campaigns(paths: Iterable[Path]) -> list[Path]:
    """In a folder, every campaign, and every `.db` file: one of those may be a damaged one."""
    found: list[Path] = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder; check the path")
        within = (p for p in path.rglob("*") if p.is_file() and not p.name.endswith(_BESIDE))
        found += sorted(p for p in within if p.suffix == ".db" or is_campaign(p))
        found += [path] if path.is_file() else []
    if not found:
        raise InputError("found no campaign there; give campaign files, or folders that hold them")
    return list({path.resolve(): path for path in found}.values())


def _redo(
    campaign: Campaign, name: str, old: StoredResult | None, changed: Tables, force: bool
) -> Redone:
    chosen = procedure(name)
    settings = chosen.settle({**(old.settings if old else {}), **changed.get(name, {})})
    causes = []
    if old:
        plain = stored.plain_settings(settings)
        causes = [
            f"{key} = {value}" for key, value in plain.items() if old.settings.get(key) != value
        ]
        causes += changes.causes(old.inputs, stored.inputs_of(name, campaign, settings))
        causes += [f"towlab {old.towlab} to {__version__}"] if old.towlab != __version__ else []
        if not (causes or force):
            return Redone(name, "skipped", old.id)
    with Source(campaign.path, settings) as source:
        entry = stored.entry(name, source, chosen.apply(source, settings))
    if old is None:
        return Redone(name, "new", entry=entry)
    entry["inputs"]["redoes"] = old.id
    moved = changes.moves(old.result, entry["result"])
    status = "moved" if moved else "same"
    return Redone(
        name, status, old.id, None, causes, moved, entry=entry if moved or causes else None
    )


def _cause(error: Exception) -> str:
    if isinstance(error, sqlite3.DatabaseError):
        return f"the file is damaged ({error}); see `towlab verify`, or restore a backup"
    return str(error) if isinstance(error, InputError | RecordingError) else repr(error)


def redo_campaign(path: Path, changed: Tables, force: bool) -> Outcome:
    """Only reads, so a task whose worker dies can simply be run again."""
    outcome = Outcome(path)
    try:
        with Campaign(path) as campaign:
            tasks: list[tuple[str, StoredResult | None]]
            tasks = [(old.procedure, old) for old in stored.current(campaign)]
            wanted = [] if tasks else stored.usual_procedures(campaign)
            done = {name for name, _ in tasks}
            wanted += [n for n in changed if stored.applies_to(n, campaign) and n not in done]
            for name, old in [*tasks, *((name, None) for name in dict.fromkeys(wanted))]:
                try:
                    outcome.results.append(_redo(campaign, name, old, changed, force))
                except Exception as error:
                    previous = old.id if old else None
                    outcome.results.append(Redone(name, "failed", previous, error=_cause(error)))
    except Exception as error:  # one damaged campaign must not stop an archive
        outcome.error = _cause(error)
    return outcome


@contextmanager
def _executor(workers: int, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs dask: install towlab with its "cluster" extra'
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RecordingError(
            f"no dask scheduler at {scheduler}: {error}; check the address"
        ) from None
    with client:
        yield client.get_executor(pure=False)


def _outcomes(
    paths: Sequence[Path], changed: Tables, force: bool, workers: int, scheduler: str | None
) -> Iterator[Outcome]:
    if workers == 1 and scheduler is None:
        yield from (redo_campaign(path, changed, force) for path in paths)
        return
    with _executor(workers, scheduler) as executor:
        tasks = {executor.submit(redo_campaign, p.resolve(), changed, force): p for p in paths}
        for task in as_completed(tasks):
            path, error = tasks.pop(task), task.exception()
            yield (
                Outcome(path, error=repr(error)) if error else replace(task.result(), campaign=path)
            )


def reanalyse(
    paths: Sequence[Path],
    changed: Tables,
    *,
    force: bool = False,
    keep: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Outcome]:
    """Each result is stored as its campaign finishes, so an interrupted job resumes from there."""
    workers = min(workers or os.cpu_count() or 1, len(paths), 61)  # Windows allows no more
    for outcome in _outcomes(paths, changed, force, workers, scheduler):
        for redone in outcome.results:
            entry, redone.entry = redone.entry, None
            try:
                if entry and keep:
                    redone.result = send(outcome.campaign, "save_result", **entry)
            except Exception as error:
                redone.error = f"not stored: {_cause(error)}"
        yield outcome
