"""The soil: decomposition, redox potential and production (Huang et al. 1998, 2004)."""

import math

from paddyflux_kernels.ch4mod.water import DAYCENT_DRAINED, DAYCENT_FLOODED, DRAINED, FLOODED
from paddyflux_kernels.jit import inline

EASY_DECAY = 0.027  # d⁻¹
STRUCTURAL_DECAY = 0.003  # d⁻¹
METHANE_PER_SUBSTRATE = 0.27  # g CH₄ per g of carbohydrate
TEXTURE_WITHOUT_SAND, TEXTURE_PER_SAND = 0.325, 0.0225

FLOODED_WATER = 0.636  # volumetric water contents
INTERMITTENT_WATER = 0.515
DRY_WATER = 0.2
DRYING_RATE = 0.123  # d⁻¹

OXIDISED_MV = 250.0
REDUCED_MV = -250.0
INTERMITTENT_MV = -20.0
FULL_PRODUCTION_MV = -150.0
DRAINED_OXIDATION = 0.098 * 1.23  # d⁻¹
INTERMITTENT_OXIDATION = 0.13 * 1.23  # d⁻¹

DAYCENT_OXIDISED_MV = 300.0
DAYCENT_REDUCTION = 0.16  # d⁻¹
DAYCENT_OXIDATION = 0.16 * 0.93  # d⁻¹


@inline()
def soil_temperature(air_c: float) -> float:
    """Ts = 4.4 + 0.76 Ta, °C."""
    return 4.4 + 0.76 * air_c


@inline()
def temperature_index(soil_c: float) -> float:
    """TI: a Q10 of 3, reaching 1 at 30 °C."""
    return 3.0 ** ((min(soil_c, 30.0) - 30) / 10)


@inline()
def texture_index(sand_percent: float) -> float:
    """SI = 0.325 + 0.0225 S: 1 at 30 % sand."""
    return TEXTURE_WITHOUT_SAND + TEXTURE_PER_SAND * sand_percent


@inline()
def moisture_index(water_content: float) -> float:
    """Effect of the volumetric water content θ on decomposition, 0.49 exp(3.88 θ − 5.4 θ²)."""
    return 0.49 * math.exp(3.88 * water_content - 5.4 * water_content**2)


@inline()
def next_water_content(stage: int, water_content: float) -> float:
    """θ after a day in `stage`."""
    if stage in (FLOODED, DAYCENT_FLOODED):
        return FLOODED_WATER
    if stage in (DRAINED, DAYCENT_DRAINED):
        return water_content - DRYING_RATE * (water_content - DRY_WATER)
    return INTERMITTENT_WATER


@inline()
def next_redox(stage: int, redox_mv: float, youth: float, easy_decayed: float) -> float:
    """Eh, mV, after a day in `stage`; `easy_decayed` is in g m⁻² d⁻¹.

    Under intermittent irrigation the public port draws Eh from −40 ... 0 mV and θ from
    0.45 ... 0.58 each day, unseeded. The midpoints are used here, so that a run can be repeated.
    """
    reduction = 0.125 * youth**4 + 0.04
    if stage == FLOODED:
        return redox_mv - (redox_mv - REDUCED_MV) * reduction * (0.23 + min(1.0, easy_decayed))
    if stage == DRAINED:
        return redox_mv - (redox_mv - OXIDISED_MV) * DRAINED_OXIDATION
    if redox_mv < INTERMITTENT_MV:
        return min(INTERMITTENT_MV, redox_mv * (1 - INTERMITTENT_OXIDATION))
    return max(INTERMITTENT_MV, redox_mv - 0.16 * (redox_mv + 40) * (0.23 + reduction))


@inline()
def next_daycent_redox(stage: int, redox_mv: float, decayed: float) -> float:
    """Eh, mV, after a flooded or drained day, as in the public code of DayCent's methane module.

    `decayed` is of both kinds of organic matter, in g m⁻² d⁻¹. The pace of reduction does not
    fall as the crop grows, so a field that is flooded again soon makes methane again.
    """
    if stage == DAYCENT_FLOODED:
        return redox_mv - DAYCENT_REDUCTION * (0.23 + min(1.0, decayed)) * (redox_mv - REDUCED_MV)
    return redox_mv - DAYCENT_OXIDATION * (redox_mv - DAYCENT_OXIDISED_MV)


@inline()
def redox_index(redox_mv: float) -> float:
    """Effect of Eh on production: 1 at −150 mV and below."""
    return min(1.0, math.exp(-1.7 * (1 - redox_mv / FULL_PRODUCTION_MV)))
