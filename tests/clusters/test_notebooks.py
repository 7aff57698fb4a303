"""The notebooks in examples/, executed at a small size.

The first uses no cluster, so its lab also checks that the default stays on loopback.
"""

import re
from contextlib import closing

import nbformat
import pytest

from tests.clusters.harness import DEPLOY, Lab

EXAMPLES = DEPLOY.parent / "examples"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """One folder for both, so that the second finds the recipe that the first wrote."""
    with closing(Lab(tmp_path_factory.mktemp("notebooks"))) as own:
        yield own


def execute(lab, name, parameters):
    """What the notebook printed, and how many pictures it drew."""
    notebook = nbformat.read(EXAMPLES / name, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "store it without outputs"
    (cell,) = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    cell.source += f"\n{parameters}"
    nbformat.write(notebook, lab.folder / name)
    jupyter = lab.start("jupyter-execute", "--inplace", name, IPYTHONDIR=str(lab.folder))
    assert jupyter.wait() == 0, jupyter.stderr
    cells = nbformat.read(lab.folder / name, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    text = "".join(output.get("text", "") for output in outputs)
    return text, sum("image/png" in output.get("data", ()) for output in outputs)


def test_a_first_inventory(lab):
    text, pictures = execute(lab, "first_inventory.ipynb", "DRAWS = 128; RESOLUTION = 2")
    total, low, high = map(
        float, re.search(r"(\S+) Tg CH₄ \(95 %: (\S+) to (\S+)\)", text).groups()
    )
    assert 0 < low < total < high
    assert pictures == 4


def test_scaling_experiments(lab):
    small = "RESOLUTIONS = [4, 2]; DRAWS = [100, 128]; CHUNK_CELLS = [100, 400]"
    two_workers = "import dask.system; dask.system.CPU_COUNT = 2"
    text, pictures = execute(lab, "scaling.ipynb", f"{small}; {two_workers}")
    assert float(re.search(r"The totals differ by (\S+)", text)[1]) < 1e-6
    assert pictures == 1
