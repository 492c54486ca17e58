"""Redraws docs/images/serve.png from the demo. It needs the `test` extra and Chromium: python -m tools.map_picture"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tools.pictures import shrink

WIDTH, HEIGHT = 1000, 520
EUROPE = "#3.2/47.5/2"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "gridsql", "demo", "--serve", "-o", f"{scratch}/demo.png"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
            try:
                address = next(match[1] for line in demo.stdout if (match := re.match(r"The map is at (\S+)", line)))
                photograph(address, Path(scratch, "serve.png"))
            finally:
                demo.terminate()
        shrink(Path(scratch, "serve.png"), WIDTH)


def photograph(address: str, file: Path) -> None:
    with sync_playwright() as playwright:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
        page.goto(address + EUROPE)
        page.get_by_label("country").wait_for()
        page.get_by_label("Colour by").select_option("population")
        page.get_by_label("Cells").check()
        page.wait_for_selector("#map[aria-busy=false]")
        page.screenshot(path=file)


if __name__ == "__main__":
    main()
