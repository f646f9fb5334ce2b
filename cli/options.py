"""Options that many commands share. Each decorator passes the command one ready object."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

if TYPE_CHECKING:
    from ledger.keys import PublicKey, Signer

Command = Callable[..., Any]
UNTRUSTED = 4  # the exit code when all is consistent but nothing shows who signed
FILE = click.Path(dir_okay=False, path_type=Path)
ROLE = click.Choice(["developer", "verifier", "auditor"], case_sensitive=False)


def _database(_context: click.Context, _option: click.Parameter, value: str | None) -> str | None:
    if value and "://" not in value and not value.lower().endswith((".db", ".sqlite", ".sqlite3")):
        # The value is not repeated, since it may hold a password.
        raise click.BadParameter("give a URL such as postgresql://user@host/database, or a .db file.")
    return value


db_option = click.option(
    "--db",
    metavar="URL",
    envvar="OFFSETLEDGER_DB",
    show_envvar=True,
    callback=_database,
    help="A database to use instead of a folder.",
)
key_option = click.option(
    "--key", "key_file", type=FILE, help="The private key to sign with.  [default: your own]"
)


def ledger_options(command: Command) -> Command:
    """--ledger, --db and --project, passed on as `ledger`."""

    @click.option(
        "--ledger",
        "ledger_folder",
        metavar="DIR",
        type=click.Path(path_type=Path),
        default="out",
        show_default=True,
        help="The folder that holds ledger.db.",
    )
    @db_option
    @click.option(
        "--project", "project_id", metavar="ID", help="Which project, if the database holds several."
    )
    @wraps(command)
    def with_ledger(
        *args: Any, ledger_folder: Path, db: str | None, project_id: str | None, **kwargs: Any
    ) -> Any:
        from ledger.book import Ledger

        source = click.get_current_context().get_parameter_source
        if source("ledger_folder") is ParameterSource.COMMANDLINE:
            if source("db") is ParameterSource.COMMANDLINE:
                raise click.UsageError("Give --ledger or --db, not both.")
            db = None  # what was typed outranks the environment
        return command(*args, ledger=Ledger(db or ledger_folder, project_id), **kwargs)

    return with_ledger


def signer_options(command: Command) -> Command:
    """--key, passed on as `signer`."""

    @key_option
    @wraps(command)
    def with_signer(*args: Any, key_file: Path | None, **kwargs: Any) -> Any:
        return command(*args, signer=open_signer(key_file), **kwargs)

    return with_signer


def open_signer(key_file: Path | None) -> "Signer":
    from ledger.keys import load_signer

    def ask() -> str:
        if not sys.stdin.isatty():
            return ""
        return str(click.prompt(f"Passphrase for {key_file or 'your key'}", hide_input=True, err=True))

    return load_signer(key_file, os.environ.get("OFFSETLEDGER_PASSPHRASE") or ask)


def trust_option(*, required: bool = False) -> Callable[[Command], Command]:
    """--trust, any number of times, passed on as a list of public keys."""

    def load(context: click.Context, _option: click.Parameter, paths: tuple[Path, ...]) -> "list[PublicKey]":
        from ledger.keys import load_public_key

        return [] if context.resilient_parsing else [load_public_key(path) for path in paths]

    return click.option(
        "--trust",
        type=FILE,
        multiple=True,
        required=required,
        callback=load,
        help="A public key that you got from its owner. May be repeated.",
    )


def hand_over(path: Path | None, data: bytes) -> None:
    """To standard output, or to a new file: an old checkpoint is evidence, and a slip could name a key."""
    from ledger.atomic import write_atomic
    from ledger.errors import InputError, Problem

    if path is None:
        click.echo(data, nl=False)
        return
    try:
        write_atomic(path, data, overwrite=False)
    except FileExistsError:
        if path.stat().st_size != len(data) or path.read_bytes() != data:
            raise InputError(Problem(str(path), "already exists.", "Give --out a new name.")) from None
    click.echo(f"Wrote {path}.")
