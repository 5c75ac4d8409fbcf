import contextlib
import shutil

import pytest

# Without a graphics card, painting the trace 60 times a second keeps a core busy. About 10 show the same.
FEWER_FRAMES = """{
  const onFrame = requestAnimationFrame;
  window.requestAnimationFrame = (draw) => setTimeout(() => onFrame(draw), 85);
}"""


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-gpu"]
        with contextlib.closing(playwright.chromium.launch(executable_path=program, args=flags)) as launched:
            yield launched


@pytest.fixture
def open_page(browser):
    errors = []
    with browser.new_context(viewport={"width": 1024, "height": 600}) as context:
        context.add_init_script(FEWER_FRAMES)

        def open_it(url):
            page = context.new_page()
            page.on("pageerror", lambda error: errors.append(error))
            page.on("console", lambda said: "Content Security" in said.text and errors.append(said.text))
            page.goto(url)
            return page

        yield open_it
    assert errors == []
