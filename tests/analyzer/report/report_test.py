"""Drives the HTML report in headless Chromium. Usage: report_test.py BIN_FOLDER"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait

BIN = Path(sys.argv[1]).absolute()
HOSTILE = "</script><img src=x onerror=window.hacked=1><!--"
HEADER = "id,lower,upper,size,offset"


def has_browser():
    """Ubuntu's is a stub for a snap, which cannot read the tests' files even when installed."""
    paths = [shutil.which(name) for name in ("chromium", "chromedriver")]
    return all(paths) and not any(
        "snap" in os.path.realpath(path) or b"/snap/" in Path(path).read_bytes()[:4096]
        for path in paths)


def open_browser():
    options = webdriver.ChromeOptions()
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update",
                 "window-size=1300,1000", *(["no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument("--" + flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


class Report(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.browser = open_browser()
        cls.addClassCleanup(cls.browser.quit)

    def tearDown(self):
        self.assertEqual(self.browser.get_log("browser"), [])

    def open(self, *rows):
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder, "report.html")
            subprocess.run([Path(BIN, "idealloc-analyze"), "-", "--html", page],
                           input="\n".join(rows), text=True, capture_output=True)
            self.browser.get(page.as_uri())
            self.wait(self.area)

    def wait(self, condition):
        WebDriverWait(self.browser, 30, 0.02).until(lambda _: condition())

    def part(self, name):
        return self.browser.find_element(By.ID, name)

    def area(self):
        return json.loads(self.browser.execute_script("return document.body.dataset.drawn || '0'"))

    def hover(self, x, y):
        """The tooltip at an offset from the canvas's centre."""
        ActionChains(self.browser, 0).move_to_element_with_offset(self.part("plot"), x, y).perform()
        return self.part("tooltip").text

    def pixel(self, x, y, count=1):
        return self.browser.execute_script(
            "const c = document.getElementById('plot');"
            "return [...c.getContext('2d').getImageData("
            "c.width / 2 + arguments[0], c.height / 2 + arguments[1], arguments[2], 1).data]",
            x, y, count)

    def test_draws_and_names_the_buffer_under_the_pointer(self):
        self.open(HEADER, "left,0,5,4096,0", "high,5,10,2048,2048")
        self.assertEqual(self.pixel(-203, 101), [0xF2, 0xDE, 0x6B, 255])
        self.assertIn("id left\nsize 4,096 B (4 KiB)\nlifetime 0 to 5", self.hover(-200, 100))
        self.assertIn("offset 2,048 B", self.hover(300, -150))
        self.assertEqual(self.hover(300, 100), "")

    def test_an_intended_overlap_is_hatched_and_explained(self):
        self.open(HEADER + ",alias,alias_offset", "view,0,5,2048,0,host,0", "host,0,10,4096,0,,")
        self.assertEqual(self.part("verdict").text, "valid plan")
        self.assertIn("shared on purpose", self.part("legend").text)
        self.assertIn('sharing 0 bytes inside "host"', self.hover(-200, 100))
        row = self.pixel(-250, 120, 500)
        self.assertNotEqual(row[:32], row[:4] * 8)
        self.assertEqual(row[-32:], row[-4:] * 8)

    def test_zooms_and_pans(self):
        self.open(HEADER, "a,0,1000,4096,0")
        ActionChains(self.browser).scroll_from_origin(
            webdriver.common.actions.wheel_input.ScrollOrigin(self.part("plot"), 0, 0), 0, -300
        ).perform()
        self.wait(lambda: self.area()["left"] > 100)
        zoomed = self.area()
        ActionChains(self.browser, 0).drag_and_drop_by_offset(self.part("plot"), -100, 0).perform()
        self.wait(lambda: self.area()["left"] > zoomed["left"])
        self.part("whole").click()
        self.assertEqual(self.area()["right"] - self.area()["left"], 1000)

    def test_a_hostile_id_stays_text(self):
        self.open(HEADER, f"{HOSTILE},0,5,4,0", "b,0,5,4,0")
        self.assertIn(HOSTILE, self.hover(0, 100))
        self.assertIn(HOSTILE, self.part("faults").text)
        self.assertIn(HOSTILE, self.part("tables").text)
        self.assertFalse(self.browser.execute_script("return window.hacked || document.images[0]"))

    def test_a_collision_is_red_and_one_click_away(self):
        self.open(HEADER, "far,0,1000,64,0", "a,500,510,8,64", "b,505,515,8,68")
        self.part("collision").click()
        self.assertTrue(490 < self.area()["left"] < 505 < 510 < self.area()["right"] < 525)
        red, green, blue, _ = self.pixel(40, -90)
        self.assertGreater(red, 1.5 * max(green, blue))

    def test_many_buffers_are_merged_but_found_exactly(self):
        start = 2**60
        rows = (f"b{n},{start + n},{start + n + 1},{1 + n % 9},0" for n in range(50000))
        self.open(HEADER, *rows)
        self.assertIn("merged", self.part("detail").text)
        self.assertGreater(self.pixel(0, 200)[3], 150)
        self.part("query").send_keys("b31337\n")
        self.assertIn(f"lifetime {start + 31337:,} to", self.part("tooltip").text)
        self.assertEqual(self.part("detail").text, "")

    def test_each_pool_has_a_view(self):
        self.open(HEADER + ",pool", "a,0,5,4,0,SRAM", "b,0,70,4,0,DRAM")
        self.browser.find_element(By.XPATH, "//button[text()='DRAM']").click()
        self.wait(lambda: self.area()["right"] == 70)
        self.assertIn("id b", self.hover(0, 100))

    def test_colours_by_call_site(self):
        with tempfile.TemporaryDirectory() as folder:
            for command, *words in (
                    ("idealloc-trace", "--stacks=8", Path(BIN, "churn-workload"), "30000", "50"),
                    ("idealloc-plan", "trace.zst", "--iterations=1"),
                    ("idealloc-analyze", "trace.plan.csv", "--against=trace.zst", "--html=r.html")):
                subprocess.run([Path(BIN, command), *words], cwd=folder, check=True,
                               capture_output=True)
            self.browser.get(Path(folder, "r.html").as_uri())
            self.wait(self.area)
        self.assertIn("size share id call site", self.part("tables").text)
        self.part("by-site").click()
        self.assertIn("(churn_workload.cpp:", self.part("legend").text)
        self.assertEqual(self.pixel(0, 0)[0], 0)  # The first site's blue has no red.
        self.part("by-site").click()
        self.assertIn("size", self.part("legend").text)

    def test_a_model_has_its_arena_plotted_against_the_work_of_splitting(self):
        for name in "image", "v1-split":
            with tempfile.TemporaryDirectory() as folder:
                page = Path(folder, "report.html")
                model = Path(__file__).parents[3] / f"traces/{name}.tflite"
                subprocess.run([BIN / "idealloc-analyze", model, "--html", page], check=True,
                               capture_output=True)
                self.browser.get(page.as_uri())
                self.wait(self.area)
            curve = self.browser.find_element(By.CLASS_NAME, "curve")
            self.assertIn("extra work, %", curve.text)
            stairs = curve.find_element(By.CSS_SELECTOR, "path:not(.rule)")
            self.assertGreater(stairs.size["height"], 30)

    def open_trace(self, *command):
        with tempfile.TemporaryDirectory() as folder:
            trace = Path(folder, "trace.zst") if len(command) > 1 else command[0]
            if len(command) > 1:
                subprocess.run([BIN / "idealloc-trace", "--stacks", "8", "-o", trace, *command],
                               stdin=subprocess.DEVNULL, capture_output=True, check=True)
            page = Path(folder, "report.html")
            subprocess.run([BIN / "idealloc-analyze", trace, "--at", "end", "--html", page],
                           capture_output=True, check=True)
            self.assertIn('<p id="loading"', page.read_text().split('<script id="data"')[0])
            self.browser.get(page.as_uri())
            self.wait(lambda: not self.part("loading").is_displayed())

    def after_click(self, click):
        def shown():
            return self.browser.execute_script("return document.body.dataset.moment")
        before = shown()
        click()
        self.wait(lambda: shown() != before)

    def frames(self):
        return [box.text for box in self.part("flames").find_elements(By.TAG_NAME, "div")]

    def test_a_heap_shows_who_has_each_part_at_each_moment(self):
        self.open_trace("--", BIN / "resident-workload", "stranded")
        self.assertIn("is stranded", self.part("answer").text)
        self.assertIn("keep_summary", self.part("resident-sites").text.splitlines()[1])
        self.assertEqual(self.frames()[:4], ["all", "main", "stranded", "keep_summary"])
        self.assertIn("never freed keep_summary", self.part("lifetimes").text.replace("\n", " "))
        self.browser.execute_script("arguments[0].scrollIntoView()", self.part("page-map"))
        ActionChains(self.browser).move_to_element(self.part("page-map")).perform()
        self.assertRegex(self.part("cell").text, r"From 0x\w+: .*% stranded\. keep_summary")

        self.after_click(self.part("parts").find_elements(By.TAG_NAME, "button")[4].click)
        self.assertIn("(static data)", self.frames())
        end = self.part("moment").text
        self.browser.execute_script("scrollTo(0, 0)")
        timeline = ActionChains(self.browser).move_to_element(self.part("timeline"))
        self.after_click(timeline.move_by_offset(-400, 0).click().perform)
        self.assertNotEqual(self.part("moment").text, end)
        self.after_click(self.part("show-mean").click)
        self.assertFalse(self.part("page-map").is_displayed())
        self.assertTrue(self.area())

    def test_an_older_trace_has_three_parts(self):
        self.open_trace(Path(__file__).parents[3] / "traces/v1.zst")
        self.assertEqual(len(self.part("parts").find_elements(By.TAG_NAME, "button")), 3)
        self.assertIn("calls", self.part("timeline").text)

    def test_a_problem_and_an_empty_file(self):
        self.open("lower,upper,size", "0,1,1")
        self.assertIn("no offsets", self.part("detail").text)
        self.open(HEADER)
        self.assertEqual(self.part("verdict").text, "valid plan")


if __name__ == "__main__":
    if not has_browser():
        print("Skipped: the report's test needs Chromium and ChromeDriver that are not snaps.")
        sys.exit(77)
    unittest.main(argv=sys.argv[:1])
