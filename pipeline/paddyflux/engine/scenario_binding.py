"""From a scenario file's names to one store's positions, refusing what the store does not have."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux import limits
from paddyflux.core.names import key
from paddyflux.core.notes import Notes
from paddyflux.core.quantities import CATEGORIES, QUANTITIES, WEATHER, require_possible
from paddyflux.core.rows import ROW_DIMS, can_place, labels
from paddyflux.core.units import convert
from paddyflux.core.water import (
    IPCC_CLASSES,
    IRRIGATED,
    MEMBERS,
    DatedRegime,
    known_regimes,
    warn_of_missed_drainage,
)
from paddyflux.engine.derived_inputs import FALLOW_STAYS
from paddyflux.engine.scenario_edits import (
    ClassEdit,
    Edit,
    Line,
    NumberEdit,
    Warming,
    WeatherEdit,
)
from paddyflux.engine.scenario_file import FORMAT_VERSION, ChangeEntry, Reach, ScenarioEntry
from paddyflux.engine.scenarios import AreaChange, Change, Mitigation, Selection
from paddyflux.errors import InputError, unknown, warn
from paddyflux.models.base import Model
from paddyflux.results.gwp import Gwp

_MOST_KELVIN = 15
_AGGREGATE, _DRAINED = "irrigated", ("single_drainage", "multiple_drainage")
_CALENDAR = ("transplant_day", "season_days")
# What every model takes an input to be when the store lacks it.
_DEFAULTS = {
    "variety": 1,
    "straw_returned": 0,
    "organic_matter": 0,
    "compost": 0,
    "green_manure": 0,
}
# Amendments that the IPCC methods work out from another input, where the store has only that.
_TAKEN_FROM = {
    "straw_short": "residue",
    "straw_long": "residue",
    "farmyard_manure": "organic_matter",
}


class Binder:
    """Turns the entries of one file into scenarios for one store and model."""

    def __init__(
        self,
        store: xr.Dataset,
        model: Model,
        regimes_of_file: Mapping[str, DatedRegime],
        source: str,
    ) -> None:
        self.store, self.model, self.source = store, model, source
        self.regimes_of_file = regimes_of_file
        stored = Notes.of(store).dated_regimes
        for name, regime in regimes_of_file.items():
            if stored.get(name, regime) != regime:
                raise InputError(
                    f"{source}: the store has another water regime named {name!r}. Rename this one."
                )
        try:
            self.regimes = known_regimes({**stored, **regimes_of_file})
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        limits.require_at_most(f"{source}: water regimes", len(self.regimes), limits.MAX_REGIMES)

    def scenario(self, entry: ScenarioEntry, gwp: Gwp) -> Mitigation:
        name = f"{self.source}, scenario {entry.name!r}"
        whole = self._selection(entry, name)
        changes, area_changes = [], []
        for number, change in enumerate(entry.change, 1):
            place = f"{name}, change {number}"
            if change.input not in QUANTITIES | CATEGORIES:
                raise unknown("input", change.input, [*QUANTITIES, *CATEGORIES], place)
            where = self._selection(change, place)
            area = self._selected_area(whole, where)
            hectares = np.asarray(np.nansum(area.values, axis=(1, 2), dtype=np.float64))
            if not hectares.any():
                warn(f"{place}: no rice grows where and when it applies.")
            if change.input == "area":
                area_changes.append(AreaChange(where, _area_factor(change, hectares, place)))
                continue
            is_category = change.input in CATEGORIES
            edits = self._classes(change, place) if is_category else self._number(change, place)
            changes.append(Change(where, tuple((change.adoption * s, edit) for s, edit in edits)))
            if change.input == "water_pattern":
                for edit in _class_edits(changes[-1]):
                    self._warn_of_missed_drainage(edit.target, area, place)
                    self._explain_aggregate(edit, area, place)
                self._warn_of_flooding(_class_edits(changes[-1]), area, place)
                self._warn_of_members_left(_class_edits(changes[-1])[0], area, place)
            if not self._has_effect(change.input, [edit for _, edit in edits]):
                warn(
                    f"{place}: {self.model.name} does not use {change.input}, so it has no effect."
                )
        self._warn_of_fixed_fallow(entry, name)
        targets = {e.target for c in changes for e in _class_edits(c)}
        description = {
            "format": FORMAT_VERSION,
            "description": "",
            **entry.model_dump(mode="json", by_alias=True, exclude_defaults=True),
            "water_regimes": {
                n: r.model_dump(mode="json")
                for n, r in self.regimes_of_file.items()
                if n in targets
            },
            "gwp": gwp.name,
        }
        return Mitigation(
            entry.name, whole, entry.adoption, tuple(changes), tuple(area_changes), description
        )

    def rewatered(self, scenario: Mitigation) -> NDArray[np.float64]:
        """By cell, the irrigated hectares that the scenario's changes of water select."""
        hectares = np.zeros(self.store.sizes["cell"])
        for change in scenario.water_alone().changes:
            taken = filter(_class_edits(change)[0].takes, self.regimes.values())
            names = [regime.name for regime in taken if regime.ipcc_class in IRRIGATED]
            hectares += self._hectares(names, self._selected_area(scenario.where, change.where))
        return hectares

    def _hectares(self, regimes: Sequence[str], area: xr.Variable) -> NDArray[np.float64]:
        """By cell, the part of `area` that is under these water regimes, as a mean of the years."""
        stored = labels(self.store, "water_pattern_class") if "water_pattern" in self.store else ()
        if not (present := [name for name in stored if name in regimes]):
            return np.zeros(self.store.sizes["cell"])
        shares = self.store["water_pattern"].sel(water_pattern_class=present)
        share = shares.sum("water_pattern_class").variable.compute(scheduler="threads")
        by_cell = (area * share).sum(["year", "season"]).values.astype(np.float64)
        return by_cell / self.store.sizes["year"]

    def _warn_of_flooding(self, edits: Sequence[ClassEdit], area: xr.Variable, place: str) -> None:
        """Say where a change irrigates rice that was not, or brings water to upland rice."""
        targets = {self.regimes[edit.target].ipcc_class for edit in edits}
        flooded = [name for name in IPCC_CLASSES if name not in IRRIGATED]
        if not targets & {*IRRIGATED}:
            flooded = ["upland"] if targets != {"upland"} else []
        taken = (name for name in flooded if edits[0].takes(self.regimes[name]))
        by_class = {name: self._hectares([name], area).sum() for name in taken}
        if not (hectares := sum(by_class.values())):
            return
        kinds = ", ".join(name for name, of_class in by_class.items() if of_class)
        remedy = ' To leave them as they are, add from = "continuously_flooded".'
        warn(
            f"{place}: {hectares:,.0f} ha of the rice that it applies to are not irrigated "
            f"({kinds}). It floods them as {' or '.join(edit.target for edit in edits)}, which can "
            f"raise their methane.{remedy if edits[0].only is None else ''}"
        )

    def _warn_of_members_left(self, edit: ClassEdit, area: xr.Variable, place: str) -> None:
        """An aggregate class in `from` is rice of unknown regime, and not all its finer classes."""
        for aggregate in sorted(MEMBERS.keys() & {*(edit.only or ())}):
            left = [
                name
                for name, regime in self.regimes.items()
                if regime.ipcc_class in MEMBERS[aggregate] and not edit.takes(regime)
            ]
            if hectares := self._hectares(left, area).sum():
                warn(
                    f"{place}: `{aggregate}` is only the rice whose finer class is not known, so "
                    f"{hectares:,.0f} ha of those classes stay as they are. To change them too, "
                    f"write from = {json.dumps([aggregate, *MEMBERS[aggregate]])}."
                )

    def _has_effect(self, name: str, edits: Sequence[Edit]) -> bool:
        if self.model.borrows_n2o and name in ("nitrogen", "water_pattern"):
            return True
        if name == "water_pattern":
            # Even a model that tells no irrigated regime from another scales the other classes.
            targets = [self.regimes[e.target] for e in edits if isinstance(e, ClassEdit)]
            leaves = any(target.ipcc_class not in IRRIGATED for target in targets)
            if leaves or name in self.model.inputs_on(self.store):
                return True
        return name in self.model.reads(self.store)

    def _explain_aggregate(self, edit: ClassEdit, area: xr.Variable, place: str) -> None:
        """Say why draining rice of the aggregate class `irrigated` gains little, or nothing."""
        target = self.regimes[edit.target].ipcc_class
        if target not in _DRAINED or not (hectares := self._hectares([_AGGREGATE], area).sum()):
            return
        opening = f"{place}: {hectares:,.0f} ha are in the aggregate class `{_AGGREGATE}`"
        remedy = "Split it into continuously flooded and drained rice in the recipe."
        if edit.only is None or _AGGREGATE in edit.only:
            warn(f"{opening}. {self.model.aggregate_in_words(target)} {remedy}")
        else:
            warn(
                f"{opening}, and stay as they are, because the inputs do not say which of them "
                f"are {' or '.join(sorted(edit.only))}. {remedy}"
            )

    def _warn_of_fixed_fallow(self, entry: ScenarioEntry, place: str) -> None:
        """Only a shift of every season's transplanting by the same days keeps the fallow right."""
        changed = {change.input for change in entry.change}
        reads_fallow = "fallow_days" in self.store and "fallow_days" in self.model.reads(self.store)
        is_uneven = any(
            change.input == "transplant_day"
            and (change.add is None or change.seasons or entry.seasons)
            for change in entry.change
        )
        moves_harvests = "season_days" in changed or (is_uneven and self.store.sizes["season"] > 1)
        if reads_fallow and moves_harvests and "fallow_days" not in changed:
            warn(f"{place} changes the calendar. {FALLOW_STAYS}")

    def _selection(self, reach: Reach, place: str) -> Selection:
        divisions = [
            str(name).removeprefix("division_")
            for name in self.store.variables
            if f"{name}_label" in self.store.variables
        ]
        asked: list[tuple[str, str, str, Sequence[object] | None]] = [
            ("region", "region", "cell_region", reach.regions),
            ("season", "season", "season_index", reach.seasons),
            ("year", "year", "year_index", reach.years),
        ]
        for name, members in reach.divisions.items():
            if name not in divisions:
                raise unknown("division", name, divisions, place)
            asked.append((name, f"division_{name}_label", f"division_{name}", members))
        return Selection(
            {
                variable: _positions(kind, names, labels(self.store, label), place)
                for kind, label, variable, names in asked
                if names is not None
            }
        )

    @cached_property
    def _area(self) -> xr.Dataset:
        """The area, and all that a selection can ask about."""
        store = self.store
        names = [n for n in store.data_vars if f"{n}_label" in store.variables or n in _CALENDAR]
        variables = {name: store.variables[name] for name in ["area", "cell_region", *names]}
        for dim in ("year", "season"):
            variables[f"{dim}_index"] = xr.Variable(dim, np.arange(store.sizes[dim]))
        return xr.Dataset(variables).compute(scheduler="threads")

    def _selected_area(self, *selections: Selection) -> xr.Variable:
        """By year, season and cell, the area that all the selections hold."""
        area = self._area.variables["area"]
        for selection in selections:
            for name, allowed in selection.allowed.items():
                area = area * self._area[name].isin(allowed).variable
        return self._by_row(area)

    def _by_row(self, variable: xr.Variable) -> xr.Variable:
        return variable.set_dims({dim: self.store.sizes[dim] for dim in ROW_DIMS})

    def _warn_of_missed_drainage(self, name: str, area: xr.Variable, place: str) -> None:
        if (dated := self.regimes[name].dated) is None:
            return
        if not can_place(dated.schedule, self.store):
            dated.warn_if_too_short(name, place)
            return
        calendar = (self._area.variables.get(each, xr.Variable((), 1)) for each in _CALENDAR)
        transplanting, days = (self._by_row(variable).values for variable in calendar)
        hectares = area.values / self.store.sizes["year"]
        warn_of_missed_drainage(name, dated.schedule, transplanting, days, hectares, place)

    def _number(self, change: ChangeEntry, place: str) -> list[tuple[float, Edit]]:
        name, line = change.input, _line(change, place)
        if name == "temperature":
            if change.add is None or change.within:
                raise InputError(f"{place}: temperature is changed by add alone, as in add = 2.")
            if abs(line.shift) > _MOST_KELVIN:
                raise InputError(
                    f"{place}: add is {line.shift:g} K, but must be within {_MOST_KELVIN} K either "
                    "way. Give the change, not the new temperature."
                )
            return [(1, Warming(line.shift))]
        default: float | None = _DEFAULTS.get(name)
        if name in _TAKEN_FROM and name not in self.store:
            kin = [other for other, source in _TAKEN_FROM.items() if source == _TAKEN_FROM[name]]
            if _TAKEN_FROM[name] in self.store and not any(other in self.store for other in kin):
                instead = "straw_returned" if "straw" in name else "organic_matter"
                raise InputError(f"{place}: the store has no {name}. Change {instead} instead.")
            default = 0
        needs_baseline = change.set is None and default is None
        if name not in self.store and (needs_baseline or name in WEATHER):
            raise InputError(
                f"{place}: the store has no {name} to change. Add it to the recipe and prepare "
                "again."
            )
        if change.set is not None:
            require_possible(name, line.shift, place)
        edit = WeatherEdit(name, line) if name in WEATHER else NumberEdit(name, line, default or 0)
        return [(1, edit)]

    def _classes(self, change: ChangeEntry, place: str) -> list[tuple[float, Edit]]:
        name = change.input
        if change.set is None or change.unit or change.within:
            raise InputError(
                f"{place}: {name} is a category. Give its new class as set, without scale, add, "
                "unit or within."
            )
        target = f"{change.set:g}" if isinstance(change.set, float) else change.set
        shares = {target: 1.0} if isinstance(target, str) else target
        if abs((total := sum(shares.values())) - 1) > 0.011:
            raise InputError(f"{place}: the shares in set add up to {total:g}. Make that 1.")
        is_water = name == "water_pattern"
        valid = list(self.regimes if is_water else CATEGORIES[name])
        kind = "water regime" if is_water else f"class of {name}"
        only = None
        if change.only:
            only = frozenset(valid[k] for k in _positions(kind, change.only, valid, place))
            if name not in self.store:
                raise InputError(f"{place}: the store has no {name}, so remove `from`.")
        defined = self.regimes_of_file if is_water else {}
        targets = [valid[k] for k in _positions(kind, shares, valid, place)]
        return [
            (share / total, ClassEdit(name, to, only, defined.get(to)))
            for to, share in zip(targets, shares.values(), strict=True)
        ]


