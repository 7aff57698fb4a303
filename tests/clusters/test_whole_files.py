"""Single output files."""

import os

import pytest

from paddyflux import InputError
from paddyflux.storage.files import whole_file


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (target := tmp_path / "table.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), whole_file(target, overwrite=True) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [target] and target.read_text() == "earlier"


def test_only_the_named_file_is_replaced(tmp_path):
    (other := tmp_path / "other").write_text("other")
    (link := tmp_path / "link").symlink_to(other)
    with whole_file(f"file://{link}", overwrite=True) as scratch:
        scratch.write_text("new")
    assert (link.read_text(), other.read_text()) == ("new", "other")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="a pipe"), whole_file(tmp_path / "pipe", overwrite=True):
        pass
