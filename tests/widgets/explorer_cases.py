"""Small problems for the explorer's tests, and ways to find and work its widgets without a browser."""

import base64
import html
import re
import threading

import ipywidgets
from scipy.special import ndtr

import rsnb
from rsnb.widgets.explorer import PANELS, explore

PATIENCE = 90  # seconds; only a failure waits this long
HOSTILE = '<img src=x onerror="alert(1)">'
INPUTS = {"R": rsnb.Normal(mean=10, std=0.8, unit="kN"), "S": rsnb.Normal(mean=7, std=0.6, unit="kN")}
TABLE = b"name,distribution,mean,std,unit\nR,normal,10,0.8,kN\nS,normal,7,0.6,kN\n"


def rod(**changes):
    return rsnb.Problem(**{"inputs": INPUTS, "limit_state": "R - S"} | changes)


def exact(margin=3.0):
    """The rod's pf when its mean margin is this."""
    return ndtr(-margin)


class Gated:
    """The rod's model. It counts its calls, and each waits until the gate is open."""

    def __init__(self, open=True):
        self.calls, self.entered, self.gate = 0, threading.Event(), threading.Event()
        if open:
            self.gate.set()

    def __call__(self, R, S):
        self.calls += 1
        self.entered.set()
        assert self.gate.wait(PATIENCE)
        return R - S


def settled(session):
    with session.lock:
        assert session.lock.wait_for(lambda: session.job is None, PATIENCE)
    return session


def join_runs():
    for thread in threading.enumerate():
        if thread.name == "rsnb explorer":
            thread.join(PATIENCE)
            assert not thread.is_alive()


def visible(widget):
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from visible(child)


def labelled(root, label):
    """The controls that a user would find by this label."""
    return [widget for widget in visible(root) if getattr(widget, "description", "") == label]


def press(root, label, place=0):
    button = labelled(root, label)[place]
    assert not button.disabled
    button.click()


def page(root):
    shown = (widget for widget in visible(root) if "rsnb-style" not in widget._dom_classes)
    return "\n".join(widget.value for widget in shown if isinstance(widget, ipywidgets.HTML))


def opened(problem, *names):
    """The explorer, and one box with these of its panels, by default all."""
    explorer = explore(problem)
    settled(explorer._session)
    return explorer, ipywidgets.VBox([explorer.panel(name) for name in names or PANELS])


def finished(explorer, root):
    """What is on the screen once the run has ended, which must not be a complaint."""
    assert settled(explorer._session).message == ""
    assert "could not be drawn" not in page(root)
    return page(root)


def download(root, ending):
    (data,) = re.findall(rf'download="\w+{ending}" href="data:[^,]+,([^"]+)"', page(root))
    return base64.b64decode(data).decode("utf-8-sig")


def rerun(root, **names):
    exec(html.unescape(re.search("<pre>(.*)</pre>", page(root), re.DOTALL)[1]), names)
    return names


def fill(root, values):
    """Type into the first field with each label."""
    for label, value in values.items():
        labelled(root, label)[0].value = value
