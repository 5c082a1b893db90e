"""Where the table is among a file's first rows: its separator, names, units and first values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from towlab.daq.files import limits
from towlab.daq.files.cells import Cell, as_text, is_number, is_word
from towlab.daq.files.headings import Heading, distinct, is_unit, parse_heading, unbracketed
from towlab.daq.files.report import Report, listed
from towlab.daq.files.text import SPACES, split_line

Row = Sequence[Cell]
ONE_COLUMN = "\x1f"  # a separator that no file has
_RUN_TOGETHER = re.compile(r"[-+\d.,eE]*\d[\s;|]+[-+\d][-+\d.,eE\s;|]*")


@dataclass(frozen=True)
class Layout:
    """`first` is the index of the row after the `header` rows. `numeric` lists columns."""

    headings: list[Heading]
    header: list[Row]
    first: int
    numeric: list[int]


def find_separator(lines: Sequence[str]) -> tuple[str, int]:
    """The separator, and the usual number of cells in a row."""
    if lines and (told := re.fullmatch(r'"?sep=([^"\w])"?', lines[0], re.IGNORECASE)):
        return told[1], 0
    lines = [line for line in lines if line.strip()]
    lines = lines[:40] + lines[40 :: max(1, len(lines) // 40)]
    alone = [line for line in lines if is_number(line.strip().strip('"'))]
    if len(alone) > len(lines) / 2:  # one column, unless 1,5 is two cells under two names
        above = lines[: lines.index(alone[0])][-1:]
        if not any("," in line for line in alone) or (above and "," not in above[0]):
            spaced = all(" " in line.strip() for line in alone)
            return (SPACES, 0) if spaced else (ONE_COLUMN, 1)
    widths, parted = {}, {}
    for separator in ("\t", ";", "|", ",", SPACES):
        rows = [row for line in lines if len(row := split_line(line, separator)) > 1]
        parted[separator] = len(rows)
        widths[separator] = Counter(
            len(row)
            for row in rows
            if any(map(is_number, row))
            and not any(_RUN_TOGETHER.fullmatch(cell) and not is_number(cell) for cell in row)
        )
    most = max(counts.total() for counts in widths.values())
    for separator, counts in widths.items():
        if separator == SPACES:  # words with spaces between are more often a table of text
            other = max("\t;|,", key=parted.__getitem__)
            if parted[other] > 0.9 * len(lines):
                return other, 0
        if counts.total() >= 0.6 * most > 0:
            return separator, counts.most_common(1)[0][0]
    best = max("\t;|,", key=parted.__getitem__)
    return (best, 0) if parted[best] else (ONE_COLUMN, 1)


def cell_at(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""


def filled(row: Row) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def is_rule(row: Row) -> bool:
    """A line of dashes, or the fence around a table that was copied from a chat."""
    cells = filled(row)
    pattern = r"[-=_:+*]{3,}|(```|~~~)\w*"
    return bool(cells) and all(re.fullmatch(pattern, str(cell)) for cell in cells)


def _covers(row: Row, columns: Sequence[int]) -> bool:
    """Whether the row could name these columns."""
    words = sum(is_word(cell_at(row, column)) for column in columns)
    empty = sum(cell_at(row, column) == "" for column in columns)
    is_numbered = words and not empty and all(
        re.fullmatch(r"[1-9]\d*", as_text(row[c])) for c in columns if is_number(row[c])
    )  # fmt: skip
    return words > len(columns) / 2 or bool(is_numbered and is_word(row[columns[0]]))


def _is_units(row: Row, columns: Sequence[int]) -> bool:
    cells = [as_text(cell) for column in columns if (cell := cell_at(row, column)) != ""]
    known = sum(unbracketed(cell) != cell or is_unit(cell) for cell in cells)
    return known >= 0.75 * len(cells) > 0 and not any(map(is_number, cells))


@dataclass
class _Block:
    """Rows of numbers, and the rows that name them."""

    start: int
    columns: list[int]
    names: int | None = None
    units: int | None = None
    rows: int = 0

    @property
    def size(self) -> int:
        return self.rows * len(self.columns) ** 2


def _is_data_in_words(rows: Sequence[Row], at: int, block: _Block) -> bool:
    """Whether a row that could be the names is rather a row of data such as `A1, ca. 20`."""
    row, first = rows[at], rows[block.start]
    above = next((rows[i] for i in range(at - 1, -1, -1) if filled(rows[i])), ())
    if len(set(filled(above))) < max(len(filled(row)), len(filled(first))):
        return False
    below = [other for other in rows[at + 1 : block.start + 20] if other != row]
    repeats = any(c != "" and c == cell_at(other, i) for other in below for i, c in enumerate(row))
    is_alike = len(filled(first)) > len(block.columns) and all(
        re.search(r"\d", parse_heading(as_text(cell_at(row, i))).name)
        for i, cell in enumerate(first)
        if re.search(r"\d", as_text(cell))
    )
    return _covers(above, block.columns) and (repeats or is_alike)


def _name(block: _Block, rows: Sequence[Row], top: int) -> None:
    """Look upwards from the block, as far as the row `top`, for its names and units."""
    for at in range(block.start - 1, top - 1, -1):
        row = rows[at]
        if block.units is None and _is_units(row, block.columns):
            block.units = at
        elif _covers(row, block.columns) and not is_rule(row):
            if at and block.units is None and _is_data_in_words(rows, at, block):
                continue
            block.names = at
            break
    units = block.units
    if units is not None and (
        block.names is None
        or units - block.names > 2
        or len(filled(rows[block.names])) < len(filled(rows[units]))
        or (units - block.names == 2 and not any(filled(rows[units - 1])) and len(rows[units]) < 3)
    ):  # names such as T and V, under a title
        block.names, block.units = units, None


def _blocks(rows: Sequence[Row]) -> list[_Block]:
    blocks: list[_Block] = []
    top, last, parted = 0, 0, False  # `last` is the latest row with numbers
    for at, row in enumerate(rows):
        columns = [i for i, cell in enumerate(row) if is_number(cell)]
        if not columns:
            parted = parted or not filled(row)
            continue
        shared = blocks and len(set(columns) & set(blocks[-1].columns)) > len(columns) / 2
        if not shared or parted or len(row) != len(rows[last]):
            block = _Block(at, columns)
            _name(block, rows, last if blocks and not shared else top)
            if block.names is not None or not blocks or (not shared and blocks[-1].names is None):
                blocks.append(block)
        blocks[-1].rows += 1
        top, last, parted = at + 1, at, False
    return blocks


def _choose(blocks: list[_Block], rows: Sequence[Row]) -> _Block:
    """The first table of some size: what comes before is a list of settings or results."""
    best = max(blocks, key=lambda block: block.size * (1 if block.names is None else 4))
    for block in blocks[: blocks.index(best)]:
        if block.names is not None and len(block.columns) > 1:
            is_same = best.names is not None and rows[block.names] == rows[best.names]
            if is_same or (block.rows > 1 and block.size >= best.size / 10):
                return block
    return best


def _headings(rows: Sequence[Row], block: _Block, width: int) -> list[Heading]:
    def texts(at: int | None) -> list[str]:
        return [as_text(cell_at(rows[at], i)) if at is not None else "" for i in range(width)]

    names, groups = texts(block.names), texts(block.names - 1 if block.names else None)
    names[0] = names[0].removeprefix("#").strip() or names[0]
    counts, group = Counter(names), ""
    for place, name in enumerate(names):
        group = groups[place] or group
        if name and counts[name] > 1 and len(set(filled(groups))) > 1:
            names[place] = f"{group} {name}"
    return distinct([
        parse_heading(name or f"column {place + 1}", unit)
        for place, (name, unit) in enumerate(zip(names, texts(block.units), strict=True))
    ])  # fmt: skip


def read_metadata(rows: Sequence[Row], report: Report) -> None:
    """Rows such as `Operator; Ana` or `Rate: 200 Hz`."""
    for number, row in enumerate(rows, start=1):
        if (cells := [as_text(cell) for cell in filled(row)]) and not is_rule(row):
            if len(cells) == 1:
                cells = re.split(r"\s*[:=]\s+|\s*=\s*", cells[0], maxsplit=1)
            key = cells[0].strip(" :#") if len(cells) > 1 else f"row {number}"
            report.metadata.setdefault(key, " ".join(cells[1:] or cells))


def _are_split_by_commas(rows: Sequence[Row], start: int) -> bool:
    """Whether decimal commas have made two cells of each number under a row of names."""
    names = rows[start - 1]
    return len(rows[start]) == 2 * len(names) > 2 and all(map(is_word, names))


def find_layout(rows: Sequence[Row], report: Report) -> Layout:
    """`rows` are the file's first, from its row 1."""
    if not any(map(filled, rows)):
        raise report.error("is empty; save or export it again")
    if max(map(len, rows)) > limits.COLUMNS:
        raise report.error(f"has over {limits.COLUMNS} columns, which is the limit; split it")
    blocks = _blocks(rows)
    block = _choose(blocks, rows) if blocks else None
    widest = max(range(len(rows)), key=lambda at: len(filled(rows[at])) * (not is_rule(rows[at])))
    is_text, below = not any(map(is_number, rows[widest])), [r for r in rows[widest:] if filled(r)]
    if block is None or (block.names is None and is_text and block.rows < len(below) / 2):
        block = _Block(widest + 1, [], names=widest)  # a table of text
    elif block.names is None and block.start and _are_split_by_commas(rows, block.start):
        block.names = block.start - 1
    header = [at for at in (block.names, block.units) if at is not None]
    top, first = (header[0], header[-1] + 1) if header else (block.start, block.start)
    if above := [at + 1 for at in range(top) if filled(rows[at])]:
        read_metadata(rows[:top], report)
        report.note(f"{listed(above)}, above the table: not data")
    for other in blocks:
        if other.start < top and other.rows > 1 and len(other.columns) > 1:
            report.warn("second-table", f"the numbers from row {other.start + 1} are not read, "
                        f"only the table from row {top + 1}")  # fmt: skip
    body = rows[first : block.start + max(block.rows, 1)]
    width = (
        len(rows[top]) if header else Counter(map(len, filter(filled, body))).most_common(1)[0][0]
    )
    numeric = [
        column
        for column in range(width)
        if sum(is_number(cell) - is_word(cell) * 0.9 for row in body[:100]
               if (cell := cell_at(row, column)) != "") > 0
    ]  # fmt: skip
    return Layout(_headings(rows, block, width), [rows[at] for at in header], first, numeric)
