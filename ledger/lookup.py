"""Records one at a time, as text: for export, and for finding the one to correct."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ledger.clock import Clock, utc_text
from ledger.errors import InputError, Problem
from ledger.records import Block, Ref, Row
from ledger.state import Records


@dataclass(frozen=True)
class Record:
    """Its id is entry.position, written after a # where Excel would take 12.10 for 12.1. Fields are as a
    table would give them, with times in UTC.
    """

    entry: int
    position: int
    table: str
    fields: dict[str, str]
    ref: Ref

    @property
    def id(self) -> str:
        return f"{self.entry}.{self.position}"


def records_in(records: Records, table: str, clock: Clock | None = None) -> Iterator[Record]:
    """Those in force. With a clock, a reading's times are local, with their offset."""
    if table == "readings":
        for block in sorted(records.blocks.values(), key=lambda block: (block.series, block.start[0])):
            yield from readings_of(block, clock)
    else:
        yield from map(_row, records.table(table))


def find(records: Records, name: str) -> list[Record]:
    """`name` is FILE:ROW, a record's id, a whole entry's number, or a whole file's name."""
    file, _, row = name.rpartition(":")
    if found := re.fullmatch(r"#?([0-9]{1,9})(?:\.([0-9]{1,4}))?", name):
        seq = int(found[1])
        blocks = [records.blocks[seq]] if seq in records.blocks else []
        matches = [
            *(r for b in blocks for r in readings_of(b)),
            *(_row(r) for r in records.rows.values() if r.entry == seq),
        ]
        if seq in records.evidence:
            matches.append(Record(seq, 0, "evidence", {}, Ref(records.evidence[seq].body["file"]["name"], 0)))
        matches = [record for record in matches if found[2] is None or record.position == int(found[2])]
    else:
        ref = Ref(file, int(row)) if re.fullmatch(r"[0-9]{1,9}", row) else Ref(name, 0)
        blocks = [
            b.take(b.row == ref.row) if ref.row else b for b in records.blocks.values() if b.file == ref.file
        ]
        rows = (r for r in records.rows.values() if r.ref.file == ref.file and ref.row in (0, r.ref.row))
        matches = [*(record for block in blocks for record in readings_of(block)), *map(_row, rows)]
    if not matches:
        cure = "Name it as FILE:ROW, or by the id that `offsetledger export` shows in its record column."
        overruled = [row.ref for row in records.overruled_rows]
        overruled += (block.ref(0) for block in records.overruled_blocks if len(block) == 1)
        if name in (f"{ref.file}:{ref.row}" for ref in overruled):
            cure = (
                "It was corrected or withdrawn by hand. `offsetledger log` shows any replacement's "
                "entry: name that."
            )
        raise InputError(Problem("", f'No record in force is named "{name}".', cure))
    return matches


def readings_of(block: Block, clock: Clock | None = None) -> Iterator[Record]:
    text = clock.iso_text if clock else utc_text
    common = {**block.series._asdict(), "unit": block.unit, "method": block.method}
    positions = np.arange(len(block)) if block.position is None else block.position
    for index, (start, end, value) in enumerate(
        zip(block.start.tolist(), block.end.tolist(), block.value.tolist(), strict=True)
    ):
        fields = {
            **common,
            "start": text(start),
            "end": text(end) if end != start else "",
            "value": value.decode(),
            "reference": "" if block.reference is None else block.reference[index],
            "note": "" if block.note is None else block.note[index],
        }
        given = {name: field for name, field in fields.items() if field}
        yield Record(block.entry, int(positions[index]), "readings", given, block.ref(index))


def _row(row: Row) -> Record:
    return Record(row.entry, row.position, row.table, dict(row.fields), row.ref)