def _class_edits(change: Change) -> list[ClassEdit]:
    return [edit for _, edit in change.edits if isinstance(edit, ClassEdit)]


def _positions(kind: str, names: Iterable[Any], valid: Sequence[str], place: str) -> list[int]:
    known = {key(label): k for k, label in enumerate(valid)}
    known |= {label: k for k, label in enumerate(valid)}
    positions = [known.get(str(name), known.get(key(name))) for name in names]
    for name, position in zip(names, positions, strict=True):
        if position is None:
            raise unknown(kind, name, valid, place)
    return [position for position in positions if position is not None]


def _line(change: ChangeEntry, place: str) -> Line:
    """A change to a number, in the input's internal unit."""
    if change.only or isinstance(change.set, str | dict):
        raise InputError(
            f"{place}: {change.input} is a number. Give set, scale or add a number without quotes, "
            "and no `from`."
        )
    unit = QUANTITIES[change.input].unit

    def internal(value: float) -> float:
        return convert(value, change.unit or unit, unit, place)

    low, high = map(internal, change.within or (-np.inf, np.inf))
    if change.set is not None:
        return Line(0, internal(change.set), (low, high))
    if change.add is not None:
        return Line(1, internal(change.add) - internal(0), (low, high))
    return Line(change.scale or 0, 0, (low, high))


def _area_factor(
    change: ChangeEntry, hectares: NDArray[np.float64], place: str
) -> NDArray[np.float64]:
    """Hectares that are set or added are those of the whole selection, shared out in proportion."""
    after = _line(change, place)(hectares)
    require_possible("area", after[hectares > 0] if change.scale is None else 0, place)
    ratio = np.divide(after, hectares, out=np.ones(hectares.shape), where=hectares > 0)
    return 1 + change.adoption * (ratio - 1)
