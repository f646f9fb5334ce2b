"""The rows under a header: which hold data, and why each of the others is skipped."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ledger.errors import InputError, Problem, nearest
from ledger.intake.cells import (
    BROKEN,
    Cells,
    Chunk,
    Grid,
    Index,
    Mask,
    RowNumbers,
    Shapes,
    cells_of,
    clean,
    distinct,
    fold,
    matching,
    quoted,
)
from ledger.intake.faults import Choice, Faults, Unreadable
from ledger.intake.header import Header
from ledger.intake.layout import Layout
from ledger.intake.limits import MAX_CELL, MAX_COLUMNS, MAX_ROWS, MAX_TABLE_ROWS
from ledger.intake.numbers import Numbers
from ledger.intake.stamps import Dates
from ledger.intake.tables import SUMMED, is_number
from ledger.intake.totals import Totals

_TOTAL = re.compile(r"(?:\w+ ){0,2}(?:sub-?)?(?:totals?|totaux|sum|somme)\b.{0,40}", re.IGNORECASE)
_ONLY_TOTAL = re.compile(r"(?:grand )?totals? ?:?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[#*]|[^\W\d]\S*\s+\S*[^\W\d]|[^\W\d]+ ?:")
_ANCHORS = ("start", "date", "hour_ending", "received", "end", "name")


class Body:
    """One pass over a file's rows, with all that the pass gathers."""

    def __init__(
        self, name: str, grid: Grid, header: Header, layout: Layout, order: Choice, mark: Choice
    ) -> None:
        self.name, self.grid, self.header, self.layout = name, grid, header, layout
        self.faults = Faults(name)
        self.dates = Dates(order, grid.epoch_1904, self.faults)
        self.numbers = Numbers(mark, layout.missing, grid.separator, self.faults)
        self.totals = Totals(self.faults)
        self.rows_in = 0
        self.skipped: Counter[str] = Counter()
        positions = header.positions
        self._anchor = next(
            (positions[c] for c in _ANCHORS if c in positions), min(positions.values(), default=0)
        )
        self._titles = {clean(cells[0]) for cells in grid.head[: header.row - 1] if cells} - {""}
        self._figures = [at for column, at in positions.items() if is_number(column)] + [
            h[0] for h in header.hours
        ]
        self._notes: list[int] = []
        self._last_data_row = 0
        self._others: set[str] = set()

    def has(self, column: str) -> bool:
        return column in self.header.positions or column in self.layout.constants

    def cells(self, chunk: Chunk, column: str) -> Cells:
        """One of our columns, from the file or from `set`."""
        constant = self.layout.constants.get(column, "").encode(errors="replace")
        if column not in self.header.positions:
            return cells_of([constant]).repeat(len(chunk))
        cells = chunk.column(self.header.positions[column])
        if (
            cells.dtype.kind == "O"
            and (long := np.array([len(cell) > MAX_CELL for cell in cells], np.bool_)).any()
        ):
            cause = f"{{}} is longer than the limit of {MAX_CELL:,} bytes."
            self.faults.cells(
                long, cells, chunk.rows, self.header.title(column), cause, "Look for an unclosed quote."
            )
            cells = np.where(long, np.array(b"", object), cells)
        if column in self.layout.constants:
            differs = matching(cells, lambda text: text and fold(text) != fold(clean(constant)))
            cause = f"the file has {{}}, but set gives {column} as {quoted(constant)}."
            cure = f'Remove it from set, or add ignore = ["{column}"] to overrule the file.'
            self.faults.cells(differs, cells, chunk.rows, self.header.title(column), cause, cure)
            return cells_of([constant]).repeat(len(chunk))
        return cells

    def words(
        self,
        cells: list[bytes],
        codes: Index,
        rows: RowNumbers,
        column: str,
        read: Callable[[str], str],
        required: bool,
    ) -> list[str | None]:
        """Each distinct cell as `read` spells it, or None where it is refused."""
        title = self.header.title(column)
        words: list[str | None] = [None] * len(cells)
        for code, cell in enumerate(cells):
            try:
                if not (text := clean(cell)) and required:
                    raise Unreadable(f"the {column} is empty.", "Fill it in.")
                words[code] = read(text)
            except Unreadable as fault:
                if self.faults.is_full(title):  # plainly the wrong column: spend no more time on it
                    self.faults.add(rows[codes >= code], title, "")
                    break
                self.faults.add(rows[codes == code], title, fault.cause, fault.cure)
        return words

    def skip(self, reason: str, count: int) -> None:
        if count:
            self.skipped[reason] += int(count)

    def chunks(self) -> Iterator[Chunk]:
        """The rows that hold data."""
        limit = MAX_ROWS if self.layout.table == "readings" else MAX_TABLE_ROWS
        for position in sorted(self.grid.doubts.keys() & {*self.header.positions.values()}):
            cause, cure, row = self.grid.doubts[position]
            self.faults.add([row], self.header.name(position), cause, cure)
        for chunk in self.grid.chunks():
            self.rows_in += int((chunk.rows != self.header.row).sum())
            if self.rows_in > limit:
                cause = f"there are more rows than the limit of {limit:,}."
                raise InputError(
                    Problem(self.name, cause, "Export it in parts, such as a file for each year.")
                )
            self.skip("above the header", int((chunk.rows < self.header.row).sum()))
            chunk = chunk.take(chunk.rows > self.header.row)
            if len(chunk) and len(chunk := self._data(chunk)):
                self._last_data_row = int(chunk.rows[-1])
                yield chunk
        cure = "Notes may stand above the header, below the last row, or after a #."
        self.faults.add(
            [r for r in self._notes if r < self._last_data_row],
            "",
            "this text is not a row of the table.",
            cure,
        )
        if self.skipped["not chosen by where"] and not self._last_data_row:
            wanted = [text for texts in self.header.where.values() for text in texts]
            hint = nearest(wanted[0], self._others) if wanted and self._others else ""
            cause = f"no row matches where ({', '.join(map(quoted, wanted))})."
            raise InputError(Problem(self.name, cause, hint))

    def _data(self, chunk: Chunk) -> Chunk:
        cure = "Close the quote, and write a quote inside a quoted cell twice."
        self.faults.add(chunk.rows[chunk.counts == BROKEN], "", "a quotation mark has no partner.", cure)
        too_wide = chunk.counts > MAX_COLUMNS
        self.faults.add(chunk.rows[too_wide], "", f"there are more cells than the limit of {MAX_COLUMNS:,}.")
        chunk = chunk.take((chunk.counts != BROKEN) & ~too_wide)
        total = np.zeros(len(chunk), np.bool_)
        keep = ~self._unusual(chunk)
        if not keep.all():
            unusual = ~keep
            keep[unusual], total[unusual] = self._sort_out(chunk.take(unusual))
        if chunk.last and keep.any():
            total |= self._dated_total(chunk, keep)
        if self.grid.separator:
            keep &= ~self._spilt(chunk, keep)
        for position, wanted in self.header.where.items():
            chosen = matching(
                chunk.column(position), partial(_is_among, {clean(t).casefold() for t in wanted})
            )
            if not chosen.any() and len(self._others) < 30:
                self._others |= {quoted(t)[1:-1] for t in distinct(chunk.column(position)[keep])[0][:300]}
            self.skip("not chosen by where", int(((keep | total) & ~chosen).sum()))
            keep, total = keep & chosen, total & chosen
        if total.any():
            self._note_totals(chunk.take(total))
        return chunk.take(keep & ~total)

    def _unusual(self, chunk: Chunk) -> Mask:
        """A quick sieve for the rows that might not be data."""
        header = re.sub("[0-9]", "9", fold(self.header.names[self._anchor]))
        anchor = chunk.column(self._anchor)
        unusual: Mask = (chunk.counts <= 1) | (chunk.rows == self.header.row + 1)
        if anchor.dtype.kind == "S" and anchor.itemsize > 4:
            opening = np.ascontiguousarray(anchor).view(np.uint8).reshape(-1, anchor.itemsize)
            maybe = (opening[:, 0] - ord("0") > 9) | (opening[:, 4:6] >= ord("A")).any(axis=1)
        else:
            maybe = np.ones(len(chunk), np.bool_)
        if maybe.any():
            unusual[maybe] |= Shapes(anchor[maybe]).where(
                lambda s: s in ("", "?") or _FOOTNOTE.match(s) or _TOTAL.fullmatch(s) or fold(s) == header
            )
        if self._titles and self._anchor == 0:
            unusual |= np.isin(anchor, cells_of([title.encode() for title in self._titles]))
        return unusual

    def _sort_out(self, chunk: Chunk) -> tuple[Mask, Mask]:
        """Which rows are data after all, and which are totals."""
        columns = [
            distinct(chunk.column(at)) for at in range(max(int(chunk.counts.max()), len(self.header.names)))
        ]
        texts = [[clean(cell) for cell in cells] for cells, _ in columns]

        def test(at: int, check: Callable[[str], object]) -> Mask:
            return np.array([bool(check(text)) for text in texts[at]], np.bool_)[columns[at][1]]

        def count(check: Callable[[str], object]) -> Cells:
            return sum((test(at, check) for at in range(len(texts))), np.zeros(len(chunk), np.intp))

        filled, names = count(bool), self.header.names
        alone = (filled == 1) & test(0, bool) & (len(names) > 1)
        undated = test(self._anchor, lambda text: not text or _TOTAL.fullmatch(text))
        used = {self._anchor, *self.header.positions.values()}
        heading = chunk.rows == self.header.row + 1
        if self.layout.table == "readings":
            heading &= (filled > 1) & (count(re.compile(r"^\W*[0-9]|[0-9]{2}").search) == 0)
        kinds = {
            "blank": filled == 0,
            "repeated header": np.all([test(at, partial(_is_header, names[at])) for at in used], axis=0),
            "repeated title": alone & test(0, self._titles.__contains__),
            "comment": test(0, lambda text: text.startswith("# "))
            | alone & test(0, lambda text: text[:1] == "#"),
            "total": undated & (count(_TOTAL.fullmatch) > 0),
            "footnote": alone & test(0, _FOOTNOTE.match),
            "units under the header": heading
            & (self.layout.table == "readings")
            & test(self._anchor, _is_caption),
        }
        if self._figures:  # a row that has a figure is never passed over as a comment
            kinds["comment"] &= ~np.any(
                [test(at, re.compile(r"-?[0-9.,]+").fullmatch) for at in self._figures], axis=0
            )
        data = np.ones(len(chunk), np.bool_)
        for reason, rows in kinds.items():
            rows &= data
            data &= ~rows
            if reason != "total":
                self.skip(reason, int(rows.sum()))
        self._notes += chunk.rows[kinds["footnote"]].tolist()
        return data, kinds["total"]

    def _dated_total(self, chunk: Chunk, keep: Mask) -> Mask:
        """A last row that has a date, yet is the only one to say Total in some column of names."""
        final: Mask = np.arange(len(chunk)) == np.flatnonzero(keep)[-1]
        row = chunk.take(final)
        suppliers = self.header.positions.get("counterparty")
        if keep.sum() > 1 and self.layout.table in (
            "readings",
            "recs",
            "batches",
            "disposal_history",
            "trips",
        ):
            for at in range(int(row.counts[0])):
                labelled = at != suppliers and _ONLY_TOTAL.fullmatch(clean(row.column(at)[0]))
                if labelled and matching(chunk.column(at)[keep], _ONLY_TOTAL.fullmatch).sum() == 1:
                    return final
        return np.zeros(len(chunk), np.bool_)

    def _spilt(self, chunk: Chunk, keep: Mask) -> Mask:
        """Rows in which a separator that was not quoted has pushed cells to the right."""
        width = len(self.header.names)
        wide = keep & (chunk.counts > width)
        if wide.any():
            rows = chunk.take(wide)
            spilt = np.any(
                [matching(rows.column(at), bool) for at in range(width, int(rows.counts.max()))], axis=0
            )
            longer = rows.counts > max(width, int(chunk.counts[keep].min()))
            for at in self._figures if self.grid.separator == "," and longer.any() else ():
                spilt |= longer & Shapes(rows.column(at + 1)).where(lambda shape: shape.startswith("9"))
            wide[wide.copy()] = spilt
            cure = 'Put quotes round any cell that holds the separator, such as a number like "1,234".'
            self.faults.add(chunk.rows[wide], "", f"there are more cells than the header's {width}.", cure)
        return wide

    def _note_totals(self, chunk: Chunk) -> None:
        self.skip("total", len(chunk))
        summed = [at for column, at in self.header.positions.items() if column in SUMMED]
        for at in summed + [position for position, _, _ in self.header.hours]:
            values, _ = self.numbers.read(chunk.column(at), chunk.rows, self.header.name(at))
            self.totals.state(self.header.name(at), chunk.rows, values, chunk.column(at))


def _is_among(wanted: set[str], text: str) -> bool:
    return text.casefold() in wanted


def _is_header(name: str, text: str) -> bool:
    return fold(text) == fold(name)


def _is_caption(text: str) -> bool:
    """What stands under a date column's header in a row of units: nothing, "(UTC)" or "yyyy-mm-dd"."""
    return not text or text[0] in "([" or "yy" in text.lower()
