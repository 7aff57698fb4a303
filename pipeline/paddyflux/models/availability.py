"""The seven data-availability scenarios of Zhang et al. (2017), Tables 1 to 3."""

from dataclasses import dataclass

from paddyflux.models.base import ModelError


@dataclass(frozen=True)
class Availability:
    """A model, the inputs withheld from it, and the paper's figures for that case.

    A withheld number takes its mean, organic matter with its residue. Withheld water is taken as
    multiple drainage, which for the paper's own model is its pattern 2.
    """

    model: str
    withheld: tuple[str, ...]
    bias: float
    residual: float
    china_tg: float

    @property
    def regime(self) -> str:
        """What takes the place of the water, if that is withheld."""
        return "2" if self.model == PAPERS_MODEL else WITHHELD_WATER

    @property
    def error(self) -> ModelError:
        source = "Zhang et al. (2017), Table 2: the authors' program on 495 Chinese seasons"
        source += "; a default, not measured here"
        return ModelError(self.bias, self.residual, source, from_china=True)


PAPERS_MODEL = "ch4mod"
WITHHELD_WATER = "multiple_drainage"
WITHHELD = {
    "S0": (),
    "S1": ("organic_matter",),
    "S2": ("sand", "water_pattern"),
    "S3": ("organic_matter", "sand", "water_pattern"),
}

SCENARIOS = {
    "R1-S0": Availability("neue1990", (), 0.621, 1.633, 13.59),
    "R2-S0": Availability("kern1997", (), -0.004, 1.195, 10.37),
    "R2-S1": Availability("kern1997", ("nitrogen",), -0.014, 1.218, 10.24),
    "M-S0": Availability(PAPERS_MODEL, WITHHELD["S0"], -0.071, 0.738, 6.43),
    "M-S1": Availability(PAPERS_MODEL, WITHHELD["S1"], -0.090, 1.008, 7.94),
    "M-S2": Availability(PAPERS_MODEL, WITHHELD["S2"], -0.354, 1.000, 7.40),
    "M-S3": Availability(PAPERS_MODEL, WITHHELD["S3"], -0.322, 1.178, 9.23),
}
