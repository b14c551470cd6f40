import pytest

from macrochem.study.read import Upload, read_study


@pytest.fixture
def read():
    """Read one or more tables given as text, of an aerobe on glucose unless another system is given."""

    def read(*tables, **keys):
        uploads = [Upload(f"table{n}.csv", table.encode()) for n, table in enumerate(tables, 1)]
        return read_study(uploads, **{"system": "ecoli-overflow", **keys})

    return read


@pytest.fixture
def change():
    """The change of one measurement in a study's first culture, or in another."""
    return lambda study, name, culture=0: study.values[culture, study.find_measurement(name)]
