"""A calibration's evidence and caveats in sentences, for the terminal and the report."""

from paddyflux.uncertainty.calibration import Calibration, Interval, Response
from paddyflux.uncertainty.level import Level

_FEWEST_SITES_FOR_A_TEST = 5


def describe(calibration: Calibration) -> list[str]:
    return [*evidence(calibration), *calibration.notes]


def evidence(calibration: Calibration) -> list[str]:
    if calibration.level is not None:
        return _of_level(calibration, calibration.level)
    low, high = calibration.residuals.field_ratio95
    common = (
        f"Measured ÷ estimated is {calibration.factor:.2f} {_span(calibration.factor_ci95)}, by "
        f"{calibration.description}."
    )
    if calibration.class_factors:
        common += (
            " That serves only water classes without a factor of their own, so a total moves by "
            "another ratio."
        )
    return [
        common,
        *(
            f"The water class {name} has its own factor, {factor.value:.2f} {_span(factor.ci95)}."
            for name, factor in calibration.class_factors.items()
        ),
        *_change_of_water(calibration),
        *_held_out(calibration),
        f"One season at a new site falls between {low:.2f} and {high:.2f} times its calibrated "
        "estimate, 95 times in 100.",
        *_response(calibration.response),
    ]


def _of_level(calibration: Calibration, level: Level) -> list[str]:
    held_out, is_general = calibration.held_out, calibration.kind == "general"
    subject = "The model is corrected by" if calibration.corrects_model else "The model has"
    sites = "one public site" if is_general else "one of the user's sites"
    test = (
        f"Leaving out {sites} at a time, the bias is {held_out.bias:+z.0%}, and the 95 % intervals "
        f"cover {held_out.coverage95:.0%} of its seasons. That is a test of the level: a single "
        "field is predicted only roughly."
    )
    if calibration.sites < _FEWEST_SITES_FOR_A_TEST:
        test = "So few sites are no test of it."
    return [
        f"{subject} {calibration.description}.",
        test,
        f"Farms are assumed to differ from research plots by {level.plots_sigma:.0%} (one "
        "standard deviation), in one direction everywhere. More sites do not narrow that.",
        *_response(calibration.response),
    ]


def _change_of_water(calibration: Calibration) -> list[str]:
    if len(calibration.class_factors) < 2:
        return []
    values = [factor.value for factor in calibration.class_factors.values()]
    return [
        f"These factors differ {max(values) / min(values):.1f}-fold, and a scenario that changes "
        "the water changes the factor too. If the classes were measured at different sites, that "
        "part of its effect may be a difference between the sites."
    ]


def _held_out(calibration: Calibration) -> list[str]:
    held_out = calibration.held_out
    coverage = f"the 95 % intervals cover {held_out.coverage95:.0%} of the seasons"
    if calibration.kind == "general":
        return [f"Leaving out one whole set at a time, {coverage}."]
    lines = [
        f"Leaving out one site at a time, the bias is {held_out.bias:+z.0%} (uncalibrated: "
        f"{held_out.raw_bias:+z.0%}), and {coverage}."
    ]
    if held_out.nse is not None and held_out.nse_of_mean is not None:
        lines.append(
            f"The Nash–Sutcliffe efficiency on those seasons is {held_out.nse:z.2f}, where 1 is "
            f"perfect; the plain mean of the other sites has {held_out.nse_of_mean:z.2f}."
        )
        if held_out.nse <= held_out.nse_of_mean:
            lines[-1] += " So the model tells single fields apart no better than that mean does."
    return lines


def _response(response: Response | None) -> list[str]:
    if response is None:
        return []
    if response.is_borrowed:
        return [
            "The cases' experiments tell too little of the response to a change of practice, so "
            "scenarios take its error from the general calibration."
        ]
    return [
        f"Within {response.experiments} experiments, measured differences are "
        f"{response.slope:.2f} {_span(response.ci95)} times the calibrated ones."
    ]


def _span(interval: Interval) -> str:
    return f"(95 %: {interval[0]:.2f} to {interval[1]:.2f})"
