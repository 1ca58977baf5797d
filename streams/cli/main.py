"""The `strikeline` command. Bad usage or input exits 2, with one line on standard error."""

import gc
import io
import sys
from importlib import import_module
from inspect import cleandoc

import click

from rules.errors import InputError
from streams.cli.output.logs import quieten_libraries
from streams.cli.output.terminal import discard_output, say

# Each is a module of `commands`, loaded only when it is used: Faust alone takes half a second.
_COMMANDS = {
    "To try it": ("demo",),
    "For the listing desk": (
        "status",
        "listing",
        "ruling",
        "rulings",
        "book",
        "alerts",
        "dashboard",
    ),
    "For a listing system": ("subscribe",),
    "For the operator": ("run", "feed", "doctor", "rejects", "verify"),
    "For the analyst": ("replay", "explain", "audit", "compare"),
    "For whoever writes a rulebook": ("check", "ladder"),
}

# A batch of ticks is thousands of short-lived objects with no cycles. At Python's default of 700,
# the collector walks every one of them.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in _COMMANDS.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = getattr(
            import_module(f"streams.cli.commands.{cmd_name}"), cmd_name
        )
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """By who uses them, each with the whole first paragraph of its help."""
        width = max(map(len, self.list_commands(ctx)))
        for users, names in _COMMANDS.items():
            rows = [(name.ljust(width), _summary(self.get_command(ctx, name))) for name in names]
            with formatter.section(users):
                formatter.write_dl(rows)


def _summary(command: click.Command | None) -> str:
    return cleandoc((command and command.help) or "").partition("\n\n")[0]


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="strikeline")
def strikeline() -> None:
    """Tells an options exchange which new strikes to list tomorrow.

    Start with `strikeline demo`. Every option also has a variable: --close-grace is
    STRIKELINE_CLOSE_GRACE.
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a citation may not fit the locale
    quieten_libraries()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        status = strikeline.main(prog_name="strikeline", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = 2
    except click.ClickException as error:
        say(f"strikeline: {' '.join(error.format_message().split())}")
        status = 2
    except InputError as error:
        say(f"strikeline: {error}")
        status = 2
    except (click.Abort, KeyboardInterrupt):
        status = 130
    except BrokenPipeError:
        discard_output()
        status = 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"strikeline: {place}{error.strerror or error}")
        status = 2
    sys.exit(status)
