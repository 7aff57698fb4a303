"""The methanotrophs' capacity, and methane's way out through the plant and in bubbles."""

from paddyflux_kernels.dndc.arithmetic import exp, q10_factor, ramp
from paddyflux_kernels.dndc.development import HEADING, MATURITY, PANICLE_INITIATION, TRANSPLANTING
from paddyflux_kernels.dndc.layout import CH4, HOURLY_MATH, LAYER_AT_5_CM, LAYERS, THICKNESS, Record
from paddyflux_kernels.jit import inline, kernel


@inline()
def tiller_conductance(stage: float, temperature: float, p: Record) -> float:
    """m³/h per tiller: highest from panicle initiation to heading. Size and course are assumed."""
    vigour = ramp(stage, TRANSPLANTING, PANICLE_INITIATION) - ramp(stage, HEADING, MATURITY)
    age = p.conductance_at_ends + (1 - p.conductance_at_ends) * vigour
    return p.tiller_conductance * age * q10_factor(p.conductance_q10, temperature, 25.0)


@inline()
def methane_solubility(temperature: float, at_25: float) -> float:
    """mol/m³ in water under one atmosphere of methane, from °C."""
    return at_25 * exp(1700 * (1 / (temperature + 273.15) - 1 / 298.15))


@kernel()
def set_methane_rates(f: Record, p: Record) -> None:
    """The base of eq. 2.3.9 is printed as 0.2, which would slow oxidation with warmth: read 2."""
    conductance = f.tillers * tiller_conductance(f.stage, f.temperature[LAYER_AT_5_CM], p)
    oxidation, q10, bubbling = p.methanotroph_rate * THICKNESS, p.methanotroph_q10, p.bubble_level
    for j in range(LAYERS):
        f.plant_conductance[j] = conductance * f.root_share[j]
        f.methanotroph_capacity[j] = oxidation * q10_factor(q10, f.temperature[j], 25.0)
        f.bubble_level[j] = methane_solubility(f.temperature[j], bubbling)


@kernel(fastmath=HOURLY_MATH)
def emit_methane(b: Record, p: Record) -> None:
    """One hour of eq. 2.2.27, integrated exactly; then saturated layers bubble off any excess."""
    solubility = p.solubility[CH4]
    for i in range(len(b.water)):
        volume = b.capacity[CH4, i] / solubility  # of water that would hold the layer's methane
        after_plant = b.gas[CH4, i] * exp(-b.plant_conductance[i] / volume)
        saturated = b.water[i] > 0.99 * b.pores[i]
        left = min(after_plant, b.bubble_level[i] * volume) if saturated else after_plant
        b.ch4_plant[i] += b.gas[CH4, i] - after_plant
        b.ch4_bubbles[i] += after_plant - left
        b.gas[CH4, i] = left
