"""Speed of DNDC-Rice: the tuned driver against the plain one, and the Hokkaido assessment.

    python -m benchmarks.dndc_speed [DRAWS ...]

Each DRAWS, such as 4 or 100, also times Hokkaido with its scenarios and prints its results.
Exits with 1 if the tuned driver is under 4 times as fast, or gives other results.
"""

import sys
import time
from collections.abc import Callable

import numpy as np

import paddyflux
from benchmarks.dndc_checks import CARBON_IN_CH4, SITES, site_trials
from paddyflux.models.dndc.parameters import Parameters
from paddyflux.models.dndc.results import methane
from paddyflux.models.dndc.spin_up import spin_up
from paddyflux.outputs.changes import changes_summary
from paddyflux_kernels.dndc import lanes, plain

TARGET_RATIO, SAME = 4, 1e-6
FIELDS, REPEATS = 16, 3
HOKKAIDO = SITES.parent / "hokkaido"
KG_PER_TG = 1e9


def compare_drivers() -> bool:
    """Koriyama's eight cases on two soils, for one year after the spin-up."""
    p, trials = Parameters(), site_trials(["koriyama"]) * 2
    plots = np.concatenate([trial.plots for trial in trials])
    plots["iron"] = np.linspace(60, 140, FIELDS)
    weather = np.stack([trial.weather[0] for trial in trials])
    management = np.stack([trial.management for trial in trials])
    fields, _ = spin_up(plots, weather, management, p)

    def timed(advance: Callable[..., np.ndarray]) -> tuple[float, np.ndarray]:
        seconds = []
        for _ in range(REPEATS + 1):
            start = time.process_time()
            days = advance(fields.copy(), weather, management, p.record())
            seconds.append(time.process_time() - start)
        return 1e3 * min(seconds) / FIELDS, methane(days).sum(axis=1)

    (slow, expected), (fast, found) = timed(plain.advance), timed(lanes.advance)
    difference = np.abs(found / expected - 1).max()
    print(
        f"A site-year on one core: plain {slow:.1f} ms, tuned {fast:.1f} ms, {slow / fast:.1f} times"
    )
    print(f"Largest relative difference in CH₄: {difference:.0e}")
    return slow / fast >= TARGET_RATIO and difference < SAME


def hokkaido(draws: int) -> None:
    start = time.perf_counter()
    store = paddyflux.prepare(HOKKAIDO / "recipe.toml").load()
    result = paddyflux.compare(store, HOKKAIDO / "scenarios.toml", model="dndc-rice", draws=draws)
    print(f"\nHokkaido, {draws} draws: {time.perf_counter() - start:.0f} s")
    summary = changes_summary(result)
    kg_ha = KG_PER_TG / float(store["area"].sum())

    def spread(mean: float, ends: list[float], factor: float, digits: int = 0) -> str:
        low, high = sorted(factor * end for end in ends)
        return f"{factor * mean:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"

    baseline = summary["baseline_tg"], summary["baseline"]["ci95_tg"]
    print(f"Baseline: {spread(*baseline, CARBON_IN_CH4 * kg_ha)} kg C/ha")
    print(
        "| Scenario | Cut, % | CH₄ alone, t CO₂-eq/ha | With N₂O and soil CO₂ |\n|---|---|---|---|"
    )
    for each in summary["scenarios"]:
        cells = [
            spread(each["change_percent"], each["ci95_percent"], -1),
            spread(each["change_tg"], each["ci95_tg"], -summary["gwp"]["ch4"] * kg_ha / 1e3, 1),
            spread(each["change_co2e_tg"], each["ci95_co2e_tg"], -kg_ha / 1e3, 1),
        ]
        print(f"| {each['name']} | {' | '.join(cells)} |")


def main() -> int:
    met = compare_drivers()
    print(f"Target, {TARGET_RATIO} times with the same results: {'met' if met else 'MISSED'}")
    for draws in sys.argv[1:]:
        hokkaido(int(draws))
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
