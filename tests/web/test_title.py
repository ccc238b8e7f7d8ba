"""The title page and the status page."""

import re
from urllib.parse import quote

import pytest

from tests.support.needs import shared
from tests.support.server import serving
from tests.web.pages import ATTACK, AWKWARD_ID, BRANCHES, VOLUMES, Page

ROWS = "//table[@class='items']/tbody/tr"
ANSWERS = "//ul[@class='answers']/li"


def bars(title):
    """Each row of the timeline, as its boxes' kinds and where they start and end."""
    return {
        row.findtext("dt"): [
            (box.get("class"), round(x := float(box.get("x")[:-1])), round(x + float(box.get("width")[:-1])))
            for box in row.iter("rect")
        ]
        for row in title.root.xpath("//section[h2/@id='timeline']/dl/div")
    }


def test_each_status_is_in_words_with_its_source_and_age(demo):
    title = Page(demo, "/", q="moby dick").follow("Moby-Dick")
    assert title.texts("//article//h3") == ["Hill Institute", "North College", "Riverside Public Library"]
    sources = [
        re.fullmatch(r"Status from (.+), (just now|.+ ago)", one)[1] for one in title.texts("//caption")
    ]
    assert set(sources) == {"the library's catalog", "the circulation system", "a loaded file"}
    assert any(re.search(r"On loan due \d{4}-\d\d-\d\d, 1 hold", row) for row in title.texts(ROWS))
    best = title.texts("//ol[@class='best']/li")
    assert len(best) == 3
    assert all("Available" in copy for copy in best)
    assert "Who has" not in title.text


def test_a_title_that_only_a_remote_member_has_opens(demo):
    assert Page(demo, "/", q="nursing").follow("Notes on").texts("//article//h3") == ["Hill Institute"]


def test_staff_notes_stay_out(page):
    title = page("/title/n1")
    assert "GC301" in title.text
    assert b"Staff secret" not in title.body


def test_a_record_id_that_two_members_use_offers_both_titles(page):
    assert len(page("/title/7", database="local").texts("//ol/li//h2")) == 2


def test_the_timeline_shows_the_gap_that_no_library_fills(page):
    title = page("/title/n2", database="local")
    assert bars(title) == {  # 1990 to 1998
        "North College": [("held", 0, 33)],
        "Riverside Library": [("held", 56, 100)],
        "All together": [("held", 0, 33), ("held", 56, 100), ("gap", 33, 56)],
    }
    assert title.texts("//*[@class='lacks']") == ["Lacks v.4(1993)-v.5(1994)"]


def test_a_summary_is_not_drawn_as_certain(page):
    title = page("/title/bulletin", database="odd")
    assert list(bars(title).values()) == [[("summary", 0, 100)]]
    assert "Has, perhaps with gaps, 1950-1969" in title.text


def test_who_has_a_part(page):
    title = page("/title/n2", database="local", year="1992")
    assert title.texts(ANSWERS) == ["North College Held", "Riverside Library Not held"]
    assert ("asked", 22, 33) in bars(title)["All together"]
    assert not title.follow("Show all parts").texts(ANSWERS)


def test_part_of_a_volume_names_its_issues(demo):
    title = Page(demo, "/", q="lighthouse engineering", volume="12").follow("Lighthouse")
    assert title.texts(ANSWERS)[0] == "Hill Institute Possibly held"
    assert re.search(r"It has no\.1-(no\.)?6", title.text)


def test_a_part_is_not_called_unheld_while_a_member_is_down(page):
    title = page("/title/n2", volume="4")
    assert "Volume 4: not held by the libraries that answered" in title.text
    assert title.texts(ANSWERS)[-1] == "Gone Institute No answer"
    assert list(bars(title))[-1] == "All that answered"


def test_a_part_asked_for_in_a_search_reaches_the_title_page(page):
    title = page("/", q="estuary", database="local", volume="7").follow("Estuary review")
    assert title.texts(ANSWERS) == ["North College Not held", "Riverside Library Held"]


def test_a_long_list_of_notes_is_folded_but_whole(page):
    title = page("/title/bulletin", database="odd")
    assert title.texts("//dd/p")[-5:] + title.texts("//dd/details/p") == [f"Note {n}" for n in range(1, 10)]


def test_every_item_and_holding_of_a_large_title_can_be_reached_once(page):
    title = page("/title/gazette", database="odd")
    assert len(title.body) < 40_000
    assert title.follow(f"See {BRANCHES - 30} more").texts("//h4")[0] not in title.texts("//h4")
    pages = [title.follow(f"See all {VOLUMES:,} items")]
    while pages[-1].has_link("Next"):
        pages.append(pages[-1].follow("Next"))
    barcodes = [barcode for one in pages for barcode in one.texts("//td[@class='barcode']")]
    assert barcodes == [f"G{n}" for n in range(1, VOLUMES + 1)]
    assert len({place for one in pages for place in one.texts("//h4")}) == BRANCHES
    assert page("/title/gazette", library="odd", start=9999).status == 400


def test_asking_for_a_volume_finds_it_among_many(page):
    title = page("/title/gazette", database="odd", volume="1100")
    assert title.texts("//td[@class='barcode']") == ["G1100"]


def test_catalog_text_stays_text_and_only_web_links_are_links(page):
    title = page(f"/title/{quote(AWKWARD_ID, safe='')}", database="odd")
    assert title.status == 200
    assert title.text.count(ATTACK) >= 10
    assert "\u202e" not in title.text
    assert not title.root.xpath("//script | //img | //i | //@onerror | //@onfocus | //@style")
    outside = [href for href in title.root.xpath("//@href") if not re.match("/(?!/)|#", href)]
    assert outside == ["https://example.org/%22onfocus=%22alert(5)"]
    assert "javascript:alert(3)" in title.text
    assert title.follow("See the other libraries").texts("//h1") == title.texts("//h1")


def test_the_status_page_shows_failures_and_loads(page):
    page("/", q="tides")
    status = page("/status")
    rows = dict(zip(status.texts("//tbody//th/bdi"), status.texts("//tbody/tr"), strict=True))
    assert "Trouble at Gone Institute" in status.text
    assert re.search("Unreachable|Failing", rows["Gone Institute"])
    assert re.search(r"Working .* \d{4}-\d\d-\d\d .* 3 records", rows["Riverside Library"])


def test_the_status_page_shows_latency(demo):
    Page(demo, "/", q="moby dick")
    status = Page(demo, "/status")
    assert re.search(r"\d ms", status.texts("//tr[th/bdi='Hill Institute']/td[2]")[0])
    assert re.search(r"Working.*\d ms", status.texts("//tr[th/bdi='North College']/td[4]")[0])


@pytest.mark.parametrize(
    ("dialect", "path"), [("sierra", "unc-sierra"), ("alma", "princeton-alma"), ("symphony", "penn-state")]
)
def test_real_records_all_have_a_page(tmp_path, dialect, path):
    toml = f"""[members.real]
        dialect = "{dialect}"
        catalog = {{ type = "marc", files = ["{shared(f"data/holdings/{path}")}"] }}"""
    with serving(tmp_path, toml) as server:
        results, opened = Page(server, "/", q="*", group="none"), 0
        while True:
            for address in results.root.xpath("//ol/li//h2/a/@href"):
                assert Page(server, address).texts("//article//h3") == ["real"], address
                opened += 1
            if not results.has_link("Next"):
                break
            results = results.follow("Next")
        assert opened == server.search("*")["total"] > 10
