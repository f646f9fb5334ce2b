"""Biomass batches against their storage limits, gathered by limit so that any number of them fits."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from ledger.clock import DAY, HOUR
from verify.calculation import Calculation
from verify.protocols.batches import Batch, Limit, batches, lots
from verify.report.page_figures import brief

_COLUMNS = 50  # up to the limit; the scale ends at twice that
_SHOWN = 12
# Only to place a mark. Which side of the limit it falls on is the rule's decision.
_SECONDS = {"hours": HOUR, "days": DAY, "months": 2_629_800}


class Store(NamedTuple):
    name: str
    limit: Limit | None
    within: int
    over: int
    longest: str
    marks: list[tuple[int, bool]]  # a position in percent, and whether it is over the limit


class Storage(NamedTuple):
    stores: list[Store]
    late: list[tuple[Batch, str]]  # the first of those over their limit, with the time stored
    more_late: int
    unburned: int


def storage(calculation: Calculation) -> Storage | None:
    case = calculation.case
    if "batches" not in case.protocol.tables or not case.tables["batches"]:
        return None
    groups: dict[tuple[str, Limit | None], list[Batch]] = defaultdict(list)
    for window in calculation.windows:
        for own in lots(case, window).values():
            for batch in own:
                groups[batch.row.fields["storage_class"], batch.limit].append(batch)
    stores, late = [], []
    for (name, limit), own in sorted(groups.items(), key=lambda item: (item[0][0], _length(item[0][1]))):
        over = [batch for batch in own if batch.overstored]
        stays = [_stay(batch) for batch in own]
        marks = set()
        if length := _length(limit):
            columns = {(s * _COLUMNS // length, b.overstored) for s, b in zip(stays, own, strict=True)}
            marks = {
                (min(max(at, _COLUMNS + 2), 2 * _COLUMNS) if beyond else min(at, _COLUMNS), beyond)
                for at, beyond in columns
            }
        longest = _stored(own[stays.index(max(stays))])
        stores.append(Store(name, limit, len(own) - len(over), len(over), longest, sorted(marks)))
        late += over
    first = sorted(late, key=lambda batch: batch.burned or 0)[:_SHOWN]
    unburned = sum(batch.burned is None for batch in batches(case))
    return Storage(stores, [(batch, _stored(batch)) for batch in first], len(late) - len(first), unburned)


def _length(limit: Limit | None) -> int:
    return limit.length * _SECONDS[limit.unit] if limit else 0


def _stay(batch: Batch) -> int:
    return 0 if batch.burned is None else max(batch.burned - batch.received, 0)


def _stored(batch: Batch) -> str:
    """In the limit's own terms. Bare dates count 24 hours a day."""
    days = (batch.clock.day(batch.received + _stay(batch)) - batch.clock.day(batch.received)).days
    if batch.limit is None or batch.limit.unit != "hours":
        return f"{days:,} day{'s' * (days != 1)}"
    timed = any("T" in batch.row.fields[name] for name in ("received", "burned"))
    return f"{brief(round(Fraction(_stay(batch), HOUR), 2) if timed else days * 24)} hours"
