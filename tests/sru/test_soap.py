import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from onshelf.errors import BAD_QUERY, Refusal
from onshelf.frontends import sru
from onshelf.frontends.messages import Request
from onshelf.frontends.sru.soap import SOAP_1_1, SOAP_1_2
from tests.support.schemas import assert_valid_xml
from tests.support.server import fetch

SEARCH = (
    '<searchRetrieveRequest xmlns="http://www.loc.gov/zing/srw/">'
    "<version>1.1</version><!-- a remark --><query>\n  tides\n</query></searchRetrieveRequest>"
)


def envelope(call, namespace=SOAP_1_1):
    return f'<e:Envelope xmlns:e="{namespace}"><e:Header/><e:Body>{call}</e:Body></e:Envelope>'


def post(server, body, content_type="text/xml"):
    status, _, reply = fetch(server.url + "/local", body, {"Content-Type": content_type})
    return status, etree.fromstring(reply)


@pytest.mark.parametrize(
    ("namespace", "content_type", "encoding"),
    [
        (SOAP_1_1, "text/xml", "utf-8-sig"),
        (SOAP_1_1, "text/xml", "utf-16"),
        (SOAP_1_1, "application/x-www-form-urlencoded", "utf-8"),
        (SOAP_1_2, "application/soap+xml", "utf-8"),
    ],
)
def test_the_answer_comes_in_the_same_envelope(server, namespace, content_type, encoding):
    status, reply = post(server, envelope(SEARCH, namespace).encode(encoding), content_type)
    assert (status, reply.tag) == (200, f"{{{namespace}}}Envelope")
    assert reply.findtext(".//{*}numberOfRecords") == "1"
    assert_valid_xml(reply[0][0], "sru-1/srw-types.xsd")


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (envelope(SEARCH)[:-5], "ill-formed"),
        (SEARCH, "not a SOAP envelope"),
        (envelope(""), "holds no"),
        (envelope("<a>" * 100 + "</a>" * 100), "nested"),
        ('<!DOCTYPE e [<!ENTITY a "tides">]>' + envelope(SEARCH.replace("tides", "&a;")), "entities"),
    ],
    ids=["cut off", "bare", "empty", "deep", "entity"],
)
def test_what_is_not_sru_gets_a_fault(server, body, reason):
    status, reply = post(server, body.encode())
    assert status == 500 and reason in reply.findtext(".//faultstring")


def test_an_external_entity_is_not_read(server, tmp_path):
    (secret := tmp_path / "secret").write_text("hidden=words")
    body = f'<!DOCTYPE e [<!ENTITY a SYSTEM "{secret.as_uri()}">]>' + envelope(SEARCH.replace("tides", "&a;"))
    status, reply = post(server, body.encode())
    assert status == 500 and b"hidden" not in etree.tostring(reply)


@given(
    st.integers(0, 260),
    st.integers(0, 12),
    st.binary(max_size=4) | st.sampled_from([b"<a/>", b"&#0;", b"<?p?>"]),
)
def test_a_damaged_request_gets_well_formed_xml(at, cut, inserted):
    whole = envelope(SEARCH).encode()
    request = Request(
        method="POST", headers={"content-type": "text/xml"}, body=whole[:at] + inserted + whole[at + cut :]
    )
    reply = etree.fromstring(sru.refuse(request, Refusal(BAD_QUERY)).body)
    assert reply.find(".//{*}diagnostic") is not None or reply.find(".//{*}Fault") is not None
