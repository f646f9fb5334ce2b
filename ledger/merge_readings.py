"""Merges incoming readings with the recorded ones, a series at a time.

A reading is its series, reference, start and end. The same reading twice counts once; the same
reading with two values, or two intervals that overlap, is refused.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledger.clock import Clock, Instants
from ledger.errors import Problem
from ledger.merge import ALREADY_RECORDED, EXAMPLES, GIVE_REASON, OVERRULED, Merge, between
from ledger.records import Block, Ref, Series, Table
from ledger.state import Records
from ledger.units import celsius, conversion, dimension, energy_per_second

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Run:
    """Readings of one series from several blocks, in order of start, end and reference."""

    blocks: Sequence[Block]
    block: NDArray[np.int32]  # which block each came from
    at: NDArray[np.int32]  # and where in it
    start: Instants
    end: Instants
    reference: NDArray[np.int32]  # as a code

    @classmethod
    def of(cls, blocks: Sequence[Block], codes: dict[str, int]) -> "Run":
        def coded(block: Block) -> NDArray[np.int32]:
            if block.reference is None:
                return np.zeros(len(block), np.int32)
            return np.array([codes.setdefault(t.casefold(), len(codes)) for t in block.reference], np.int32)

        run = cls(
            blocks,
            np.repeat(np.arange(len(blocks), dtype=np.int32), [len(block) for block in blocks]),
            np.concatenate([np.arange(len(block), dtype=np.int32) for block in blocks]),
            np.concatenate([block.start for block in blocks]),
            np.concatenate([block.end for block in blocks]),
            np.concatenate([coded(block) for block in blocks]),
        )
        if (run.start[1:] > run.start[:-1]).all():
            return run
        return run.take(np.lexsort((run.column("row"), run.block, run.reference, run.end, run.start)))

    def take(self, which: Indices | Mask) -> "Run":
        columns = self.block, self.at, self.start, self.end, self.reference
        return Run(self.blocks, *(column[which] for column in columns))  # type: ignore[arg-type]

    def column(self, name: str) -> NDArray[Any]:
        parts = [getattr(block, name) for block in self.blocks]
        parts = [
            np.full(len(b), "", object) if p is None else p for b, p in zip(self.blocks, parts, strict=True)
        ]
        firsts = np.cumsum([0, *map(len, parts)])
        column: NDArray[Any] = np.concatenate(parts)[firsts[self.block] + self.at]
        return column

    def each(self, name: str) -> NDArray[Any]:
        """A block's unit or method, for each reading."""
        return np.array([getattr(block, name) for block in self.blocks], dtype=object)[self.block]

    def ref(self, index: int) -> Ref:
        return self.blocks[int(self.block[index])].ref(int(self.at[index]))

    def amount(self, index: int) -> tuple[str, str]:
        block = self.blocks[self.block[index]]
        return block.value[self.at[index]].decode(), block.unit

    def __len__(self) -> int:
        return len(self.start)


def merge_readings(merge: Merge, records: Records, tables: Sequence[Table], clock: Clock) -> None:
    incoming: dict[Series, list[tuple[int, Block]]] = defaultdict(list)
    for number, table in enumerate(tables):
        for block in filter(len, table.blocks):
            incoming[block.series].append((number, block))
    recorded: dict[Series, list[Block]] = defaultdict(list)
    for block in records.blocks.values():
        recorded[block.series].append(block)
    for series in sorted(incoming.keys() | recorded.keys()):
        _SeriesMerge(merge, records, series, incoming[series], clock).against(recorded[series])


