"""The pages in Chromium."""

from urllib.parse import quote

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By

from tests.support.server import wait_until
from tests.web.browser import chromium, emulate
from tests.web.pages import ATTACK, AWKWARD_ID, HEBREW

PAGES = [
    "/",
    "/?q=*",
    "/?q=hostile",
    f"/?q={quote(ATTACK)}",
    "/?q=zzyzx",
    "/title/n1",
    "/title/n2?year=1992",
    "/title/gazette",
    f"/title/{quote(AWKWARD_ID, safe='')}",
    "/status",
    "/title/n1?for=north",
    "/?q=almanac&language=fre",
    "/api/openurl?issn=0317-8471&volume=3&atitle=Salt+wedges",
]

# Returns what is wrong with the page. The contrast formula is WCAG 2's.
AUDIT = """
const faults = [], all = selector => [...document.querySelectorAll(selector)];
const channels = colour => colour.match(/[\\d.]+/g).map(Number);
const luminance = colour => channels(colour).slice(0, 3).map(c => c / 255)
  .map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
  .reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0.05);
const ground = node => {
  const colour = getComputedStyle(node).backgroundColor;
  return channels(colour)[3] === 0 ? ground(node.parentElement) : colour;
};
for (const node of all("body *")) {
  if (![...node.childNodes].some(child => child.nodeType === Node.TEXT_NODE && child.data.trim())) continue;
  if (node.closest(".unseen, option")) continue;
  const ratio = luminance(getComputedStyle(node).color) / luminance(ground(node));
  if (Math.max(ratio, 1 / ratio) < 4.5) faults.push(`contrast of ${node.outerHTML}`);
}
if (document.documentElement.scrollWidth > innerWidth) faults.push("scrolls sideways");
if (all("h1").length !== 1 || all("main").length !== 1) faults.push("needs one h1 and one main");
const levels = all("h1, h2, h3, h4").map(heading => +heading.tagName[1]), ids = all("[id]").map(n => n.id);
if (levels.some((level, i) => level > (levels[i - 1] || 0) + 1)) faults.push("skips a heading level");
if (new Set(ids).size !== ids.length) faults.push("repeats an id");
const odd = [
  ...all("input:not([type=hidden]), select").filter(field => !field.labels.length),
  ...all("a, button, .mark").filter(node => !node.textContent.trim()),
  ...all("th:not([scope]), html:not([lang]), script, img, [style]"),
];
return [...faults, ...odd.map(node => node.outerHTML)];
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("chromium")) as running:
        yield running


def texts(browser, selector):
    return [" ".join(one.text.split()) for one in browser.find_elements(By.CSS_SELECTOR, selector)]


@pytest.mark.parametrize("path", PAGES)
def test_a_page_is_legible_on_a_phone_and_a_desk_by_day_and_night(browser, server, path):
    browser.get(server.url + path)
    assert browser.execute_script("return document.styleSheets[0].cssRules.length") > 50
    for width, scheme in ((320, "light"), (360, "dark"), (810, "light"), (1280, "dark")):
        emulate(browser, width, scheme=scheme)
        assert browser.execute_script(AUDIT) == [], (width, scheme)
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []


def test_the_policy_stops_a_script_that_got_into_a_page(browser, server):
    browser.get(server.url)
    browser.execute_script(
        "document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran = true'}))"
    )
    assert browser.execute_script("return window.ran") is None
    assert "Content Security Policy" in str(browser.get_log("browser"))


def test_hebrew_runs_from_right_to_left(browser, server):
    browser.get(f"{server.url}/title/hebrew")
    heading = browser.find_element(By.TAG_NAME, "h1")
    assert (heading.text, heading.value_of_css_property("direction")) == (HEBREW, "rtl")


def test_a_librarian_finds_who_has_a_volume_by_keyboard(browser, demo):
    emulate(browser, 360)
    browser.get(demo.url)
    browser.find_element(By.TAG_NAME, "body").send_keys(Keys.TAB)
    skip = browser.switch_to.active_element
    assert (skip.text, skip.value_of_css_property("outline-style")) == ("Skip to content", "solid")
    browser.find_element(By.NAME, "q").send_keys("estuary studies", Keys.ENTER)
    (link,) = wait_until(lambda: browser.find_elements(By.CSS_SELECTOR, ".hits h2 a"), "results")
    link.send_keys(Keys.ENTER)
    (volume,) = wait_until(lambda: browser.find_elements(By.NAME, "volume"), "the title page")
    volume.send_keys("12", Keys.ENTER)
    wait_until(lambda: browser.find_elements(By.CSS_SELECTOR, ".answers"), "the answer")
    assert texts(browser, ".answers li") == [
        "Hill Institute Held",
        "North College Held",
        "Riverside Public Library Not held",
    ]
    (row,) = texts(browser, ".items tbody tr")
    assert "v.12(2001)" in row
    assert "On loan" in row
    assert browser.find_element(By.CSS_SELECTOR, ".together rect.gap").rect["width"] > 10
