"""Nitrification and denitrification (NO₃ → NO₂ → NO → N₂O → N₂).

The paper lists the denitrifiers' constants but no equations; these are DNDC 9.5's.
"""

from paddyflux_kernels.dndc.arithmetic import affordable, exp, log, q10_factor, saturation, settled
from paddyflux_kernels.dndc.gas import dissolved
from paddyflux_kernels.dndc.layout import (
    CARBON_MASS,
    DOC,
    H2,
    HOURLY_MATH,
    LABILE_MICROBES,
    LAYERS,
    N2O,
    NITROGEN_MASS,
    NO,
    RESISTANT_MICROBES,
    TINY,
    Record,
)
from paddyflux_kernels.jit import inline, kernel


@inline()
def nitrification_temperature_factor(temperature: float) -> float:
    """1 at 34.22 °C, and 0 in frozen soil and at 60 °C."""
    factor = exp(3.503 * (log((60 - temperature) / 25.78) + (temperature - 34.22) / 25.78))
    return factor if temperature > 0 else 0.0


@inline(fastmath=HOURLY_MATH)
def nitrification_moisture_factor(wetness: float) -> float:
    return 0.8 + 0.21 * (1 - wetness)


@kernel()
def set_nitrogen_rates(f: Record, p: Record) -> None:
    nitrification, share = p.nitrification, p.denitrifier_share
    for j in range(LAYERS):
        temperature = f.temperature[j]
        f.nitrification_rate[j] = nitrification * nitrification_temperature_factor(temperature)
        microbes = f.pool[LABILE_MICROBES, j] + f.pool[RESISTANT_MICROBES, j]
        activity = q10_factor(2.0, temperature, 22.5) if temperature > 0 else 0.0
        f.denitrifiers[j] = share * microbes * activity / NITROGEN_MASS


@inline(fastmath=HOURLY_MATH)
def _consumption(step: int, level: float, all_oxides: float, fed: float, p: Record) -> float:
    """g N per g of denitrifier C and hour, for growth and for maintenance. Levels are mol N/m³."""
    half = p.denitrifier_half_n * (1e3 / NITROGEN_MASS)
    growth = p.denitrifier_growth[step] / p.denitrifier_yield[step] * fed * saturation(level, half)
    return growth + p.denitrifier_maintenance[step] * level / all_oxides


@kernel(fastmath=HOURLY_MATH)
def denitrify(b: Record, p: Record) -> None:
    """One hour. The electrons come from H₂ and DOC in proportion to their stocks."""
    no_solubility, n2o_solubility = p.solubility[NO], p.solubility[N2O]
    doc_half = p.denitrifier_half_doc * (1e3 / CARBON_MASS)
    for i in range(len(b.water)):
        no3, no2 = b.no3[i] / b.water[i], b.no2[i] / b.water[i]
        no, n2o = dissolved(b, NO, i, no_solubility), dissolved(b, N2O, i, n2o_solubility)
        oxides = max(no3 + no2 + no + n2o, TINY)
        fed = saturation(b.donor[DOC, i] / b.water[i], doc_half)
        active = b.denitrifiers[i] * (1 - b.aeration[i])
        no3 = active * b.acidity_factor[0, i] * _consumption(0, no3, oxides, fed, p)
        no2 = active * b.acidity_factor[1, i] * _consumption(1, no2, oxides, fed, p)
        no = active * b.acidity_factor[2, i] * _consumption(2, no, oxides, fed, p)
        n2o = active * b.acidity_factor[3, i] * _consumption(3, n2o, oxides, fed, p)
        no3, no2 = min(no3, b.no3[i]), min(no2, b.no2[i])
        no, n2o = min(no, b.gas[NO, i]), min(n2o, b.gas[N2O, i])

        supply = 2 * b.donor[H2, i] + 4 * b.donor[DOC, i]
        demand = 2 * no3 + no2 + no + n2o
        met = affordable(supply, demand)
        spent = affordable(demand, supply)

        b.no3[i] = settled(b.no3[i] - met * no3)
        b.no2[i] = settled(b.no2[i] + met * (no3 - no2))
        b.gas[NO, i] = settled(b.gas[NO, i] + met * (no2 - no))
        b.gas[N2O, i] = settled(b.gas[N2O, i] + met * (no - n2o))
        b.n2[i] += met * n2o
        b.to_nitrogen[i] += met * demand
        b.co2[i] += spent * b.donor[DOC, i]
        b.donor[H2, i] *= 1 - spent
        b.donor[DOC, i] *= 1 - spent
