"""What the commands say on standard error, the API raises as warnings."""

import warnings
from collections.abc import Iterable


class StrikelineWarning(UserWarning):
    """The result stands, but may not be what was meant."""


class SkippedRowsWarning(StrikelineWarning):
    """Some rows of prices did not count."""


class HeldCloseWarning(StrikelineWarning):
    """Some sessions listed nothing, because their prices could not be trusted."""


def warn_caller(sentences: Iterable[str], kind: type[Warning] = StrikelineWarning) -> None:
    """Call it from a public function itself, so that the warning names the user's line."""
    for sentence in sentences:
        warnings.warn(sentence, kind, stacklevel=3)
