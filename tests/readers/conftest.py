import pandas as pd
import pytest

from tests.readers.following import every_suggestion_is_followed  # noqa: F401
from tests.support import read_quietly


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or a frame as a file of that name."""

    def one(content, name="table.csv", **options):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_quietly(tmp_path / name, **options)

    return one
