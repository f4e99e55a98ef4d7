import json
import os
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import hpcnav
from hpcnav import Job
from hpcnav_analysis import open_archive, report
from support.archives import JOBS
from support.simulating import flat_job

MARKUP = "<img src=x onerror=document.title=1><b>&amp;{{7}}"
# Loads the report as a browser does, and writes down what became of it.
PROBE = """<iframe src="report.html" width="1000" height="800" onload="
  const page = this.contentDocument;
  document.body.textContent = JSON.stringify({
    heading: page.querySelector('h1').textContent,
    drawn: [...page.images].map(image => image.naturalWidth > 300),
    fetched: this.contentWindow.performance.getEntriesByType('resource').length,
    overflows: page.documentElement.scrollWidth > 1000,
  })"></iframe>"""


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = [], [], {}
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        if self.tags and text.strip():
            self.texts.setdefault(self.tags[-1], []).append(text)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A report on an archive whose name, and whose recording's name, look like markup."""
    folder = tmp_path_factory.mktemp("report")
    track = folder / f"{MARKUP}.csv"
    track.write_text("time,angle\n" + "".join(f"{n / 5},{n * 0.4}\n" for n in range(41)))
    keys = {"interval": 0.5, "strength": [0.5, 1, 2, 3, 900], "recording": {"file": str(track)}}
    hpcnav.run(flat_job(**JOBS["valley"] | keys), folder / f"{MARKUP}.h5", progress=False).close()
    report(open_archive(folder / f"{MARKUP}.h5"), folder / "report.html")
    return folder


@pytest.mark.slow
def test_the_page_is_whole_and_users_text_stays_text(folder):
    page = Page((folder / "report.html").read_text("utf-8"))
    assert page.texts["h1"] == [f"{MARKUP}.h5"]
    assert str(folder / f"{MARKUP}.csv") in page.texts["td"]
    assert page.tags.index("p") < page.tags.index("img") < page.tags.index("details")
    assert page.tags.index("details") < page.tags.index("table")
    assert not {"script", "b"} & set(page.tags)
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert page.texts["summary"][:3] == ["Best strength λ and decay τ", "Best decay τ", "Power law"]
    assert any("diverged in some realization" in text for text in page.texts["li"])
    assert any(text.startswith(f"hpcnav {hpcnav.__version__} on") for text in page.texts["td"])
    (folder / "again.toml").write_text(page.texts["pre"][0], "utf-8")
    assert Job.load(folder / "again.toml").shape == (5, 13)


@pytest.mark.browser
def test_chromium_draws_every_figure_and_fetches_nothing(folder, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("chromium is not on PATH")
    (folder / "probe.html").write_text(PROBE)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync "
    flags += "--disable-background-networking --disable-component-update "
    flags += "--allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile = f"--user-data-dir={tmp_path}"
    command = [chromium, *flags.split(), profile, (folder / "probe.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert json.loads(Page(shown).texts["body"][0]) == {
        "heading": f"{MARKUP}.h5",
        "drawn": [True] * 6,
        "fetched": 0,
        "overflows": False,
    }