class _SeriesMerge:
    def __init__(
        self, merge: Merge, records: Records, series: Series, incoming: list[tuple[int, Block]], clock: Clock
    ) -> None:
        self.merge, self.records, self.series, self.clock = merge, records, series, clock
        self.files = [number for number, _ in incoming]
        self.blocks = [block for _, block in incoming]
        self.codes = {"": 0}

    def against(self, recorded: list[Block]) -> None:
        listed = self.records.listed if self.merge.listed else set()
        if not self.blocks:
            for block in recorded:
                if block.entry in listed:
                    self._gone(Run.of([block], self.codes))
            return
        new = self._without_repeats(Run.of(self.blocks, self.codes))
        if self.merge.faults:
            return
        first, last = new.start[0], new.end.max()
        near = [b for b in recorded if b.entry in listed or (b.start[0] <= last and b.end[-1] >= first)]
        old = Run.of(near, self.codes) if near else None
        if old is not None:
            kept, known = _identical(old, new)
            old, new = old.take(~kept), self._leave_out(new, known, ALREADY_RECORDED)
        for block in [] if self.merge.revive else self.records.overruled_blocks:
            if block.series == self.series:
                new = self._leave_out(new, _identical(Run.of([block], self.codes), new)[1], OVERRULED)
        if old is not None:
            replaced = self._replaced(old, new)
            self._gone(old.take(~replaced & np.isin(old.each("entry").astype(np.int64), list(listed))))
        for number, block in self._regrouped(new):
            self.merge.outcomes[number].blocks.append(block)

    def _without_repeats(self, run: Run) -> Run:
        later = np.flatnonzero(_same_as_previous([run.start, run.end, run.reference])) + 1
        if len(later):
            equal = _same_amount(run.take(later - 1), run.take(later))
            for index in self._examples(later[~equal], self.merge.faults):
                values = " and ".join(" ".join(run.amount(at)) for at in (index - 1, index))
                cause = f"{self._name(run, index)} has two values, {values}"
                cure = "Remove the wrong row. If both are real, give each its own reference or meter."
                self.merge.faults.append(between(run.ref(index - 1), run.ref(index), cause, cure))
            for index in later.tolist():
                outcome = self.merge.outcomes[self.files[run.block[index]]]
                outcome.repeat(run.ref(index).row, run.ref(index - 1))
            run = run.take(np.delete(np.arange(len(run)), later))
        lasting = run.start < run.end
        spans = run if lasting.all() else run.take(lasting)
        for index in self._examples(np.flatnonzero(spans.start[1:] < spans.end[:-1]), self.merge.faults):
            cause = f"{self._name(spans, index)} overlaps the reading from {self._time(spans, index + 1)}"
            cure = (
                "An end that is a bare date includes that day. If these are two meters, name each in `meter`."
            )
            self.merge.faults.append(between(spans.ref(index), spans.ref(index + 1), cause, cure))
        return run

    def _replaced(self, old: Run, new: Run) -> Mask:
        """Withdraws the recorded readings whose place a new one takes."""
        rival = np.full(len(old), -1)
        spans = np.flatnonzero(new.start < new.end)
        if len(spans):
            after = spans[np.minimum(np.searchsorted(new.end[spans], old.start, "right"), len(spans) - 1)]
            overlaps = (old.start < old.end) & (new.start[after] < old.end) & (new.end[after] > old.start)
            rival = np.where(overlaps, after, -1)
        ours, theirs = _pairs(old, new)
        rival[ours] = theirs
        for index in self._examples(np.flatnonzero(rival >= 0), self.merge.changes):
            now, was = new.ref(rival[index]), old.ref(index)
            methods = [run.blocks[run.block[at]].method for run, at in ((new, rival[index]), (old, index))]
            cause = (
                f"{self._name(new, rival[index])} is {' '.join(new.amount(rival[index]))} ({methods[0]}), "
                "but "
                f"the ledger holds {' '.join(old.amount(index))} ({methods[1]}) for "
                f"{self._time(old, index)}, "
                f"from {was}."
            )
            self.merge.changes.append(Problem(now.file, cause, GIVE_REASON, (now.row,) if now.row else ()))
        self._withdraw(old.take(rival >= 0))
        return rival >= 0

    def _gone(self, old: Run) -> None:
        files, rows = old.each("file"), old.column("row")
        for file in sorted(set(files)):
            first = int(np.argmax(files == file))
            cause = (
                f"recorded from there, but now in none of the project's files, beginning with "
                f"{self._name(old, first)}."
            )
            numbers = tuple(np.unique(rows[files == file]).tolist())
            self.merge.changes.append(Problem(file, cause, GIVE_REASON, numbers))
        self._withdraw(old)

    def _withdraw(self, old: Run) -> None:
        for entry, position in zip(old.each("entry").tolist(), old.column("position").tolist(), strict=True):
            self.merge.withdrawn[entry].append(position)

    def _leave_out(self, run: Run, which: Mask, reason: str) -> Run:
        dropped = run.take(which)
        files, rows = np.array(self.files)[dropped.block], dropped.column("row")
        order = np.argsort(files, kind="stable")
        numbers, firsts = np.unique(files[order], return_index=True)
        for number, own in zip(numbers.tolist(), np.split(rows[order], firsts[1:]), strict=False):
            self.merge.outcomes[number].left_out[reason].update(own.tolist())
        return run.take(~which)

    def _regrouped(self, run: Run) -> Iterator[tuple[int, Block]]:
        """One block for each file, unit, method and kind, however the reader happened to cut them."""
        if not len(run):
            return
        labels = [(n, b.unit, b.method, b.file) for n, b in zip(self.files, self.blocks, strict=True)]
        groups = {label: code for code, label in enumerate(sorted(set(labels)))}
        code = np.array([groups[label] for label in labels], np.int32)[run.block] * 2 + (run.start == run.end)
        columns = {name: run.column(name) for name in ("value", "row")}
        for name in ("reference", "note"):
            if any(getattr(block, name) is not None for block in self.blocks):
                columns[name] = run.column(name)
        order = np.argsort(code, kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(code[order])) + 1):
            number, unit, method, file = labels[run.block[part[0]]]
            which = slice(None) if len(part) == len(run) else part
            own: dict[str, Any] = {name: column[which] for name, column in columns.items()}
            yield number, Block(self.series, unit, method, file, run.start[which], run.end[which], **own)

    def _examples(self, indices: Indices, problems: list[Problem]) -> Iterator[int]:
        yield from indices[:EXAMPLES].tolist()
        if len(indices) > EXAMPLES:
            problems.append(Problem("", f"{self.series} has {len(indices) - EXAMPLES:,} more like these."))

    def _name(self, run: Run, index: int) -> str:
        return f"{self.series} for {self._time(run, index)}"

    def _time(self, run: Run, index: int) -> str:
        start, end = (self.clock.text(int(column[index])) for column in (run.start, run.end))
        return start if start == end else f"{start} to {end}"


