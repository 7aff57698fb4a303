"""The seven data-availability scenarios of Zhang et al. (2017), Tables 1 to 3."""

from dataclasses import dataclass

from paddyflux.models.base import ModelError


@dataclass(frozen=True)
class Availability:
    """A model, the inputs withheld from it, and the paper's figures for that case.

    A withheld number takes its mean, organic matter with its residue. Withheld water is taken as
    multiple drainage.
    """

    model: str
    withheld: tuple[str, ...]
    bias: float
    residual: float
    china_tg: float

    @property
    def error(self) -> ModelError:
        source = "Zhang et al. (2017), Table 2: the authors' program on 495 Chinese seasons"
        return ModelError(self.bias, self.residual, f"{source}; a default, not measured here")


SCENARIOS = {
    "R1-S0": Availability("neue1990", (), 0.621, 1.633, 13.59),
    "R2-S0": Availability("kern1997", (), -0.004, 1.195, 10.37),
    "R2-S1": Availability("kern1997", ("nitrogen",), -0.014, 1.218, 10.24),
    "M-S0": Availability("ch4mod", (), -0.071, 0.738, 6.43),
    "M-S1": Availability("ch4mod", ("organic_matter",), -0.090, 1.008, 7.94),
    "M-S2": Availability("ch4mod", ("sand", "water_pattern"), -0.354, 1.000, 7.40),
    "M-S3": Availability(
        "ch4mod", ("organic_matter", "sand", "water_pattern"), -0.322, 1.178, 9.23
    ),
}
