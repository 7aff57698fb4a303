"""A table of correlations in memory serves as its file does."""

import numpy as np
import pytest

import paddyflux
from paddyflux.readers.correlations import correlation_name, correlation_table, named_correlation
from paddyflux.results.schema import correlation_of
from tests.stores import small_inputs

pytestmark = pytest.mark.filterwarnings("ignore:.*draws are too few")


@pytest.fixture(scope="module")
def study():
    return paddyflux.correlations(pairs=200)


def test_the_study_its_table_and_its_file_are_one(study, tmp_path):
    table = correlation_table(study)
    table.to_csv(tmp_path / "table.csv", index=False)
    for source in (study, table.reset_index(drop=True), tmp_path / "table.csv"):
        np.testing.assert_allclose(named_correlation(source).values[1:], study["valid"])
    assert correlation_name(study) != correlation_name(study.assign(valid=study["valid"] ** 2))


def test_a_run_takes_the_study(study, client):
    result = paddyflux.run(small_inputs(6), correlation=study, draws=4, scheduler=client)
    sand_alone = study["shared"].sel(input="sand") & (study["shared"].sum("input") == 1)
    assert correlation_of(result).of(["sand"]) == pytest.approx(study["valid"][sand_alone].item())


def test_a_table_without_the_water_classes_ratios_serves_with_a_warning():
    with pytest.warns(paddyflux.PaddyfluxWarning, match="no entry for water_factor"):
        table = named_correlation("zhang2014", ["water_factor", "sand"])
    sand = named_correlation("zhang2014").of(["sand"])
    assert table.values.tolist() == [0, 0, sand, sand]


def test_another_dataset_is_refused():
    with pytest.raises(paddyflux.InputError, match="not what `correlations` returns"):
        named_correlation(small_inputs(6))
