"""The crop's nitrogen, g N/m², and the leaf area that follows from it."""

import math

from paddyflux_kernels.dndc.arithmetic import affordable, clip
from paddyflux_kernels.dndc.development import HEADING
from paddyflux_kernels.dndc.layout import LAYERS, NITROGEN_MASS, Record
from paddyflux_kernels.jit import inline, kernel

ROOT_CEILING, PANICLE_CEILING = 0.0214, 0.0171  # g N/g, eqs 2.2.15–16


@inline()
def leaf_ceiling(stage: float) -> float:
    """Eq. 2.2.13, g N/g."""
    return max(7.52 - 4.58 * stage, 4.92 - 1.4 * stage) / 100


@inline()
def stem_ceiling(stage: float) -> float:
    """Eq. 2.2.14, g N/g."""
    return max(4.19 - 2.5 * stage, 2.38 - 0.61 * stage) / 100


@inline()
def least_nitrogen(stage: float) -> float:
    """Eq. 2.2.20, g N/g."""
    return max(0.6, 1.271 - 0.571 * stage) / 100


@inline()
def organ_demand(ceiling: float, weight: float, nitrogen: float) -> float:
    """Eq. 2.2.12: half of the organ's deficit a day."""
    return 0.5 * max(ceiling * weight - nitrogen, 0.0)


@inline()
def uptake_capacity(weight: float) -> float:
    """Eq. 2.2.18, g N/m²/d, from g/m². The printed 6.5 is credible only in kg N/ha/d."""
    return 0.65 * min(1.0, 0.44 * math.exp(0.00465 * min(weight, 1000.0)))


@inline()
def leaf_expansion(nitrogen: float, temperature: float, stage: float) -> float:
    """Eqs 2.2.9–11: LAI gained from g N/m² sent to new leaves. The printed 0.00417 is per kg/ha."""
    return (
        0.0417 * clip(temperature - 8, 0.0, 24.0) * clip((0.94 - stage) / 0.14, 0.0, 1.0) * nitrogen
    )


@inline()
def _reach(f: Record, j: int, p: Record) -> float:
    """The share of a layer's mineral N that the roots can take in a day."""
    return p.nitrogen_reach * min(1.0, 3 * f.root_share[j] / f.root_share[0])


@inline()
def _withdraw(f: Record, wanted: float, p: Record) -> float:
    available = 0.0
    for j in range(LAYERS):
        available += _reach(f, j, p) * (f.nh4[j] + f.no3[j]) * NITROGEN_MASS
    share = affordable(wanted, available)
    for j in range(LAYERS):
        left = 1 - share * _reach(f, j, p)
        f.nh4[j] *= left
        f.no3[j] *= left
    return share * available


@inline()
def _fill_grain(f: Record, wanted: float, p: Record) -> None:
    least = least_nitrogen(f.stage)
    from_leaf = p.nitrogen_remobilisation * max(f.leaf_n - least * f.leaf, 0.0)
    from_stem = p.nitrogen_remobilisation * max(f.stem_n - least * (f.stem + f.reserves), 0.0)
    share = affordable(wanted, from_leaf + from_stem)
    f.leaf_n -= share * from_leaf
    f.stem_n -= share * from_stem
    f.panicle_n += share * (from_leaf + from_stem)


@kernel()
def take_up_nitrogen(f: Record, temperature: float, p: Record) -> None:
    """Eqs 2.2.17–22: share the day's uptake among the organs, and expand the leaves."""
    leaf = organ_demand(leaf_ceiling(f.stage), f.leaf, f.leaf_n)
    stem = organ_demand(stem_ceiling(f.stage), f.stem + f.reserves, f.stem_n)
    root = organ_demand(ROOT_CEILING, f.root, f.root_n)
    panicle = organ_demand(PANICLE_CEILING, f.panicle, f.panicle_n)
    demand = leaf + stem + root + panicle
    weight = f.leaf + f.stem + f.reserves + f.root + f.panicle
    met = affordable(_withdraw(f, min(demand, uptake_capacity(weight)), p), demand)
    f.leaf_n += met * leaf
    f.stem_n += met * stem
    f.root_n += met * root
    f.panicle_n += met * panicle

    nitrogen = f.leaf_n + f.stem_n + f.root_n + f.panicle_n
    movable = 0.55 * max(nitrogen - weight * least_nitrogen(f.stage), 0.0)
    f.lai += leaf_expansion(min(leaf, met * leaf + 0.05 * movable), temperature, f.stage)
    if f.stage >= HEADING:
        _fill_grain(f, (1 - met) * panicle, p)
