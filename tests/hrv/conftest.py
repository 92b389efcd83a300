import pytest

from unspike import hrv


@pytest.fixture
def read(tmp_path):
    def call(content, name="rr.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return hrv.read(tmp_path / name, **options)

    return call
