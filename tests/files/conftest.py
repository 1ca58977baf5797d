"""Every price made up in these tests is synthetic."""

from functools import cached_property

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


class Found:
    """What some files gave. A real file is long, so each view of it is made only if asked for."""

    def __init__(self, *paths, **options):
        self.warnings = []
        self._batches = list(read_prices(paths, reading(**options), warn=self._warn))
        self.times = [at for batch in self._batches for at in batch.times]
        self.symbols = [symbol for batch in self._batches for symbol in batch.symbols]
        self.ignored = [batch.ignored for batch in self._batches if batch.ignored]
        self.rejects = [reject[1:4] for batch in self._batches for reject in batch.rejects]

    def _warn(self, source, sentence):
        self.warnings.append(sentence)

    @cached_property
    def ticks(self):
        return [tick for batch in self._batches for tick in batch]

    @property
    def prices(self):
        return [str(tick.price) for tick in self.ticks]

    @property
    def messages(self):
        return [tick.message() for tick in self.ticks]


@pytest.fixture(scope="session")
def read_files():
    return Found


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
