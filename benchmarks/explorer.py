"""Time from a key press on a slider to the new pf and chart, beside a bare slider that updates a bare label."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.tables import table, target
from tests.widgets.lab_driver import notebook

CASES = {
    "roof_truss": "rsnb.paper_case('roof_truss')",
    "composite_beam": "rsnb.paper_case('composite_beam')",
    "floor beam, three modes": "template('beam')",
    "retaining wall, three modes": "template('wall')",
}
ROUNDS, PRESSES = 4, 10  # the two sliders take turns, so that a busy spell slows both
ALLOWANCE_MS = 40
CELL = """
import ipywidgets, rsnb
from rsnb.widgets.sources import template
slider = ipywidgets.IntSlider(50, readout=False).add_class("bare-slider")
label = ipywidgets.HTML("50").add_class("bare-label")
slider.observe(lambda change: setattr(label, "value", str(change.new)), "value")
display(ipywidgets.VBox([slider, label]), rsnb.explore({problem}))
"""
# From the key's event to the first frame after all the watched elements have changed.
STOPWATCH = """selectors => {
    let start;
    document.addEventListener("keydown", event => start = event.timeStamp, {capture: true, once: true});
    const changes = selectors.map(selector => new Promise(done => {
        const observer = new MutationObserver(() => { observer.disconnect(); done(); });
        observer.observe(document.querySelector(selector), {childList: true, subtree: true});
    }));
    window.elapsed = Promise.all(changes)
        .then(() => new Promise(done => requestAnimationFrame(() => setTimeout(done))))
        .then(() => performance.now() - start);
}"""


def presses(page: Any, slider: str, watched: list[str]) -> Iterator[float]:
    page.locator(f"{slider} .noUi-handle").first.focus()
    for press in range(PRESSES):
        page.wait_for_timeout(120)
        page.evaluate(STOPWATCH, watched)
        page.keyboard.press("ArrowRight" if press < PRESSES / 2 else "ArrowLeft")
        yield page.evaluate("window.elapsed")


def report() -> Iterator[str]:
    rows = []
    with tempfile.TemporaryDirectory() as home, notebook(Path(home)) as lab:
        for case, problem in CASES.items():
            lab.run(CELL.format(problem=problem))
            lab.page.wait_for_selector(".rsnb-chart .rsnb-bars")
            bare, full = [], []
            for _ in range(ROUNDS):
                bare += presses(lab.page, ".bare-slider", [".bare-label"])
                full += presses(lab.page, ".rsnb-mean-slider", [".rsnb-number:nth-child(2)", ".rsnb-chart"])
            least, taken = statistics.median(bare), statistics.median(full)
            measure = f"{case}: median ms, where the bare slider takes {least:.0f}"
            rows.append(target(measure, taken, "≤", round(2 * least + ALLOWANCE_MS)))
    yield table(rows)
