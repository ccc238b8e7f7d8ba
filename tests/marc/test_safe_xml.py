import pytest

from onshelf.marc import xml


def test_an_external_entity_is_never_read(tmp_path):
    secret = tmp_path / "secret"
    secret.write_text("hidden")
    with pytest.raises(ValueError, match="declares entities"):
        xml.parse(f'<!DOCTYPE a [<!ENTITY e SYSTEM "{secret.as_uri()}">]><a>&e;</a>'.encode())


def test_an_external_dtd_is_never_read(tmp_path):
    dtd = tmp_path / "a.dtd"
    dtd.write_text('<!ENTITY e "hidden">')
    root = xml.parse(f'<!DOCTYPE a SYSTEM "{dtd.as_uri()}"><a>&e;</a>'.encode())
    assert "hidden" not in "".join(root.itertext())


def test_entities_that_multiply_are_refused():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    with pytest.raises(ValueError, match="entit"):
        xml.parse(f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a b="&e9;">&e9;</a>'.encode())


@pytest.mark.parametrize("depth", [1, 64, 255])
def test_depth(depth):
    assert xml.parse(b"<a>" * depth + b"</a>" * depth, depth).tag == "a"
    with pytest.raises(ValueError, match="xml_depth"):
        xml.parse(b"<a>" * (depth + 1) + b"</a>" * (depth + 1), depth)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_declaration_of_utf16_may_be_false(encoding):
    assert xml.parse('<?xml version="1.0" encoding="UTF-16"?><a>é</a>'.encode(encoding)).text == "é"


def test_escape():
    assert xml.escape('<a b="c">&\x00\x1b\uffff\n') == "&lt;a b=&quot;c&quot;&gt;&amp;\n"
