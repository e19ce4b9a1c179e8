import pytest

from skmort import read_table


@pytest.fixture
def write(tmp_path):
    """Write a file. In its text, " / " ends a line."""

    def write(text, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_text(text.replace(" / ", "\n") + "\n", encoding=encoding)
        return path

    return write


@pytest.fixture
def read(write):
    return lambda text, name="data.csv", **options: read_table(write(text, name), **options)
