"""`onshelf password`."""

import sys

import click

from onshelf.app.passwords import hash_password


@click.command()
def password() -> None:
    """Hash a password for an account in the configuration.

    The password is asked for, or read from a pipe.
    """
    if sys.stdin.isatty():
        secret = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        secret = sys.stdin.readline().rstrip("\r\n")
    if not secret:
        raise click.UsageError("the password is empty")
    click.echo(f'password_hash = "{hash_password(secret)}"')
