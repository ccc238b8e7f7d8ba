import pytest

from onshelf.errors import OperatorError
from onshelf.settings.reading import read_settings

MEMBER = '[members.north]\nname = "Bibliothèque"\ncatalog = { type = "marc", files = ["north.mrc"] }\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "onshelf.toml").write_bytes(text.encode(encoding))
        return read_settings(tmp_path / "onshelf.toml")

    return read


def test_defaults_and_paths_relative_to_the_file(read, tmp_path):
    settings = read(MEMBER)
    assert settings.data_dir == tmp_path / "data"
    assert list(settings.members["north"].catalog.settings.files) == [tmp_path / "north.mrc"]
    assert (settings.server.listen, settings.server.deadline) == ("127.0.0.1:2100", 5.0)
    assert settings.databases == {"all": ("north",), "north": ("north",)}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_it_reads_as_editors_save_it(read, encoding, line_end):
    assert read(MEMBER.replace("\n", line_end), encoding) == read(MEMBER)


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(OperatorError, match="line 2 is not UTF-8"):
        read(MEMBER, "cp1252")


def test_the_environment_gives_values_and_never_syntax(read, monkeypatch):
    monkeypatch.setenv("NAME", 'a"\n[b] ${NAME}')
    monkeypatch.setenv("SECONDS_TO_WAIT", "2.5")
    server = read(MEMBER + '[server]\nname = "${NAME} $${NAME}"\ndeadline = "${SECONDS_TO_WAIT}"').server
    assert (server.name, server.deadline) == ('a"\n[b] ${NAME} ${NAME}', 2.5)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("[server]\ndeadlin = 1", 'server.deadlin: no such key; did you mean "deadline"?'),
        ('[server]\ndeadline = "soon"', "server.deadline: expected a number, but found text in quotes"),
        ("[server]\ndeadline = 0", "server.deadline: expected a number > 0"),
        ("[server]\ndeadline = inf", "server.deadline: expected a number <="),
        ('[server]\nlisten = "2100"', "write HOST:PORT"),
        ('[server]\nallow = ["everyone"]', 'server: allow: "everyone" is not an address'),
        ('[server]\nlog = "error"', 'server.log: "error" is not known; did you mean "errors"?'),
        ('[server]\nname = "${NOT_SET_ANYWHERE}"', "server.name: the environment variable NOT_SET_ANYWHERE"),
        ("[sever]", 'sever: no such key; did you mean "server"?'),
        ("[server", "not valid TOML"),
        ("dialect = “koha”\n", "straight quotes"),
        ("dialect = hunter2\n", "put text in quotes"),
        ('dialect = "hunter2\n', "closing quote"),
        ('dialect\u00a0= "koha"\n', "special space"),
        ('dialect: "koha"\n', "KEY = VALUE"),
        ("day_first = True\n", "true or false"),
        ('encoding = "C:\\Users"\n', "backslash twice"),
        ('name = "again"\n', "already given"),
        ("[server]\ndeadline = 2,5\n", "with a point"),
        ('data_dir = "x"', "members.north.data_dir: no such key here; put it above the first table"),
        ("deadline = 3", "members.north.deadline: no such key here; put it under [server]"),
        ('[server]\ndialect = "koha"', "put it under [members.CODE]"),
        ('code = "other"', "members.north.code: no such key"),
        ('availability = { type = "sip2", address = "a:1", password = 1234 }', "password: expected text"),
        ('dialect = "kohaa"', 'members.north.dialect: "kohaa" is not known; did you mean "koha"?'),
        ('timezone = "Eastern"', "members.north.timezone:"),
        (
            'statuses = { x = "on loan" }',
            'members.north.statuses.x: "on loan" is not known; did you mean "on_loan"',
        ),
        ("rules = [{ hiden = true }]", "members.north.rules[1].hiden: no such key"),
        ('availability = { type = "sip" }', 'availability.type: "sip" is not known; did you mean "sip2"?'),
        ('availability = { type = "sip2" }', "members.north.availability.address: this key is needed"),
        ('availability = "sip2"', "members.north.availability: expected a table"),
        ("[members.south]", "members.south.catalog: this key is needed"),
        ('[groups]\nlaw = ["nort"]', 'groups.law: there is no member "nort"; did you mean "north"?'),
        ('[groups]\nNorth = ["north"]', 'groups.North: the name "North" is taken'),
        ('[groups]\napi = ["north"]', 'the name "api" is taken'),
        ('[groups]\n"a/b" = ["north"]', "only letters"),
        ('[accounts.ill]\npassword_hash = "hunter2"', "onshelf password"),
    ],
)
def test_a_mistake_gets_one_line_with_its_key_and_fix(read, more, message):
    with pytest.raises(OperatorError) as caught:
        read(MEMBER + more)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)
    assert "hunter2" not in str(caught.value)


def test_no_members_and_no_file(read, tmp_path):
    with pytest.raises(OperatorError, match="no members"):
        read("")
    with pytest.raises(OperatorError, match="onshelf init"):
        read_settings(tmp_path / "absent.toml")
