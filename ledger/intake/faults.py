"""What is wrong with a file, and what it leaves open, gathered over all of its rows."""

from collections import Counter
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledger.errors import Problem
from ledger.intake.cells import Cells, Mask, RowNumbers, quoted, sorted_set

_CAUSES_PER_COLUMN = 12


class Unreadable(ValueError):
    """One cell's cause and cure. The caller knows its place."""

    def __init__(self, cause: str, cure: str = "") -> None:
        super().__init__(cause)
        self.cause, self.cure = cause, cure


class Faults:
    """Problems grouped by column and cause."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._found: dict[tuple[str, str], tuple[str, str, list[RowNumbers]]] = {}
        self._causes: Counter[str] = Counter()

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, rows: Any, column: str, cause: str, cure: str = "", example: str = "") -> None:
        """The first row's `example` takes the place of {} in the cause."""
        if not len(rows):
            return
        if (column, cause) not in self._found:
            if self.is_full(column):
                cause, cure, example = (
                    "further cells cannot be read.",
                    "Check that this is the right column.",
                    "",
                )
            self._causes[column] += 1
        text = cause.replace("{}", example, 1) if example else cause
        self._found.setdefault((column, cause), (text, cure, []))[2].append(np.asarray(rows, np.int32))

    def cells(
        self, bad: Mask, cells: Cells, rows: RowNumbers, column: str, cause: str, cure: str = ""
    ) -> None:
        if bad.any():
            self.add(rows[bad], column, cause, cure, quoted(cells[bad.argmax()]))

    def is_full(self, column: str) -> bool:
        return bool(column) and self._causes[column] >= _CAUSES_PER_COLUMN

    def problems(self) -> list[Problem]:
        problems = [
            Problem(self.file, cause, cure, tuple(sorted_set(np.concatenate(rows)).tolist()), column)
            for (column, _), (cause, cure, rows) in self._found.items()
        ]
        return sorted(problems, key=lambda problem: problem.rows[0])


class Choice:
    """A date order or decimal mark, narrowed by each cell that only some of the options can read."""

    def __init__(self, *options: str) -> None:
        self.options = options
        self.given = len(options) == 1
        self.mattered = False
        self.settled_by = 0  # a row
        self.spans: dict[str, tuple[int, int]] = {}  # of dates, by option
        self._doubts: dict[tuple[str, ...], tuple[int, str, str]] = {}
        self._used: set[str] = set()

    def weigh(
        self, read: Callable[[str], tuple[NDArray[Any], Mask]], cells: Cells, rows: RowNumbers, column: str
    ) -> str:
        """The option to read these cells by. `read` gives their values and which are readable."""
        self.mattered = True
        readings = {option: read(option) for option in self.options}
        readable = {option: int(good.sum()) for option, (_, good) in readings.items()}
        best = tuple(option for option in self.options if readable[option] == max(readable.values()))
        for loser in (option for option in self.options if option not in best):
            self.settled_by = int(rows[(readings[best[0]][1] & ~readings[loser][1]).argmax()])
        self.options = best
        for pair in combinations(best, 2):
            (one, one_good), (other, other_good) = (readings[option] for option in pair)
            if pair not in self._doubts and (differ := (one != other) & one_good & other_good).any():
                self._doubts[pair] = int(rows[differ.argmax()]), column, quoted(cells[differ.argmax()])
        self._used.add(best[0])
        return best[0]

    def doubt(self) -> tuple[int, str, str] | None:
        """The row, column and text of a cell that the remaining options read differently."""
        return min(
            (self._doubts[p] for p in combinations(self.options, 2) if p in self._doubts), default=None
        )

    def misled(self) -> bool:
        """Whether early rows were read by an option that later rows ruled out."""
        return bool(self._doubts) and not self._used <= set(self.options)

    def again(self) -> "Choice":
        choice = Choice(*self.options)
        choice.given, choice.settled_by = self.given, self.settled_by
        return choice

    def reason(self, key: str) -> str:
        if self.given:
            return f"as {key} says"
        return f"as row {self.settled_by} shows" if self.settled_by else "as the other rows suggest"
