"""A project's records as of one entry, checked against what its protocol takes."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from ledger.errors import Problem, nearest, refuse_if_any
from ledger.records import Block, Row, Series
from ledger.state import Records
from ledger.units import dimension
from ledger.vocabulary import name_key
from verify.factors.book import FactorBook, table_problems
from verify.factors.factor import Factor
from verify.factors.sets import SETS
from verify.project import Project
from verify.protocols.protocol import Protocol
from verify.readings import Readings
from verify.stocks import STOCK_PARAMETERS, with_fuel_from_stocks

P = ParamSpec("P")
T = TypeVar("T")

_NEEDS_MATERIAL = {"fuel": "the fuel", "refrigerant": "the gas"}
_PROTOCOL_BLOCKS = ("stream", "displaced_fuel", "baseline", "landfill")
_PROTOCOL_OPTIONS = (
    "facility",
    "levied_fuels",
    "onsite_electricity_levied",
    "b6_factor",
    "boiler_efficiency",
)


class Case:
    """Raises InputError, with every problem, if the protocol cannot take these records.

    A ledger that is still being filled is not `complete`: what a later import may supply is not yet missed.
    """

    def __init__(self, records: Records, protocol: Protocol, complete: bool = True) -> None:
        self.size = records.size
        self.protocol = protocol
        self.project = Project(records.project.body["file"]["name"], records.project.body["settings"])
        self.clock = records.clock(records.timezone)
        self.files = list(records.files())
        self.evidence = list(records.evidence.values())
        self.tables: dict[str, list[Row]] = defaultdict(list)
        for row in records.rows.values():
            self.tables[row.table].append(row)
        self.own_factors = [Factor.of(row) for row in self.tables["factors"]]
        sets = [
            [Factor.of(row, name) for row in records.built_in.get(name, {}).values()]
            for name in reversed(self.project.factor_sets)
        ]
        self.factors = FactorBook([self.own_factors, *sets])
        self.remembered: dict[Hashable, Any] = {}

        counted: list[Block] = []
        checking: list[Block] = []
        self.excluded: list[Block] = []
        misplaced: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        for block in records.blocks.values():
            series = self.with_source(block.series)
            if self._is_excluded(series):
                self.excluded.append(block)
            elif fault := self._fault(series):
                misplaced[block.file, *fault] += block.row.tolist()
            else:
                into = checking if series.meter in self.project.check_meters else counted
                into.append(block if series == block.series else replace(block, series=series))
        refuse_if_any(
            [
                *self.project.problems(),
                *self._setting_problems(),
                *table_problems(self.own_factors),
                *(Problem(*key, rows=tuple(sorted(set(rows)))) for key, rows in misplaced.items()),
            ]
        )
        self.blanks = [blank._replace(series=self.with_source(blank.series)) for blank in records.blanks()]
        self.readings = Readings(
            with_fuel_from_stocks(counted, self.clock) if complete else counted, self.clock
        )
        self.check_readings = Readings(checking, self.clock)
        refuse_if_any([*self._reading_problems(counted), *protocol.problems(self)])
        if complete:
            refuse_if_any(self._check_meter_problems())

    def has(self, parameter: str, source: str | None = None) -> bool:
        return bool(self.readings.series(parameter, source))

    def with_source(self, series: Series) -> Series:
        """Fills in the source where the protocol leaves no choice, and drops one that it does not use."""
        inputs = [one for one in self.protocol.inputs if one.parameter == _as_input(series.parameter)]
        sources = [source for one in inputs for source in one.sources]
        if inputs and not sources and series.source in self.protocol.sources:
            return series._replace(source="")
        return series._replace(source=sources[0]) if len(sources) == 1 and not series.source else series

    def _is_excluded(self, series: Series) -> bool:
        protocol = self.protocol
        if protocol.input_for(_as_input(series.parameter), series.source):
            return False
        if series.source:
            return series.source in protocol.excluded
        return series.parameter in (*protocol.ignored, "production", "temperature")

    def _fault(self, series: Series) -> tuple[str, str] | None:
        protocol, parameter = self.protocol, _as_input(series.parameter)
        if protocol.input_for(parameter, series.source):
            if parameter in _NEEDS_MATERIAL and not series.material:
                return (
                    f"{series} has no material.",
                    f"Name {_NEEDS_MATERIAL[parameter]} in the material column.",
                )
            return None
        inputs = [one for one in protocol.inputs if one.parameter == parameter]
        if not inputs:
            cure = f"It takes: {', '.join(dict.fromkeys(one.parameter for one in protocol.inputs))}."
            return f"the {protocol.id} protocol does not take {series.parameter}.", cure
        sources = ", ".join(source for one in inputs for source in one.sources)
        cause = f'cannot have the source "{series.source}"' if series.source else "needs a source"
        cure = f"Give one of {sources} in the source column." if sources else "Leave source empty."
        return f"under the {protocol.id} protocol, {series.parameter} {cause}.", cure

    def _setting_problems(self) -> Iterator[Problem]:
        project, protocol = self.project, self.protocol
        for name in project.factor_sets:
            if name not in SETS:
                yield project.problem(f'the factor set "{name}" is unknown.', nearest(name, SETS))
        given = [*project.settings, *project.settings.get("options", {})]
        for key in given:
            if key in (*_PROTOCOL_BLOCKS, *_PROTOCOL_OPTIONS) and key not in protocol.blocks:
                yield project.problem(f'the {protocol.id} protocol has no use for "{key}".', "Remove it.")
        deniable = {"recs"}.union(
            *(one.nil_keys(source) for one in protocol.inputs for source in one.sources or ("",))
        )
        for key in project.settings.get("nil", {}):
            if name_key(key) not in map(name_key, deniable):
                yield project.problem(f'unknown key "{key}" in nil.', nearest(key, deniable))
        for period in project.periods:
            for source in period.by_source.keys() - protocol.sources.keys():
                yield project.problem(
                    f'asserted_by_source names "{source}".', nearest(source, protocol.sources)
                )

    def _reading_problems(self, counted: list[Block]) -> Iterator[Problem]:
        metered = {block.series for block in counted if block.series.parameter == "fuel"}
        for block in counted:
            if block.series.parameter == "fuel_stock" and block.series._replace(parameter="fuel") in metered:
                cause = (
                    f"{block.series.material} of {block.series.source} is given both as fuel and as stocks."
                )
                cure = "It would count twice. Give one of them, or name each tank in the meter column."
                yield Problem(block.file, cause, cure, (int(block.row[0]),))
        production = [block for block in counted if block.series.parameter.endswith("production")]
        kinds = {b.unit if "other" in dimension(b.unit) else dimension(b.unit): b for b in production}
        if len(kinds) > 1:
            units = " and ".join(f"{block.unit} ({block.ref(0)})" for block in kinds.values())
            yield Problem(
                production[0].file, f"production is in {units}.", "Give all production in one unit."
            )

    def _check_meter_problems(self) -> Iterator[Problem]:
        meters = {series.meter for series in self.readings.blocks}
        for series in self.check_readings.blocks:
            if (checked := self.project.check_meters[series.meter]) not in meters:
                cause = f'check meter "{series.meter}" checks "{checked}", which has no readings.'
                yield self.project.problem(cause, "A check meter is never counted: name the meter that is.")


def per_case(function: Callable[Concatenate[Case, P], T]) -> Callable[Concatenate[Case, P], T]:
    """Remembers a pure function's answers for as long as the case lives."""

    @wraps(function)
    def remembering(case: Case, /, *args: P.args, **kwargs: P.kwargs) -> T:
        key = function, args, tuple(kwargs.items())
        if key not in case.remembered:
            case.remembered[key] = function(case, *args, **kwargs)
        return cast(T, case.remembered[key])

    return remembering


def _as_input(parameter: str) -> str:
    return "fuel" if parameter in STOCK_PARAMETERS else parameter
