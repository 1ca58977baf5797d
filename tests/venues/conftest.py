from tests.analysis.conftest import run, write

__all__ = ["run", "write"]
