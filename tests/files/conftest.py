"""Every price made up in these tests is synthetic."""

from types import SimpleNamespace

import pytest

from rules.errors import InputError
from streams.files.options import ReadOptions
from streams.files.prices import read_prices


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes a file in the working folder, so that messages carry its bare name."""
    monkeypatch.chdir(tmp_path)

    def save(content, name="prices.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save


@pytest.fixture(scope="session")
def read_files():
    def read_files(*paths, **options):
        batches = list(read_prices(paths, ReadOptions(**{"default_symbol": "UKX", **options})))
        ticks = [tick for batch in batches for tick in batch]
        return SimpleNamespace(
            ticks=ticks,
            times=[tick.at for tick in ticks],
            prices=[str(tick.price) for tick in ticks],
            symbols=[tick.symbol for tick in ticks],
            messages=[tick.message() for tick in ticks],
            rejects=[reject[1:4] for batch in batches for reject in batch.rejects],
        )

    return read_files


@pytest.fixture
def read(save, read_files):
    return lambda content, **options: read_files(save(content), **options)


@pytest.fixture
def refusal(save):
    """The message with which a file is refused, before its first batch."""

    def refusal(content, **options):
        options = ReadOptions(**{"default_symbol": "UKX", **options})
        with pytest.raises(InputError) as caught:
            next(read_prices([save(content)], options))
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal
