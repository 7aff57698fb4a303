"""Speed of the CH4MOD kernel on one core, as a ratio to the scalar baseline in the same run.

    python benchmarks/kernel.py

Exits with 1 if the kernel is under 100 times the baseline with yield fixed, or does not vectorise.
"""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_features

from paddyflux_kernels.ch4mod import baseline, block, vectorised, water

TARGET = 100
ROWS, DRAWS, DAYS = 64, 1000, 120
REPEATS = 15
AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
# Three water stages with yield fixed, the same with yield drawn, and the crop.
LOOPS_OVER_DRAWS = 7


def best_cpu_seconds(work: Callable[[], object]) -> float:
    work()  # compiles
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def seasonal_temperature(days: int) -> np.ndarray:
    return 18 + 11 * np.sin(np.linspace(0.2, 2.6, days))


@numba.njit
def _baseline_seasons(temperature: np.ndarray, stages: np.ndarray, count: int) -> float:
    """Looped in compiled code, so that the cost of a call from Python is not held against it."""
    total = 0.0
    for i in range(count):
        total += baseline.season(temperature, stages[i % 4], 6500.0, 1000.0 + i, 1500.0, 35.0, 1.0)
    return total


def baseline_seconds_per_season(days: int = DAYS) -> float:
    """CPU time of the scalar float64 baseline for one season, over water patterns 1 to 4."""
    temperature, count = seasonal_temperature(days), 1000
    stages = np.stack([water.pattern_stages(pattern, days, 35.0) for pattern in (1, 2, 3, 4)])
    return best_cpu_seconds(lambda: _baseline_seasons(temperature, stages, count)) / count


def kernel_seconds_per_season(yield_drawn: bool) -> float:
    """CPU time of the kernel for one draw of one season, with inputs spread as in an inventory."""
    random, shape = np.random.default_rng(0), (ROWS, DRAWS)
    drawn = {
        "grain_yield": random.uniform(4000, 9000, shape if yield_drawn else (ROWS, 1)),
        "easy": random.uniform(300, 2000, shape),
        "structural": random.uniform(1000, 3000, shape),
        "sand": random.normal(35, 7, shape).clip(0, 100),
        "variety": random.uniform(0.5, 1.5, shape),
        "pattern": random.choice([1, 2, 3, 4], shape, p=[0.32, 0.32, 0.31, 0.05]),
    }
    inputs = {name: values.astype(np.float32) for name, values in drawn.items()}
    temperature = np.tile(seasonal_temperature(DAYS), (ROWS, 1)).astype(np.float32)
    return best_cpu_seconds(lambda: block.simulate(temperature, DAYS, **inputs)) / (ROWS * DRAWS)


def vector_loops() -> list[str]:
    """The register of each loop of packed arithmetic that has no call and no inner branch."""
    # Code that comes from the disk cache cannot be inspected, so compile it afresh.
    cached = vectorised.simulate_block
    fresh = numba.jit(**cached.targetoptions)(cached.py_func)
    fresh.compile(cached.signatures[0])
    assembly = fresh.inspect_asm(cached.signatures[0])
    registers = []
    for label, body in re.findall(r"^(\.?LBB\w+):\n((?:\t.*\n)+)", assembly, re.MULTILINE):
        loop, jump, _ = body.partition(f"\t{label}\n")
        packed = re.findall(r"vfn?m(?:add|sub)\d+ps.*%([xyz]mm)|fml[as]\s+v\d+\.(4s)", loop)
        if jump and len(packed) >= 6 and "call" not in loop:
            registers.append(max("".join(names) for names in packed))
    widest = max(registers, default="")  # narrower loops only finish off a remainder
    return [register for register in registers if register == widest]


def measure() -> dict:
    return {
        "baseline": baseline_seconds_per_season(),
        "yield fixed": kernel_seconds_per_season(yield_drawn=False),
        "yield drawn": kernel_seconds_per_season(yield_drawn=True),
        "loops": vector_loops(),
    }


def measure_with_avx2_only() -> dict:
    """In another process, because numba picks its target once."""
    command = [sys.executable, __file__, "--json"]
    return json.loads(subprocess.check_output(command, env=os.environ | AVX2_ONLY))


def show(target: str, figures: dict) -> None:
    print(f"{target}: baseline {figures['baseline'] * 1e6:.1f} µs a season of {DAYS} days")
    for case in ("yield fixed", "yield drawn"):
        ratio = figures["baseline"] / figures[case]
        print(f"  {case}: {figures[case] * 1e6:.3f} µs, {ratio:.0f} times the baseline")
    loops = figures["loops"]
    print(
        f"  vectorised loops: {len(loops)} ({LOOPS_OVER_DRAWS} are needed), on {''.join(loops[:1])}"
    )


def main() -> int:
    figures = measure()
    if "--json" in sys.argv:
        print(json.dumps(figures))
        return 0
    show("This processor", figures)
    if get_host_cpu_features().get("avx2"):
        show("AVX2 alone", measure_with_avx2_only())
    fast_enough = figures["baseline"] / figures["yield fixed"] >= TARGET
    met = fast_enough and len(figures["loops"]) >= LOOPS_OVER_DRAWS
    print(f"Target, {TARGET} times with yield fixed and vectorised: {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
