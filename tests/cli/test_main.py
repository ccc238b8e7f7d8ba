import os
import signal
import socket
import subprocess
import sys

import pytest
from click.testing import CliRunner

from onshelf import __version__
from onshelf.cli.main import COMMANDS, main
from tests.support.server import ONSHELF


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_version_and_every_help():
    assert invoke("--version").stdout == f"onshelf {__version__}\n"
    overview = invoke("--help").stdout
    assert "..." not in overview.partition("Commands:")[2]
    for name in COMMANDS:
        assert f"\n  {name} " in overview
        assert all(option.help for option in main.get_command(None, name).params if option.opts[0][0] == "-")
        assert invoke(name, "-h").exit_code == 0


def test_the_overview_imports_no_command():
    script = "import sys, onshelf.cli.main as m; m.main(['-h'], standalone_mode=False); print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-1].split()
    assert sorted(name for name in imported if name.startswith("onshelf.")) == [
        "onshelf.cli",
        "onshelf.cli.main",
    ]


def test_a_mistyped_command_gets_the_likely_one():
    result = invoke("serch", "x")
    assert result.exit_code == 2
    assert 'did you mean "search"?' in result.stderr


def test_an_option_before_its_command_is_put_in_its_place():
    result = invoke("-c", "x.toml", "check")
    assert result.exit_code == 2
    assert "follows the command" in result.stderr


@pytest.mark.parametrize("command", [["check"], ["load"], ["search", "x"], ["lookup", "x"], ["reindex"]])
def test_an_unreadable_configuration_is_one_line(command, tmp_path):
    for path, cause in ((tmp_path / "absent.toml", "onshelf init"), (tmp_path, "Is a directory")):
        result = invoke(*command, "-c", path)
        assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
        assert cause in result.stderr


@pytest.mark.parametrize("command", [["load"], ["search", "x"]])
def test_a_data_dir_that_cannot_be_made_is_named(command, fresh):
    (fresh / "data").write_text("")
    result = invoke(*command, "-c", fresh / "onshelf.toml")
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert str(fresh / "data") in result.stderr


@pytest.mark.parametrize("command", [["search", "moby"], ["lookup"], ["check"]])
def test_a_closed_pipe_is_quiet(command, loaded):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*ONSHELF, *command], cwd=loaded, input=b"9781999990107", stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert done.returncode == 1
    assert [line for line in done.stderr.splitlines() if not line.startswith(b"Reading")] == []


@pytest.mark.parametrize("command", [["search", "moby"], ["check"], ["lookup", "list.txt"]])
def test_ctrl_c_while_a_member_is_silent(command, tmp_path):
    (tmp_path / "list.txt").write_text("9781999990107\n" * 9)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        catalog = f'{{ type = "z3950", address = "127.0.0.1:{silent.getsockname()[1]}" }}'
        (tmp_path / "onshelf.toml").write_text(f"server.deadline = 600\nmembers.a.catalog = {catalog}")
        with subprocess.Popen(
            [*ONSHELF, *command],
            cwd=tmp_path,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as running:
            silent.settimeout(60)
            with silent.accept()[0] as connection:
                connection.recv(1)
                running.send_signal(signal.SIGINT)
                errors = running.communicate(timeout=60)[1]
    assert running.returncode == 130
    assert [line for line in errors.splitlines() if b"Reading" not in line] == [b"onshelf: interrupted"]
