"""The rows under a table's names: which are data, and what the others are."""

import re
from collections.abc import Iterable, Iterator, Sequence

from towlab.daq.files.cells import Cell, as_text, is_number, is_word
from towlab.daq.files.headings import parse_heading
from towlab.daq.files.layout import Layout, Row, cell_at, filled, is_rule
from towlab.daq.files.report import Report, listed, quoted
from towlab.daq.files.text import SPACES

_TOTAL = re.compile(
    r"((grand |sub-?)?total(s|es)?|sum|suma|summe|gesamt(summe)?|mean|average|avg|promedio"
    r"|mittelwert|durchschnitt|std\.? ?dev\.?|standard deviation|standardabweichung)\b.{0,30}",
    re.IGNORECASE,
)
# These could name a specimen, so they count only after the last row of data.
_STATISTIC = re.compile(
    r"(min|max|minimum|maximum|m[ií]nimo|m[aá]ximo|median|media|count|anzahl|sd|std|σ|Σ)[.:]?",
    re.IGNORECASE,
)


class Body:
    """Sifts rows in order, in as many batches as need be. `finish` reports what was set aside."""

    def __init__(self, layout: Layout, separator: str | None, report: Report) -> None:
        self._layout, self._separator, self._report = layout, separator, report
        self._width = len(layout.headings)
        self._header = [filled(row) for row in layout.header]
        self._words: list[tuple[int, Row]] = []  # since the last row of data
        self._held: list[tuple[int, Row]] = []  # statistics, unless more data follows
        self._skipped: dict[str, list[int]] = {"totals": [], "header": [], "text": [], "wide": []}
        self._example = ""
        self._blank: list[int] = []  # since the last row of data
        self.empty_rows: list[int] = []  # with data below them
        self.ended = False  # another table has begun

    @property
    def is_settled(self) -> bool:
        """Whether a row of plain numbers that came next would simply be data."""
        return not (self._words or self._held or self._blank or self.ended)

    def kind(self, row: Row) -> str:
        numeric, cells = self._layout.numeric, filled(row)
        if not cells or is_rule(row):
            return "blank"
        if cells in self._header:
            return "header"
        label = cells[0] if isinstance(cells[0], str) else ""
        numbers = sum(is_number(cell_at(row, column)) for column in numeric)
        words = sum(is_word(cell_at(row, column)) for column in numeric)
        if numeric and numbers and _TOTAL.fullmatch(label) and self._is_label(label):
            return "totals"
        if numbers and not is_number(cells[-1]) and _TOTAL.fullmatch(str(cells[-1])):
            return "totals" if len(cells) < self._width or len(row) > self._width else "data"
        if numbers and _STATISTIC.fullmatch(label):
            return "totals" if words and row.index(label) in numeric else "statistic"
        is_alone = len(cells) == 1 and self._width > 1 and not is_number(label or 0.0)
        if numeric and (is_alone or words > max(numbers, 1) or re.match(r"#\s|//", label)):
            return "text"
        return "data"

    @staticmethod
    def _is_label(label: str) -> bool:
        """`Total` and `Mean of 3` are; a condition such as `mean draught` is not."""
        rest = re.sub(r"^\w+", "", label.lower().replace("grand ", "")).strip(" .:")
        return not rest or re.match(r"\W|\d|of|de|for|value|total|dev", rest) is not None

    def _begins_another_table(self, row: Row) -> bool:
        columns = [i for i, cell in enumerate(row) if is_number(cell)]
        known = {heading.name for heading in self._layout.headings}
        for _, words in self._words:
            names = [as_text(cell_at(words, column)) for column in columns]
            is_heading = any(h.stated or h.name in known for h in map(parse_heading, names))
            are_names = len(set(names)) == len(names) and not re.search(r"\d", "".join(names))
            if len(names) > 1 and all(names) and (self._blank or is_heading or are_names):
                return True
        return False

    def _fitted(self, number: int, row: Row) -> Row:
        extra = filled(row[self._width :])
        if self._separator == SPACES and len(row) != self._width:
            raise self._report.error(
                f"row {number} has {len(row)} values for {self._width} columns, and spaces do not "
                "tell which is which; write n/a in empty cells, or save it as CSV"
            )
        if extra and self._separator == ",":
            if any(map(is_number, extra)) or self._width - 1 in self._layout.numeric:
                raise self._report.error(
                    f"row {number} has {len(row)} cells under {self._width} names; name every "
                    "column, and if numbers hold commas, save it with semicolons between cells"
                )
            return [*row[: self._width - 1], ", ".join(map(as_text, row[self._width - 1 :]))]
        if extra:
            self._skipped["wide"].append(number)
        return [*row[: self._width], *[""] * (self._width - len(row))]

    def _set_words_aside(self) -> None:
        if self._words:
            self._example = self._example or " ".join(map(as_text, filled(self._words[0][1])))
            self._skipped["text"] += [number for number, _ in self._words]
        self._words = []

    def sift(self, rows: Iterable[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
        """The rows of data, each with a cell for every column."""
        lead = self._layout.numeric[:1] == [0]
        for number, row in rows:
            if self.ended:
                return
            is_plain = lead and len(row) == self._width and is_number(row[0]) and is_number(row[-1])
            kind = "data" if is_plain and row not in self._layout.header else self.kind(row)
            if kind == "blank":
                self._blank.append(number)
            elif kind == "text":
                self._words.append((number, row))
            elif kind == "statistic":
                self._held.append((number, row))
            elif kind != "data":
                self._skipped[kind].append(number)
            elif self._words and self._begins_another_table(row):
                self._report.warn(
                    "second-table",
                    f"another table begins at row {self._words[0][0]} and is not read; "
                    "save it as a file of its own if it is wanted",
                )
                self._words, self.ended = [], True
            else:
                self._set_words_aside()
                yield from ((n, self._fitted(n, held)) for n, held in self._held)
                self.empty_rows += self._blank
                self._held, self._blank = [], []
                yield number, row if is_plain else self._fitted(number, row)

    def finish(self) -> None:
        report, skipped = self._report, self._skipped
        if totals := skipped["totals"] + [number for number, _ in self._held]:
            report.note(f"{listed(totals)}: totals or statistics, not data")
        if skipped["header"]:
            report.note(f"{listed(skipped['header'])}: the header again, not data")
        if self._words:
            report.note(f"{listed(n for n, _ in self._words)}, below the table: text, not data")
        if skipped["text"]:
            message = f"{listed(skipped['text'])} skipped, being text: {quoted(self._example)}"
            report.warn("rows-skipped", message)
        if skipped["wide"]:
            message = f"{listed(skipped['wide'])}: cells beyond the last named column are not read"
            report.warn("unnamed-cells", message)


def is_cut_off(last: Row, before: Sequence[Row]) -> bool:
    """Whether a last row with no line end is shorter than those before it always are."""

    def shape(row: Row) -> tuple[int, int]:
        cells: list[Cell] = filled(row) or [""]
        return len(row), len(re.sub(r"^[-+]?\d*", "", as_text(cells[-1])))

    if len(before) < 3 or (not any(map(is_number, last)) and len(filled(last)) < 2):
        return False
    shapes = {shape(row) for row in before}
    if len(last) < min(shapes)[0]:
        return is_number(last[0]) or is_number(last[-1])
    if all(is_number(row[-1]) for row in before) and re.search(
        r"^[-+]$|\d[eE][-+]?$", str(last[-1])
    ):
        return True
    is_regular = len(shapes) == 1 and len(before) >= 8 and is_number(before[-1][-1])
    return is_regular and (shape(last) < min(shapes) or last[-1] == "")
