"""The report and the dashboard, as headless Chromium shows them."""

import re
import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright

from polyimage_runner.cli import main
from polyimage_runner.commands.ui import _free_port
from polyimage_runner.store.folder import Store
from runner.driving import (
    MARKUP_NAME,
    free_port,
    listening_hosts,
    living,
    records,
    run,
    start,
    wait_for,
)
from runner.large_store import enlarged

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="needs chromium")]
LOADED = "image => image.complete && image.naturalWidth > 100"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[only_loopback])


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1600, "height": 1000}) as context:
        # MLflow's assistant would look for language models on other ports.
        context.route(re.compile("/ajax-api/.*/assistant/"), lambda route: route.abort())
        yield context.new_page()


def test_the_rebuilt_report_stands_alone_and_shows_every_job(page, copied_store, tmp_path):
    (copied_store / "report.html").unlink()
    assert run("report", "--store", copied_store).returncode == 0
    alone = (copied_store / "report.html").rename(tmp_path / "alone.html")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(alone.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert [image.evaluate(LOADED) for image in page.locator(".grid img").all()] == [True] * 8
    assert page.locator("h2").all_inner_texts()[2:] == [MARKUP_NAME, "ball_image"]
    assert page.locator("#ranking tr").count() == 3
    assert page.locator("#injected").count() == 0
    assert page.locator("details:has(#problem-2-1) .chart circle").count() == 4

    [record] = [r for r in records(copied_store) if r["job"].startswith("ball_image-exists-r3")]
    published, ours = (page.locator(".figures tbody").nth(1).locator("tr").nth(i) for i in (0, 1))
    assert published.locator("td").all_inner_texts()[2] == "1039"
    unknowns = record["outcome"]["summary"]["sizes"]["unknowns"]
    assert ours.locator("td").all_inner_texts()[2:4] == [str(unknowns), ""]


def test_a_large_report_is_small_and_loads_pictures_when_asked(page, copied_store, tmp_path):
    store = enlarged(Store.open(copied_store), tmp_path / "large", 5, 4)
    assert main(["report", "--store", str(store.root)]) == 0
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(store.report.as_uri())

    assert store.report.stat().st_size < 5000 * len(store.records())
    assert requests == [store.report.as_uri()]
    assert page.locator("#profiles polyline").count() == 4
    assert page.locator(".heat").first.locator("td[title]").count() == 20
    page.get_by_text("ball_image, by a and b").click()
    picture = page.locator("img:visible").first
    picture.scroll_into_view_if_needed()
    wait_for(lambda: picture.evaluate(LOADED))


def test_the_dashboard_links_land_on_the_runs_and_the_curves(page, copied_store):
    # As a shell starts it in the background of a script.
    deaf = ["bash", "-c", 'trap "" INT; exec "$@"', "bash"]
    with start("ui", "--store", copied_store, "--port", port := free_port(), prefix=deaf) as ui:
        ui.wait_for(lambda: "Ctrl-C" in ui.stdout)
        runs_link, curves_link = re.findall(r"http://\S+", ui.stdout)
        assert runs_link.startswith(f"http://127.0.0.1:{port}/")
        taken = run("ui", "--store", copied_store, "--port", port)
        assert f"cannot serve on port {port}" in taken.stderr
        assert listening_hosts(ui.descendants()) == {"127.0.0.1"}

        page.goto(runs_link)
        page.get_by_role("link", name="ball_image measure r=3").click()
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text("image.png").first.click()
        picture = page.locator("img[src^='blob:'], img[src^='data:image/png']").first
        wait_for(lambda: picture.evaluate(LOADED))

        page.goto(curves_link)
        for method in ("exists", "measure"):
            expect(page.get_by_text(f"{method} (ball_image/volume_error)")).to_be_attached()
        expect(page.locator(".js-plotly-plot .scatterlayer .trace").first).to_be_attached()
        assert page.evaluate("document.querySelector('.js-plotly-plot').layout.yaxis.type") == "log"

        ui.process.send_signal(signal.SIGINT)
        assert ui.finish().returncode == 0
        wait_for(lambda: not living(ui.seen))
    assert _free_port(port) == port  # though the browser's connections to it have just closed