def _same_as_previous(keys: Sequence[NDArray[Any]]) -> Mask:
    same: Mask = np.logical_and.reduce([key[1:] == key[:-1] for key in keys])
    return same


def _pairs(a: Run, b: Run) -> tuple[Indices, Indices]:
    """Where a and b hold the same reading. Neither holds one twice."""
    keys = [np.concatenate([getattr(a, name), getattr(b, name)]) for name in ("reference", "end", "start")]
    order = np.lexsort(keys)
    same = _same_as_previous([key[order] for key in keys])
    return order[:-1][same], order[1:][same] - len(a)


def _identical(a: Run, b: Run) -> tuple[Mask, Mask]:
    """Which readings of each are in the other, with the same amount and method."""
    ours, theirs = _pairs(a, b)
    left, right = a.take(ours), b.take(theirs)
    equal = _same_amount(left, right) & (left.each("method") == right.each("method"))
    in_a, in_b = np.zeros(len(a), bool), np.zeros(len(b), bool)
    in_a[ours[equal]] = in_b[theirs[equal]] = True
    return in_a, in_b


def _same_amount(a: Run, b: Run) -> Mask:
    same_unit = a.each("unit") == b.each("unit")
    equal: Mask = same_unit & (a.column("value") == b.column("value"))
    for index in np.flatnonzero(~same_unit).tolist():
        seconds = int(a.end[index] - a.start[index])
        equal[index] = _in_base(*a.amount(index), seconds) == _in_base(*b.amount(index), seconds)
    return equal


def _in_base(text: str, unit: str, seconds: int) -> tuple[Fraction, str]:
    value = Fraction(text)
    match dimension(unit):
        case "power":
            return value * seconds * energy_per_second(unit, "GJ"), "GJ"
        case "temperature":
            return celsius(value, unit), "degC"
        case kind:
            base = {"energy": "GJ", "volume": "m3", "mass": "t"}.get(kind, unit)
            return value * conversion(unit, base), base
