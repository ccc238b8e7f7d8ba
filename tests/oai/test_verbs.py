import pytest
from lxml import etree

from tests.clients.perl import catmandu
from tests.support.consortium import ALMANACS, ISBN
from tests.support.server import fetch

TITLES = ALMANACS + 4


def ask(server, query, path="/all"):
    status, headers, body = fetch(f"{server.url}{path}?{query}")
    assert (status, headers.get_content_type()) == (200, "text/xml")
    return etree.fromstring(body)


def texts(response, name):
    return [each.text for each in response.iter("{*}" + name)]


def test_identify_says_which_members_are_covered(server):
    response = ask(server, "verb=Identify")
    assert texts(response, "baseURL") == [f"{server.url}/all"]
    assert response.findtext(".//{*}dc/{*}description") == (
        "This covers the loaded records of north, river, without live status. "
        "It leaves out the catalogs that are searched remotely: gone."
    )
    assert texts(ask(server, "verb=ListSets"), "setSpec") == ["north", "river"]
    assert texts(ask(server, "verb=ListMetadataFormats"), "metadataPrefix") == ["marcxml", "oai_dc"]


def test_catmandu_harvests_every_page(server):
    records = catmandu("OAI", url=f"{server.url}/all", metadataPrefix="oai_dc")
    assert len({each["_id"] for each in records}) == len(records) == TITLES
    (tides,) = (each for each in records if f"urn:isbn:{ISBN}" in each["identifier"])
    assert tides["_setSpec"] == ["north", "river"]


def test_a_set_selects_titles_and_a_database_selects_holdings(server):
    def holders(query, path):
        response = ask(server, f"verb=ListRecords&metadataPrefix=marcxml{query}", path)
        assert len(texts(response, "header")) == 3 and not texts(response, "resumptionToken")
        return {each.text for each in response.iterfind(".//{*}datafield[@tag='852']/*[@code='a']")}

    assert holders("&set=river", "/all") == {"north", "river"}
    assert holders("", "/river") == {"river"}


def test_from_and_until_include_their_own_second_and_day(server):
    listing = "verb=ListIdentifiers&metadataPrefix=oai_dc"
    first = ask(server, listing)
    moment = texts(first, "datestamp")[0]
    for bound in (moment, moment[:10]):
        found = ask(server, f"{listing}&from={bound}&until={bound}")
        assert texts(found, "identifier")[0] == texts(first, "identifier")[0]


def test_a_post_is_answered_like_a_get(server):
    assert b"<repositoryName>" in fetch(f"{server.url}/all", b"verb=Identify")[2]


def test_mod_rs_gets_a_record_without_a_prefix_and_is_told_of_a_failed_member(server):
    id = server.search(ISBN)["titles"][0]["id"]
    response = ask(server, f"verb=GetRecord&identifier={id}", "/reshare")
    assert response.findtext("{*}GetRecord/{*}record/{*}metadata/{*}record/*[@tag='001']") == id
    assert "Gone Institute" in response.findtext(".//{*}about//{*}description")
    stored = ask(server, f"verb=GetRecord&identifier=oai:{id}&metadataPrefix=marcxml", "/reshare")
    assert texts(stored, "subfield") == texts(response, "subfield")
    assert server.get("/reshare", verb="GetRecord", identifier="absent")[0] == 503


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("verb=Harvest", "badVerb"),
        ("verb=", "badVerb"),
        ("verb=Identify&verb=Identify", "badVerb"),
        ("verb=Identify&set=north", "badArgument"),
        ("verb=ListRecords", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&metadataPrefix=oai_dc", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&resumptionToken=x", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=2026-02-30", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=2001-01-01&until=2099-01-01T00:00:00Z", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=2002-01-01&until=2001-01-01", "badArgument"),
        ("verb=ListRecords&metadataPrefix=oai_dc&until=1900-01-01", "noRecordsMatch"),
        ("verb=ListRecords&metadataPrefix=oai_dc&from=2999-01-01", "noRecordsMatch"),
        ("verb=ListRecords&metadataPrefix=oai_dc&set=gone", "noRecordsMatch"),
        ("verb=ListRecords&metadataPrefix=mods", "cannotDisseminateFormat"),
        ("verb=ListRecords&resumptionToken=%3Cx", "badResumptionToken"),
        ("verb=ListRecords&resumptionToken=oai_dc.0..5.another.", "badResumptionToken"),
        ("verb=GetRecord&metadataPrefix=oai_dc&identifier=%00%22", "idDoesNotExist"),
        ("verb=ListMetadataFormats&identifier=oai:absent", "idDoesNotExist"),
    ],
)
def test_errors(server, query, code):
    response = ask(server, query)
    assert response.find("{*}error").get("code") == code
    assert bool(response.find("{*}request").attrib) == (code not in ("badVerb", "badArgument"))


def test_a_database_without_loaded_members_has_no_sets(server):
    assert ask(server, "verb=ListSets", "/gone").find("{*}error").get("code") == "noSetHierarchy"
    assert server.get("/nowhere", verb="Identify")[0] == 404
