"""Apply a level by place to rows: their factors, each draw's error, and a field's interval."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.rows import Rows
from paddyflux.core.sphere import unit_vectors
from paddyflux.models.base import Batch, Model
from paddyflux.uncertainty.calibration import Z95, Calibration
from paddyflux.uncertainty.calibration_file import required_general
from paddyflux.uncertainty.groups import Ids
from paddyflux.uncertainty.level import SAME_SITE_KM, Level, Sites
from paddyflux.uncertainty.level_draws import (
    NOWHERE,
    LevelOnLattice,
    boxes_of,
    centres_of,
    nearest_knots,
)


def stand_in_box(model: Model, level: Level, section: str = "under [models.{}]") -> tuple[int, str]:
    """Where rice without coordinates is taken to be, and that in words."""
    if model.place is not None:
        where = "the level at {:g}° N {:g}° E, which the model's settings give"
        return int(boxes_of(*model.place)), where.format(*model.place)
    remedy = f"Give lat and lon in columns of those names, or set both {section.format(model.name)}"
    if own := tuple(study for study in level.studies if study.is_own):
        sites = Sites.of(own)
        positions = unit_vectors(sites.lat, sites.lon)
        middle = np.argmax(positions @ positions.mean(axis=0))
        lat, lon = sites.lat[middle], sites.lon[middle]
        where = f"the level at {lat:.2f}° N {lon:.2f}° E, the most central of your own sites"
        return int(boxes_of(lat, lon)), f"{where}. {remedy}"
    return NOWHERE, f"the world's level, with the whole spread between places. {remedy}"


def doubt_of_places(rows: Rows, model: Model, calibration: Calibration | None) -> str | None:
    """What to tell of single fields that have no coordinates, where the level goes by place."""
    level = calibration.level if calibration else own_level(model)
    unplaced = np.count_nonzero(boxes_of(*rows.places()) == NOWHERE)
    if level is None or not unplaced:
        return None
    where = stand_in_box(model, level, "in the mapping's [settings.{}]")[1]
    return f"{unplaced} of the {len(rows)} cases have no coordinates, so they take {where}."


def doubt_of_independence(rows: Rows, model: Model) -> str | None:
    """What to tell of measured seasons from which the model may have learned its level."""
    if (level := own_level(model)) is None:
        return None
    km = Sites.of(level.studies).distances_km(*rows.places()).min(axis=1)
    if not (seen := np.count_nonzero(km <= SAME_SITE_KM)):
        return None
    return (
        f"{seen} of the {len(rows)} cases lie at a site from which {model.name} learned its level, "
        "so they are no independent test of it."
    )


def own_level(model: Model) -> Level | None:
    """The public level of a model that is made of responses."""
    return None if model.responses is None else required_general(model.name).level


def boxes_of_rows(rows: Rows, model: Model, level: Level) -> Ids:
    boxes = boxes_of(*rows.places())
    if (unplaced := boxes == NOWHERE).any():
        boxes[unplaced] = stand_in_box(model, level)[0]
    return boxes


def with_levels(
    rows: Rows, model: Model, calibration: Calibration | None, knots: tuple[int, ...] = ()
) -> Rows:
    """The rows with what they need of a level by place, if the model or calibration has one.

    `own_level` multiplies the responses of a model that is made of them, and gives its raw flux.
    `level_factor` turns a raw flux into a calibrated one.
    """
    if "own_level" in rows or "level_factor" in rows or not len(rows):
        return rows
    columns: dict[str, NDArray[Any]] = {}
    if public := own_level(model):
        own_boxes = boxes_of_rows(rows, model, public)
        columns["own_level"] = LevelOnLattice.of(public, knots).moments(own_boxes)[0]
    if calibration is None or calibration.level is None:
        return rows.changed(columns) if columns else rows

    boxes = boxes_of_rows(rows, model, calibration.level)
    lattice = LevelOnLattice.of(calibration.level, knots)
    level, variance = lattice.moments(boxes)
    in_raw_flux = columns["own_level"] if columns else model.regional_factor(rows)
    distinct, of_row = np.unique(boxes, return_inverse=True)
    nearest_km = lattice.posterior.sites.distances_km(*centres_of(distinct)).min(axis=1)
    columns |= {
        "level_factor": level / in_raw_flux,
        "level_variance": variance,
        "is_far": (nearest_km > calibration.reach.far_km)[of_row],
    }
    if knots:
        columns["level_knot"] = nearest_knots(knots, boxes)
    return rows.changed(columns)


def level_errors(lattice: LevelOnLattice, model: Model, batch: Batch) -> NDArray[np.float32]:
    """(rows, draws): what each draw's level and responses multiply the calibrated flux by."""
    at_knots, shifts = lattice.errors(batch.draws)
    errors = at_knots[batch.rows["level_knot"]]
    if model.responses is not None:
        errors += model.response_error(batch, shifts)
    return np.exp(errors, out=errors)


def field_ratios(level: Level, variance: Doubles) -> Doubles:
    """(places, 2): where one season at a new site falls, as a multiple of the expected flux.

    `variance` is that of ln level at each place. The seasons of a study have its level as their
    mean, which puts their median exp(σ²/2) below it.
    """
    median = np.exp(-(variance + level.season**2) / 2) / level.mean_ratio
    sigma = np.sqrt(variance + level.variance_of_a_season)
    return median[:, None] * np.exp(np.outer(sigma, [-Z95, Z95]))
