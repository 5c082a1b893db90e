"""The report: one HTML file that needs nothing else, and prints well."""

import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.file import is_campaign, timestamp
from towlab.lab import stored
from towlab.lab.catalogue import KINDS, procedure
from towlab.lab.render.image import svg
from towlab.lab.report_campaign import campaign_parts
from towlab.lab.result import Result
from towlab.version import __version__

Tables = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Section:
    """A procedure's result, or the reason why there is none."""

    procedure: str
    settings: Mapping[str, Any]
    result: Result | None
    error: str = ""


def _section(source: Path, name: str, settings: Mapping[str, Any]) -> Section:
    try:
        return Section(name, settings, procedure(name).run(source, **settings))
    except InputError as error:
        return Section(name, settings, None, str(error))


def _sections(source: Path, names: Sequence[str], changed: Tables) -> list[Section]:
    """Results are worked out afresh, with the stored settings, so they match the run log."""
    saved: list[tuple[str, Mapping[str, Any]]] = []
    usual = list(changed)
    if is_campaign(source):
        with Campaign(source) as campaign:
            saved = [(result.procedure, result.settings) for result in stored.current(campaign)]
            usual = [*stored.usual_procedures(campaign), *(name for name, _ in saved), *changed]
    elif not (names or changed):  # a user's table: whatever can be made of it
        tried = [_section(source, kind.procedures[0], {}) for kind in KINDS.values()]
        if not any(section.result for section in tried):
            raise InputError(f"{source}: say which result to report, with --procedure NAME")
        return [section for section in tried if section.result]
    tasks = [
        (name, {**settings, **changed.get(name, {})})
        for name in dict.fromkeys(names or usual)
        for settings in [each for its, each in saved if its == name] or [{}]
    ]
    sections = [_section(source, *task) for n, task in enumerate(tasks) if task not in tasks[:n]]
    for section in sections:
        if section.error and section.procedure in (*names, *changed):
            raise InputError(section.error)
    return sections


def _subscripted(text: str) -> Markup:
    """C_T with a real subscript. The text is escaped first."""
    escaped = str(escape(text))  # Markup would escape the tags too, as its parts are joined
    return Markup(
        re.sub(r"\b(\w)_([A-Z0-9]{1,3}|(?<=[FW]_)[a-z]{1,2})\b", r"\1<sub>\2</sub>", escaped)
    )


def write_sections(
    source: Path, sections: Sequence[Section], out: Path, heading: Mapping[str, str] | None = None
) -> None:
    """`heading` may give a title, a client and an author."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is an .html file; a browser prints it to PDF")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("towlab.lab", "html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["svg"] = lambda figure: Markup(svg(figure))
    environment.filters["symbols"] = _subscripted
    results = [section.result for section in sections if section.result]
    windows = {run: window for result in results for run, window in result.windows.items()}
    with Campaign(source) if is_campaign(source) else nullcontext() as campaign:
        page = environment.get_template("report.html").render(
            source=source.name,
            heading={"title": "Test report", "client": "", "author": "", **(heading or {})},
            date=timestamp()[:10],
            version=__version__,
            sections=sections,
            campaign=campaign_parts(campaign, windows) if campaign else None,
        )
    out.write_text(page, encoding="utf-8")


def write_report(
    source: Path,
    out: Path,
    procedures: Sequence[str] = (),
    changed: Tables | None = None,
    heading: Mapping[str, str] | None = None,
) -> list[Section]:
    if not source.is_file():
        raise InputError(f"{source}: no such file; check the path")
    sections = _sections(source, procedures, changed or {})
    write_sections(source, sections, out, heading)
    return sections
