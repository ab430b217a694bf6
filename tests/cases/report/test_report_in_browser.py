import json

import pytest
from support.browser import chromium
from support.command import wetend
from support.reports import HOSTILE, write_loop
from wetend.cases import load_case
from wetend.cases.report import write_report

RANGES = "return [...document.querySelectorAll('.plot')].map(plot => plot._fullLayout.xaxis.range)"


@pytest.fixture(scope="module")
def driver():
    with chromium() as driver:
        yield driver


@pytest.fixture
def browser(driver):
    driver.set_window_size(1280, 1400)
    yield driver
    assert [entry for entry in driver.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert driver.execute_script("return performance.getEntriesByType('resource').length") == 0


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loop")
    case = write_loop(folder, '[variants.fast]\nset = { "pi.gain" = 3.0 }')
    load_case(case).compare(folder / "out")
    return folder / "out" / "report.html"


def find(browser, selector):
    return browser.find_elements("css selector", selector)


def wait_until(browser, condition):
    from selenium.webdriver.support.wait import WebDriverWait

    WebDriverWait(browser, 60, 0.05).until(lambda _: condition())


def test_plots_are_drawn_and_zoom_together(browser, report):
    from selenium.webdriver import ActionChains

    browser.get(report.as_uri())
    wait_until(browser, lambda: len(find(browser, ".heatmaplayer image")) == 2)
    level = find(browser, ".plot")[0]
    assert len(find(level, "path.js-line")) == 3  # two runs and their set point
    assert browser.execute_script(RANGES) == [[0, 100]] * 5

    area = find(level, ".nsewdrag")[0]
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", level)
    quarter = round(area.size["width"] / 4)
    drag = ActionChains(browser).move_to_element(area).click_and_hold().move_by_offset(quarter, 0)
    drag.release().perform()
    wait_until(browser, lambda: browser.execute_script(RANGES)[-1] != [0, 100])
    assert browser.execute_script(RANGES) == [pytest.approx([50, 75], abs=0.5)] * 5

    find(browser, "#reset")[0].click()
    wait_until(browser, lambda: browser.execute_script(RANGES) == [[0, 100]] * 5)
    find(browser, "button[data-run='1']")[0].click()
    wait_until(browser, lambda: len(find(level, "path.js-line")) == 2)
    assert [figure.is_displayed() for figure in find(browser, "figure")].count(False) == 1  # its map


def test_a_narrow_screen_needs_no_sideways_scrolling(browser, report):
    screen = {"width": 375, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        browser.get(report.as_uri())
        assert find(browser, ".plot .main-svg")[0].size["width"] > 290
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_text_stays_text(browser, tmp_path):
    out = tmp_path / "out"
    load_case(write_loop(tmp_path, notes=HOSTILE)).run(out, report=False)
    name = "<i>&amp;</script><img src=x>%{x}"
    for file in (out / "summary.json", out / "results.csv"):
        file.write_text(file.read_text().replace("tank", name).replace('"m"', json.dumps(HOSTILE)))
    browser.get(write_report(out).as_uri())
    browser.execute_script("Plotly.Fx.hover(document.querySelector('.plot'), {xval: 20}, 'xy')")
    wait_until(browser, lambda: find(browser, ".hoverlayer .legendtext"))
    hovered = find(browser, ".hoverlayer")[0].get_attribute("textContent")
    assert f"{name}.level" in hovered
    assert HOSTILE in hovered
    assert find(browser, ".notes")[0].text == HOSTILE
    assert browser.title == "loop"
    assert not find(browser, "img, svg a")


def test_a_sweep_is_drawn_and_sorts(browser, tmp_path):
    wetend(
        "sweep", write_loop(tmp_path), "--vary", "pi.gain=2,10,0.5", "--workers", 1, "-o", tmp_path / "out"
    )
    browser.get((tmp_path / "out" / "report.html").as_uri())
    assert len(find(browser, ".plot .point")) == 3
    column = [heading.text for heading in find(browser, ".members th")].index("pi.gain")
    find(browser, ".members th button")[column].click()
    assert [find(row, "td")[column].text for row in find(browser, ".members tbody tr")] == ["0.5", "2", "10"]
