"""O₂ from the roots, the redox potential that drives it, and every reaction that uses O₂."""

import math

from paddyflux_kernels.dndc.arithmetic import affordable, clip, log, saturation, settled
from paddyflux_kernels.dndc.gas import dissolved
from paddyflux_kernels.dndc.layout import CH4, DOC, H2, HOURLY_MATH, HOURS, N2O, O2, TINY, Record
from paddyflux_kernels.dndc.nitrogen import nitrification_moisture_factor
from paddyflux_kernels.jit import inline, kernel

_IRON_EH_FLOOR = -180.0
_IRON_SHARE_AT_FLOOR = 10 ** ((-189.1 - _IRON_EH_FLOOR) / 310.8)


@inline(fastmath=HOURLY_MATH)
def redox_potential(fe2: float, fe3: float, sulfide: float, sulfate: float) -> float:
    """Eq. 2.3.7, mV: set by iron from 300 down to −180, and by sulfur below that.

    The logarithm is taken as decimal, and the sulfur branch is capped so that Eh cannot jump up.
    """
    by_iron = fe2 < _IRON_SHARE_AT_FLOOR * (fe2 + fe3)
    reduced = fe2 if by_iron else sulfide
    total = fe2 + fe3 if by_iron else sulfide + sulfate
    decades = log(reduced / max(total, TINY)) * (1 / math.log(10))
    iron, sulfur = -189.1 - 310.8 * decades, -220.5 - 131.8 * decades
    return min(iron, 300.0) if by_iron else min(sulfur, _IRON_EH_FLOOR)


@kernel(fastmath=HOURLY_MATH)
def release_root_oxygen(b: Record, p: Record) -> None:
    """Roots leak more O₂ as Eh falls from 200 to −200 mV. The size of the leak is assumed."""
    least = 1e-6 / HOURS * p.root_oxygen
    rise = p.root_oxygen_rise - 1
    for i in range(len(b.water)):
        eh = redox_potential(b.fe2[i], b.fe3[i], b.sulfide[i], b.sulfate[i])
        released = b.root_weight[i] * least * (1 + rise * clip((200 - eh) / 400, 0.0, 1.0))
        b.gas[O2, i] += released
        b.root_o2[i] += released


@kernel(fastmath=HOURLY_MATH)
def oxidise(b: Record, p: Record) -> None:
    """One hour of eqs 2.3.6 and 2.3.9, respiration and nitrification, which share the layer's O₂.

    Mineralised carbon that is not respired ferments: CH₂O + H₂O → CO₂ + 2 H₂ (eq. 2.3.10).
    """
    o2_solubility, ch4_solubility = p.solubility[O2], p.solubility[CH4]
    o2_half, ch4_half = p.methanotroph_half_o2, p.methanotroph_half_ch4
    oxic_level, reoxidation, to_n2o = p.oxic_level, p.reoxidation, p.nitrification_n2o
    doc_respiration, h2_respiration = p.doc_respiration, p.h2_respiration
    for i in range(len(b.water)):
        o2 = dissolved(b, O2, i, o2_solubility)
        aeration = min(1.0, o2 / (o2_solubility * b.air_o2[i]))
        oxic = min(1.0, o2 / oxic_level)

        iron = reoxidation * oxic * b.fe2[i]
        manganese = reoxidation * oxic * b.mn2[i]
        sulfide = reoxidation * oxic * b.sulfide[i]
        methane = b.methanotroph_capacity[i] * saturation(o2, o2_half)
        methane *= saturation(dissolved(b, CH4, i, ch4_solubility), ch4_half)
        methane = min(methane, b.gas[CH4, i])
        fresh = aeration * b.mineralised[i]
        doc = aeration * doc_respiration * b.donor[DOC, i]
        h2 = aeration * h2_respiration * b.donor[H2, i]
        ammonium = oxic * b.nitrification_rate[i] * b.nh4[i]
        ammonium *= nitrification_moisture_factor(b.water[i] / b.pores[i])

        demand = 0.25 * iron + 0.5 * (manganese + h2) + 2 * (sulfide + methane) + fresh + doc
        demand += (2 - to_n2o) * ammonium
        met = affordable(b.gas[O2, i], demand)
        fermented = b.mineralised[i] - met * fresh

        b.gas[O2, i] = settled(b.gas[O2, i] - met * demand)
        b.fe2[i] = settled(b.fe2[i] - met * iron)
        b.fe3[i] += met * iron
        b.mn2[i] = settled(b.mn2[i] - met * manganese)
        b.mn4[i] += met * manganese
        b.sulfide[i] = settled(b.sulfide[i] - met * sulfide)
        b.sulfate[i] += met * sulfide
        b.gas[CH4, i] = settled(b.gas[CH4, i] - met * methane)
        b.donor[DOC, i] = settled(b.donor[DOC, i] - met * doc + b.doc_release[i])
        b.donor[H2, i] = settled(b.donor[H2, i] - met * h2 + 2 * fermented)
        b.nh4[i] = settled(b.nh4[i] - met * ammonium)
        b.no3[i] += met * ammonium * (1 - to_n2o)
        b.gas[N2O, i] += met * ammonium * to_n2o

        b.aeration[i] = aeration
        b.aerated_hours[i] += aeration
        b.h2_formed[i] += 2 * fermented
        b.to_oxygen[i] += met * (4 * doc + 2 * h2)
        b.ch4_oxidised[i] += met * methane
        b.nitrified[i] += met * ammonium
        b.co2[i] += b.mineralised[i] + met * (doc + methane)
