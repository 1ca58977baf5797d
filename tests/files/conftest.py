"""Every price made up in these tests is synthetic."""

from types import SimpleNamespace

import pytest

from rules.errors import InputError
from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from streams.files.options import ReadOptions
from streams.files.prices.reading import read_prices

EXAMPLES = load_contracts(load_rulebook())


def reading(contracts=EXAMPLES, **options):
    return ReadOptions(**{"default_symbol": "UKX", **options}).for_contracts(contracts)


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
        warnings = []
        found = read_prices(paths, reading(**options), warn=lambda _, said: warnings.append(said))
        batches = list(found)
        ticks = [tick for batch in batches for tick in batch]
        return SimpleNamespace(
            ticks=ticks,
            warnings=warnings,
            ignored=[batch.ignored for batch in batches if batch.ignored],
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
        options = reading(**options)
        with pytest.raises(InputError) as caught:
            next(read_prices([save(content)], options))
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal
