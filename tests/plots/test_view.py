"""The page that shows three outputs, in headless Chromium."""

import math
import shutil

import pytest
from playwright.sync_api import sync_playwright

import polyimage
from known import ROOT, case
from polyimage_runner.cli import main

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
EYE = "document.getElementById('view')._fullLayout.scene._scene.getCamera().eye"


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="needs chromium")
def test_a_workspace_can_be_turned_with_no_network(tmp_path):
    crane = str(ROOT / "docs/gallery/crane.urdf")
    assert main(["solve", crane, "--tolerance", "30%", "--workers=1", "--out", str(tmp_path)]) == 0
    result = polyimage.load_result(tmp_path / "result.json")
    # A part of a spherical shell.
    assert result.inner_volume <= 4 * math.sin(1.2) * (5**3 - 3**3) / 3 <= result.outer_volume

    with sync_playwright() as playwright:
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND", "--enable-unsafe-swiftshader"]
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=flags).new_page()
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((tmp_path / "view.html").as_uri())
        page.wait_for_selector("#view canvas")
        assert page.locator(".legendtext").all_text_contents()[:2] == ["enclosure", "inner set"]
        before = page.evaluate(EYE)
        page.mouse.move(600, 400)
        page.mouse.down()
        page.mouse.move(800, 400, steps=2)
        page.mouse.up()
        page.wait_for_function(f"Math.abs({EYE}.x - {before['x']}) > 0.1")
    assert [url for url in requests if url.startswith("http")] == errors == []


def test_only_three_outputs_have_a_view(tmp_path):
    with pytest.raises(polyimage.ProblemError, match="needs 3 outputs"):
        polyimage.approximate(case("ball_image"), "measure", 1).save_view(tmp_path / "view.html")
