"""Fields before their first day, and the totals of what they hold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from paddyflux.models.dndc.parameters import Parameters
from paddyflux_kernels.dndc import crop, layout
from paddyflux_kernels.dndc.layout import CARBON_MASS, FIELD, LAYERS, NITROGEN_MASS, THICKNESS

PARTICLE_DENSITY = 2650.0  # kg/m³
MMOL = 1e-3
_DEPTH = (np.arange(LAYERS) + 0.5) * THICKNESS
_NEVER_TILLED = 1000.0  # days

# Degrees north; g/g; g/g; kg/m³; pH; mmol/kg; share of the pores; and the cultivar's, per day.
PLOT = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("latitude", "clay", "carbon", "bulk_density", "ph", "iron", "field_capacity"),
            *("vegetative_rate", "reproductive_rate"),
        )
    ]
)


def measured_carbon(plots: np.ndarray, p: Parameters) -> NDArray[np.float64]:
    """(plots, layers) g C/m². Only the topsoil is measured; the fall below it is assumed."""
    fading = np.exp(-np.maximum(_DEPTH - p.plough_layers * THICKNESS, 0) / p.carbon_depth)
    return 1e3 * THICKNESS * (plots["carbon"] * plots["bulk_density"])[:, None] * fading


def new_fields(
    plots: np.ndarray, mean_temperature: NDArray[np.float64], p: Parameters
) -> np.ndarray:
    """Bare, oxidised soils at field capacity, one for each PLOT record. O₂ enters within hours."""
    f = np.zeros(len(plots), FIELD)
    for name in ("latitude", "clay", "vegetative_rate", "reproductive_rate"):
        f[name] = plots[name]
    density = plots["bulk_density"][:, None]
    f["soil_mass"] = density * THICKNESS
    f["pores"] = (1 - density / PARTICLE_DENSITY) * THICKNESS
    f["water"] = f["retained"] = plots["field_capacity"][:, None] * f["pores"]
    f["temperature"] = mean_temperature[:, None]
    roots = np.exp(-_DEPTH / p.root_depth)
    f["root_share"] = roots / roots.sum()
    f["water_stress"] = f["mean_aeration"] = f["legacy"] = 1
    f["days_since_tillage"] = _NEVER_TILLED

    f["fe3"] = MMOL * plots["iron"][:, None] * f["soil_mass"]
    f["mn4"] = MMOL * p.soil_manganese * f["soil_mass"]
    f["sulfate"] = MMOL * p.soil_sulfate * f["soil_mass"]
    for name, amount in zip(("nh4", "no3"), p.first_nitrogen, strict=True):
        f[name][:, : p.plough_layers] = amount / NITROGEN_MASS / p.plough_layers
    acidity = (plots["ph"][:, None] - p.denitrifier_ph) / p.denitrifier_ph_width
    f["acidity_factor"] = expit(acidity)[:, :, None]

    residue, microbes, humads = p.carbon_shares
    shares = [0.0]
    for share, labile in zip(
        (residue, microbes, humads),
        (p.labile_residue, p.labile_microbes, p.labile_humads),
        strict=True,
    ):
        shares += [share * labile, share * (1 - labile)]
    f["pool"] = np.array(shares)[:, None] * measured_carbon(plots, p)[:, None, :]
    match_measured_carbon(f, plots, p)
    return f


def match_measured_carbon(f: np.ndarray, plots: np.ndarray, p: Parameters) -> None:
    """Make humus what the active pools leave of the measured carbon. It is inert."""
    profile = measured_carbon(plots, p)
    missing = profile.sum(axis=1) - f["pool"].sum(axis=(1, 2))
    f["humus"] = np.maximum(missing, 0)[:, None] * profile / profile.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Totals:
    """What fields hold, per m²: m of water, g of C and N, and mol of the rest."""

    water: NDArray[np.float64]
    carbon: NDArray[np.float64]
    nitrogen: NDArray[np.float64]
    iron: NDArray[np.float64]
    manganese: NDArray[np.float64]
    sulfur: NDArray[np.float64]
    # In H₂, DOC, Fe(II), Mn(II), sulfide and CH₄, less what the O₂ could take.
    electrons: NDArray[np.float64]


def totals(f: np.ndarray, p: Parameters) -> Totals:
    def total(*names: str) -> NDArray[np.float64]:
        return np.sum([f[name].reshape(len(f), -1).sum(axis=1) for name in names], axis=0)

    gas, donor = f["gas"].sum(axis=2).T, f["donor"].sum(axis=2).T
    carbon = total("pool", "surface_pool", "humus")
    carbon += CARBON_MASS * (donor[layout.DOC] + gas[layout.CH4])
    carbon += crop.LEAF_CARBON * total("leaf", "dead_leaf") + crop.STEM_CARBON * f["stem"]
    carbon += crop.RESERVE_CARBON * f["reserves"] + crop.PANICLE_CARBON * f["panicle"]
    carbon += crop.ROOT_CARBON * f["root"]
    mineral = total("nh4", "no3", "no2", "urea", "coated_left") + gas[layout.N2O] + gas[layout.NO]
    nitrogen = ((f["pool"].sum(axis=2) + f["surface_pool"]) / p.pool_cn).sum(axis=1)
    nitrogen += total("leaf_n", "dead_leaf_n", "stem_n", "root_n", "panicle_n")
    electrons = 2 * donor[layout.H2] + 4 * donor[layout.DOC] + total("fe2") + 2 * total("mn2")
    return Totals(
        water=total("water", "pond", "snow"),
        carbon=carbon,
        nitrogen=nitrogen + NITROGEN_MASS * mineral,
        iron=total("fe2", "fe3"),
        manganese=total("mn2", "mn4"),
        sulfur=total("sulfide", "sulfate"),
        electrons=electrons + 8 * (total("sulfide") + gas[layout.CH4]) - 4 * gas[layout.O2],
    )
