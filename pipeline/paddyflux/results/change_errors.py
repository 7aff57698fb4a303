"""Which of the model's errors a scenario's interval holds, and how to say so."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from paddyflux.arrays import Doubles
from paddyflux.results.schema import drawn_inputs, settings_of, values_in_year
from paddyflux.results.settings import Settings
from paddyflux.results.wording import input_label
from paddyflux.uncertainty.calibration import Response
from paddyflux.uncertainty.calibration_intervals import relative_variance

# For a run without a calibration: the slopes within the experiments of India, China and Mississippi
# that docs/validation.md describes, CH4MOD's with its numbered patterns. A stored result works out
# its scenarios' intervals from these whenever it is read, so they stay as they are.
_UNCALIBRATED = {
    "ch4mod": Response(slope=0.3777168934, ci95=(0.1845494026, 0.5708843841), experiments=73),
    "ipcc2006": Response(slope=0.3461770630, ci95=(0.0499829202, 0.6423712058), experiments=71),
    "ipcc2019": Response(slope=0.3075437867, ci95=(0.0323731510, 0.5827144224), experiments=71),
}


@dataclass(frozen=True)
class ResponseError:
    """The error in how the model responds to a change, and where that figure comes from."""

    response: Response | None
    source: str = ""

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """A run that states no error of the model gets none in its response either."""
        calibration = settings.calibration
        if calibration is None and not (settings.bias or settings.residual):
            return cls(None)
        if calibration is not None and calibration.response is not None:
            borrowed = calibration.response.is_borrowed or calibration.kind == "general"
            source = "the general calibration" if borrowed else "the calibration"
            return cls(calibration.response, f"from the experiments of {source}")
        if calibration is not None and calibration.level and calibration.level.responses:
            return cls(None, "which is in the draws")
        if settings.model in _UNCALIBRATED:
            return cls(_UNCALIBRATED[settings.model], "from public field experiments")
        widest = max(_UNCALIBRATED, key=lambda model: np.ptp([1, *_UNCALIBRATED[model].ci95]))
        words = f"not measured for this model, and assumed as that of {widest}"
        return cls(_UNCALIBRATED[widest], words)


def level_variance(result: xr.Dataset, year_index: int, change: Doubles) -> Doubles:
    """By scope: the relative variance of the model's level where the change (kg) takes place.

    It is that of the scope's total, or more where the change lies in a few regions, whose
    residuals average out less. A calibration's factors are in the draws, and not counted here.
    """
    emission = values_in_year(result, "total_emission", year_index)
    residual = relative_variance(values_in_year(result, "variance_residual", year_index), emission)
    by_region = np.abs(change[:, 1:])
    apart = relative_variance((residual[:, 1:] * by_region**2).sum(axis=1), by_region.sum(axis=1))
    residual[:, 0] = np.maximum(residual[:, 0], apart)
    return residual + settings_of(result).bias ** 2


def interval_in_words(result: xr.Dataset, error: ResponseError, gases: list[str]) -> str:
    settings = settings_of(result)
    inputs = [label[0].lower() + label[1:] for label in map(input_label, drawn_inputs(result))]
    included = [f"the uncertainty of {', '.join(inputs)}"] if inputs else []
    left_out = ["the uncertainty of the adoption and of the GWP"]
    if settings.calibration or settings.bias or settings.residual:
        included.append("the model's error in the level of CH₄, which cancels in a percentage")
    else:
        left_out.insert(0, "any other error of the model, as this run states none")
    if error.source:
        included.append(f"its error in the response to a change, {error.source}")
    elif len(left_out) == 1:
        left_out.insert(0, "any error in how the model responds to the change")
    holds = "Nothing is drawn in this run, so the intervals have no width."
    if included:
        holds = (
            f"Each interval holds the middle 95 % of scenario minus baseline over "
            f"{settings.draws} shared draws. It includes {'; '.join(included)}."
        )
    others = " Only CH₄ has a model error."
    if settings.fertiliser_n2o:
        others = " The N₂O is the IPCC's direct emission from fertiliser, with its factors' ranges."
    elif len(gases) == 1:
        others = (
            " It is not net of N₂O, which drainage raises, because the inputs give no fertiliser "
            "nitrogen: add `nitrogen` to the recipe."
        )
    return (
        f"{holds} It does not include {', or '.join(left_out)}. CO₂-equivalent counts "
        f"{', '.join(gases)} from the field, and no other gas or source.{others}"
    )
