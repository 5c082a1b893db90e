"""Reducing every run of a campaign, so that one bad run is a warning and not the end."""

from collections.abc import Callable, Hashable, Sequence
from typing import Protocol, TypeVar

from towlab.analysis.results import Caveat, DataError
from towlab.daq.errors import InputError
from towlab.lab.source import Source

_MOST_MESSAGES = 4  # of one code; the runs of the rest are only listed


class Reduced(Protocol):
    @property
    def run(self) -> int | None: ...

    @property
    def warnings(self) -> Sequence[Caveat]: ...


ReducedT = TypeVar("ReducedT", bound=Reduced)


def _listed(runs: Sequence[int]) -> str:
    numbers = sorted(set(runs))
    return f"run{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def by_run(warnings: Sequence[tuple[int | None, Caveat]]) -> list[Caveat]:
    """A campaign's warnings, one for each code, naming the runs. A file's stay as they are."""
    grouped: dict[str, dict[str, list[int]]] = {}
    for run, caveat in warnings:
        if run is not None:
            grouped.setdefault(caveat.code, {}).setdefault(caveat.message, []).append(run)
    merged = [caveat for run, caveat in warnings if run is None]
    for code, messages in grouped.items():
        parts = [f"{_listed(runs)}: {message}" for message, runs in messages.items()]
        if rest := [run for runs in list(messages.values())[_MOST_MESSAGES:] for run in runs]:
            parts[_MOST_MESSAGES:] = [f"likewise {_listed(rest)}, which --runs shows in full"]
        merged.append(Caveat(code, ". ".join(parts)))
    return merged


def reduce_runs(
    source: Source, kinds: Sequence[str], reduce: Callable[..., ReducedT], *arguments: Hashable
) -> tuple[list[ReducedT], list[tuple[int | None, Caveat]]]:
    """`reduce(record, *arguments)` for each record, and the warnings of each with its run."""
    done: list[ReducedT] = []
    warnings: list[tuple[int | None, Caveat]] = []
    for record in source.records(*kinds):
        try:
            done.append(record.reduced(reduce, *arguments))
        except (DataError, InputError) as error:
            if not record.run:
                raise
            cause = str(error).removeprefix(f"{record.label}: ")
            warnings.append((record.run.id, Caveat("run-not-reduced", cause)))
        else:
            warnings += [(done[-1].run, caveat) for caveat in done[-1].warnings]
    if not done:
        causes = [caveat.message for caveat in by_run(warnings)]
        raise DataError(causes[0] if causes else f"it has no finished {kinds[0]} run; record one")
    return done, warnings
