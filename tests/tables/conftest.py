import pytest

from geo_skyrad.tables import read_series


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "series.csv"
        path.write_bytes(text.encode(encoding))
        return read_series(path, **options)

    return read
