"""What a replay says on standard error when it ends."""

from streams.cli.output.terminal import say
from streams.replay.findings import ReplayFindings


class ReplayReport(ReplayFindings):
    def finish(self) -> None:
        """Raises InputError if the prices were of no use at all."""
        for line in self.tally.lines(self.place_word):
            say(line)
        self.require_prices()
        for line in (*self.row_warnings(), self.totals(), *self.other_warnings(), *self.holds()):
            say(line)
