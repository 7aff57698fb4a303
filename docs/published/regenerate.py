"""Write docs/published.md, which sets the Zhang papers' tables beside ours.

python docs/published/regenerate.py china.zarr
"""

import sys
from pathlib import Path

import jinja2
from dask.system import CPU_COUNT

import paddyflux
from paddyflux.engine.clusters import connected

HERE = Path(__file__).parent

# Zhang et al. (2014), Table 4: emission, σ, interval, I_ds, I_R. Its middle rice is our single.
RESOLUTIONS = {
    ("single", "county"): (4.03, 0.74, "2.7–5.6", 0.147, 30.3),
    ("single", "region"): (4.37, 0.94, "2.7–6.4", 0.153, 2.7),
    ("single", "grand_region"): (4.13, 1.53, "1.7–7.6", 0.069, 1.4),
    ("early", "county"): (1.02, 0.28, "0.5–1.6", 0.157, 27.6),
    ("early", "region"): (1.40, 0.44, "0.7–2.4", 0.117, 1.9),
    ("early", "grand_region"): (1.34, 0.60, "0.4–2.7", 0.069, 1.2),
    ("late", "county"): (1.39, 0.30, "0.9–2.0", 0.157, 28.4),
    ("late", "region"): (1.56, 0.45, "0.8–2.5", 0.118, 2.0),
    ("late", "grand_region"): (1.73, 0.79, "0.6–3.6", 0.069, 1.2),
    ("all", "county"): (6.44, 1.05, "4.5–8.7", None, None),
    ("all", "region"): (7.32, 1.43, "4.8–10.4", None, None),
    ("all", "grand_region"): (7.20, 2.29, "3.4–12.3", None, None),
}
# Zhang et al. (2017), Tables 3 and 4: Mha, emission, σT, interval, Ub, Uv, largest Uv, Ud.
SEASONS = {
    "early": (5.96, 1.22, 0.39, "0.58–2.08", 0.01, 0.06, 0.81, 0.08),
    "late": (5.96, 1.52, 0.40, "0.85–2.39", 0.01, 0.10, 1.28, 0.05),
    "single": (16.93, 3.69, 0.75, "2.37–5.30", 0.07, 0.25, 5.15, 0.24),
    "all": (28.85, 6.43, 1.53, "3.79–9.77", 0.21, 1.12, 22.56, 1.00),
}
# Its Table 3: emission, σ(b+v), σd, their ratio, σT, interval.
SCENARIOS = {
    "R1-S0": (13.59, 9.89, 1.11, 0.11, 9.99, "1.45–38.98"),
    "R2-S0": (10.37, 2.74, 0.14, 0.05, 2.74, "5.71–16.39"),
    "R2-S1": (10.24, 2.91, 0.07, 0.02, 2.91, "5.83–17.16"),
    "M-S0": (6.43, 1.15, 1.00, 0.87, 1.53, "3.79–9.77"),
    "M-S1": (7.94, 1.89, 0.97, 0.51, 2.13, "4.33–12.62"),
    "M-S2": (7.40, 3.16, 0.56, 0.18, 3.12, "2.56–14.75"),
    "M-S3": (9.23, 3.79, 0.00, 0.00, 3.79, "3.37–18.01"),
}


def beside(ours: object, published: float | None = None, digits: int = 2) -> str:
    return f"{float(ours):.{digits}f}" + (
        "" if published is None else f" *({published:.{digits}f})*"
    )


def main(store: str) -> None:
    with connected(workers=CPU_COUNT) as client:
        result = paddyflux.run(store, scheduler=client)
        figures = {
            "by_table": paddyflux.summary(
                paddyflux.run(store, correlation="zhang2014", scheduler=client)
            ),
            "mix": paddyflux.summary(paddyflux.run(store, water="mix", scheduler=client)),
            "resolutions": paddyflux.resolutions(store, correlation="zhang2014", scheduler=client),
            "scenarios": paddyflux.availability(store, scheduler=client),
        }
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    page = environment.get_template("page.md.jinja").render(
        figures,
        summary=paddyflux.summary(result),
        parts=paddyflux.components(result),
        cells=paddyflux.cell_errors(result),
        priorities=paddyflux.priorities(result),
        sensitivity=paddyflux.sensitivity(),
        correlations=paddyflux.correlations(),
        paper={"resolutions": RESOLUTIONS, "seasons": SEASONS, "scenarios": SCENARIOS},
        beside=beside,
        magnitude=abs,
    )
    HERE.with_suffix(".md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
