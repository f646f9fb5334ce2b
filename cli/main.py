"""The command group, and the exit codes that every command shares."""

import io
import sys
from typing import Any

import click

from . import (
    archive,
    browsing,
    catalogue,
    checking,
    diff,
    findings,
    init,
    keys,
    portfolio,
    recording,
    restore,
    sample,
    trace,
    witness,
)
from .inspect import inspect

REFUSED = 2
INTEGRITY_FAILED = 3


class Commands(click.Group):
    """Turns our errors into a message and an exit code, never a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        # Imported here, as in every command, so that --help loads no library but click.
        from ledger import IntegrityError, LedgerError

        try:
            return super().invoke(ctx)
        except IntegrityError as error:
            click.echo(f"INTEGRITY FAILED\n{error}", err=True)
            ctx.exit(INTEGRITY_FAILED)
        except LedgerError as error:
            click.echo(f"Refused.\n{error}", err=True)
            ctx.exit(REFUSED)
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            click.echo(f"Refused.\n{place}{error.strerror or error}.", err=True)
            ctx.exit(REFUSED)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="offsetledger")
def main() -> None:
    """A tamper-evident ledger and verifier for Alberta carbon offset projects.

    \b
    Examples:
      offsetledger check project.toml --out out
      offsetledger audit out/package.zip --trust out/signer.pub
    """
    for stream in (sys.stdout, sys.stderr):
        # A redirected Windows console is cp1252, and users' names need not be.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


for command in (
    *checking.COMMANDS,
    *init.COMMANDS,
    *catalogue.COMMANDS,
    inspect,
    *recording.COMMANDS,
    *browsing.COMMANDS,
    *trace.COMMANDS,
    *sample.COMMANDS,
    *diff.COMMANDS,
    *portfolio.COMMANDS,
    *findings.COMMANDS,
    *keys.COMMANDS,
    *witness.COMMANDS,
    *archive.COMMANDS,
    *restore.COMMANDS,
):
    main.add_command(command)
