import pytest

from macrochem.study.read import Upload, read_study


@pytest.fixture
def read():
    """Read one or more tables given as text, of an aerobe on glucose unless another system is given."""

    def read(*tables, **keys):
        uploads = [Upload(f"table{n}.csv", table.encode()) for n, table in enumerate(tables, 1)]
        return read_study(uploads, **{"system": "ecoli-overflow", **keys})

    return read
