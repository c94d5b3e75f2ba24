"""Looks at the page that Chromium shows, as someone with a telephone, a keyboard or a screen reader would."""

import os
from functools import cache
from pathlib import Path

from selenium.webdriver import ActionChains, Keys

AXE = Path(__file__).parents[2] / ".tools" / "axe-core" / "axe.min.js"
WIDE, NARROW = (1360, 900), (360, 740)

_RUN_AXE = """
const [onlyColours, done] = arguments;
const options = onlyColours ? {runOnly: ["color-contrast", "link-in-text-block"]}
  : {rules: {"target-size": {enabled: true}}};
axe.run({...options, preload: false, resultTypes: ["violations"]}).then(
  (found) => done(found.violations.flatMap(
    (rule) => rule.nodes.slice(0, 3).map((node) => `${rule.id}: ${node.html.slice(0, 150)}`))),
  (error) => done([`axe failed: ${error}`]));
"""
_WATCH_FOCUS = """
const named = "a[href], button, input, select, textarea, summary, audio, video, [tabindex]";
const isOwnStop = (each) => each.type != "radio" || each.checked;
window.unreached = new Set([...document.querySelectorAll(named)].filter((each) =>
  each.checkVisibility({visibilityProperty: true}) && !each.disabled && isOwnStop(each)
  && !each.matches("main, [aria-hidden=true]")));
window.unmarked = new Set();
window.onkeyup = () => {
  const focused = document.activeElement;
  if (!unreached.delete(focused)) return;
  // A control that is hidden behind its label shows its focus there. A player draws its own.
  const isMarked = focused.matches("audio, video") || [focused, ...(focused.labels ?? [])].some((each) => {
    const style = getComputedStyle(each), box = each.getBoundingClientRect();
    const isInSight = box.width > 1 && box.bottom > 0 && box.right > 0 && box.top < innerHeight;
    return isInSight && style.outlineStyle != "none" && parseFloat(style.outlineWidth) > 0;
  });
  if (!isMarked) unmarked.add(focused);
};
return unreached.size;
"""


@cache
def _axe():
    assert AXE.exists(), "axe-core is not in .tools/. `make test` fetches it."
    return AXE.read_text()


def emulate(page, size, scheme="light"):
    metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    features = [{"name": "prefers-color-scheme", "value": scheme}]
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})


def _keyboard_faults(page):
    """Tab goes round until a round reaches nothing new. A date or a player takes several presses."""
    left, before = page.execute_script(_WATCH_FOCUS), None
    total = left
    while left and left != before:
        presses = total + 2 if before is None else max(total, 30)
        ActionChains(page, duration=0).send_keys(Keys.TAB * presses).perform()
        left, before = page.execute_script("return unreached.size"), left
    for name, fault in (("unreached", "Tab does not reach"), ("unmarked", "no focus shows on")):
        for markup in page.execute_script(f"return [...{name}].map((each) => each.outerHTML)"):
            yield f"{fault} {markup[:150]}"


def _layout_faults(page):
    if excess := page.execute_script(
        "const all = document.documentElement; return all.scrollWidth - all.clientWidth"
    ):
        yield f"it is {excess} pixels too wide"
    if page.execute_script("return document.querySelector('h1').getBoundingClientRect().y + scrollY") > 300:
        yield "its heading is pushed down the screen"


def _keep_screenshots(page, name):
    """For a person to look at, if DAITSS_SCREENSHOTS names a folder."""
    if folder := os.environ.get("DAITSS_SCREENSHOTS"):
        Path(folder).mkdir(parents=True, exist_ok=True)
        for size, scheme in ((WIDE, "light"), (NARROW, "dark")):
            emulate(page, size, scheme)
            page.save_screenshot(Path(folder) / f"{name}.{scheme}.png")


def faults(page, name):
    """Of the page with everything unfolded, wide and narrow, light and dark."""
    _keep_screenshots(page, name)
    page.execute_script("document.querySelectorAll('details').forEach((each) => each.open = true)")
    page.execute_script(_axe())
    found = []
    for size, scheme, other in ((WIDE, "light", "dark"), (NARROW, "dark", "light")):
        emulate(page, size, scheme)
        own = [*page.execute_async_script(_RUN_AXE, False), *_layout_faults(page)]
        own += _keyboard_faults(page)
        page.execute_script("document.activeElement.blur(); scrollTo(0, 0)")
        emulate(page, size, other)
        own += page.execute_async_script(_RUN_AXE, True)
        found += (f"at {size[0]} pixels, {fault}" for fault in dict.fromkeys(own))
    return found
