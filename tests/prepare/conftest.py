import pytest

from tests.prepare.country import Country


@pytest.fixture
def country(tmp_path):
    return Country(tmp_path)
