"""The Walkthrough in a stock JupyterLab. Each step's screenshot is left in the test's temporary folder."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

ON_A_RESULT = """
data = kob.datasets.load("cps78_85")
labels = {"lwage": "Pay, $5 to <b>$10</b>"}
formula = "lwage ~ educ + exper + C(union)"
kob.Walkthrough(kob.decompose_change(formula, data, group="female", time="year", labels=labels))
"""


@pytest.fixture
def lab(notebook):
    """Run one cell, and give the page with the widget in it."""

    def lab(source, theme):
        page = notebook(source, theme)
        page.set_viewport_size({"width": 1280, "height": 1700})
        page.keyboard.press("Control+b")
        page.locator(".jp-Cell .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        expect(page.locator(".kob-walk-moral")).to_be_visible()
        return page

    return lab


def button(page, name):
    return page.locator(".kob-walk").get_by_role("button", name=name, exact=True)


def step_through(page, folder):
    titles = [" ".join(text.split()[1:]) for text in page.locator(".kob-walk-bar option").all_inner_texts()]
    expect(button(page, "Back")).to_be_disabled()
    for number, title in enumerate(titles, 1):
        expect(page.locator(".kob-walk h3")).to_have_text(title)
        expect(page.locator(".kob-walk-side").locator("select, [role=slider]").first).to_be_visible()
        assert page.locator(".kob-walk").evaluate("box => box.scrollWidth <= box.clientWidth")
        page.locator(".kob-walk").screenshot(path=folder / f"step-{number:02}.png")
        if number < len(titles):
            button(page, "Next").click()
    expect(button(page, "Next")).to_be_disabled()
    return titles


@pytest.mark.parametrize("theme", ["Light", "Dark"])
def test_the_example(lab, theme, tmp_path):
    page = lab("kob.Walkthrough()", theme)
    moral, line = page.locator(".kob-walk-moral"), page.locator(".kob-picture .line.a")
    expect(moral).to_have_text("The gap is 12: explained 4 and unexplained 8.")
    before = line.get_attribute("d")

    slope = page.get_by_role("slider").nth(1)
    slope.focus()
    for expected in ("12.7: explained 4 and unexplained 8.7", "13.4: explained 4 and unexplained 9.4"):
        slope.press("ArrowRight")
        expect(moral).to_contain_text(expected)
    expect(line).not_to_have_attribute("d", before)
    expect(page.locator(".kob-bars")).to_contain_text("+9.4")
    expect(page.locator(".kob-worked")).to_contain_text("14 × (1.6 − 1)")
    button(page, "Reset").click()
    expect(line).to_have_attribute("d", before)

    # The picture follows while the handle is still held.
    page.get_by_role("slider").first.hover()
    page.mouse.down()
    page.mouse.move(page.get_by_role("slider").first.bounding_box()["x"] - 25, slope.bounding_box()["y"], steps=5)
    expect(moral).not_to_contain_text("explained 4 ")
    page.mouse.up()
    button(page, "Reset").click()
    expect(moral).to_contain_text("The gap is 12:")

    titles = step_through(page, tmp_path)
    assert len(titles) == 10
    button(page, "Back").click()
    expect(moral).to_contain_text("Simpson's paradox")


def test_a_result(lab, tmp_path):
    page = lab(ON_A_RESULT, "Light")
    expect(page.locator(".kob-walk-moral")).to_contain_text("The gap changes by −0.119")
    expect(page.locator(".kob-bars figcaption")).to_have_text("Pay, $5 to <b>$10</b>")
    assert len(step_through(page, tmp_path)) == 11
    # Drawing the sliders must not have rounded the result's own numbers.
    page.locator(".kob-walk-bar select").select_option(index=7)
    expect(page.locator(".kob-walk h3")).to_have_text("A gap that changes")
    expect(page.locator(".kob-worked")).to_contain_text("−0.0156 − 0.0813 − 0.0223 = −0.1193")
    expect(page.locator(".kob-walk-moral")).to_contain_text("endowments −0.016, coefficients −0.081")
