from pathlib import Path

from tests.rules.support import terms_of

ROOT = Path(__file__).parents[2]


def example_files(exchange):
    folder = ROOT / "examples" / exchange
    return "--rulebook", folder / "rulebook.toml", "--contracts", folder / "contracts.toml"


def example_terms(exchange, product):
    return terms_of(product, example_files(exchange)[1].read_text(encoding="utf-8"))
