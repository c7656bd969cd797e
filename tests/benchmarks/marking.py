"""Time the marking page in Chromium, on a large class.

Run ``python tests/benchmarks/marking.py [--size N]``. One submission of homework 2 is
graded, and its result is copied, with different written answers, for a whole class.
"""

import argparse
import os
import platform
import shutil
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "helpers"))

import grading_class as gc
from course import ROOT
from marking_class import marking_server

from labgrader import grade
from labgrader.marks.folder import Folder, Student, read_record
from labgrader.pages.update import update_reports

SOURCE = ROOT / "notebooks" / "homework" / "hw2.ipynb"
ANSWERS = 100
# Resolves at the first frame that is drawn after `test` holds, with the time since
# the last key went down.
AFTER_KEY = """test => new Promise(done => {
    const holds = {
        shown: () => work.dataset.item === location.hash.slice(1),
        saved: () => document.getElementById("status").textContent.includes("Saved"),
    }[test];
    const finish = () => done(performance.now() - window.pressed);
    const look = () => requestAnimationFrame(() => setTimeout(holds() ? finish : look));
    look();
})"""


def make_class(out, size):
    grade(SOURCE, SOURCE, out, timeout=300)
    record, names = read_record(out), [f"student{n:03}" for n in range(size)]
    result = Folder(out, record.outline, ["hw2"]).load("hw2")
    folder = Folder(out, record.outline, names)
    folder.claim()
    for number, name in enumerate(names):
        for cell in result.cells:
            if cell.grade_id in result.written:
                text = cell.source.split("\n\nCheck:")[0].split("=== BEGIN")[0]
                cell.source = f"{text}\n\nCheck: $x^{{{number}}}$"
                result.written[cell.grade_id] = [cell]
        folder.save(name, "", result)
    folder.finish(replace(record, students=[Student(n, n, [], n) for n in names]))
    (out / "marks.csv").unlink()
    start = time.process_time()
    update_reports(out)
    return time.process_time() - start


def mark(page, count, wait_for_save):
    """Give full marks and move on. Return the times to save and to show the next."""
    saves, shows = [], []
    for _ in range(count):
        page.keyboard.press("f")
        if wait_for_save:
            saves.append(page.evaluate(AFTER_KEY, "saved"))
        page.keyboard.press("Enter")
        shows.append(page.evaluate(AFTER_KEY, "shown"))
    page.evaluate(AFTER_KEY, "saved")
    return saves, shows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=300, help="students (default: 300)")
    size = parser.parse_args().size
    count = min(ANSWERS, size) // 2
    chromium = shutil.which(os.environ.get("LABHELPERS_CHROMIUM", "chromium"))
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        out = Path(name, "out")
        rewrite = make_class(out, size)
        with marking_server(out) as (process, address):
            browser = playwright.chromium.launch(executable_path=chromium)
            page = browser.new_page(viewport={"width": 1366, "height": 680})
            page.goto(address)
            page.evaluate("addEventListener('keydown', e => pressed = e.timeStamp)")
            # The reports are being rewritten as the page opens.
            page.wait_for_selector("#work[data-item]")
            hurried = mark(page, count, wait_for_save=False)[1]
            page.wait_for_selector("#status:has-text('up to date')", timeout=300_000)
            server = psutil.Process(process.pid)
            before = sum(server.cpu_times()[:2])
            saves, shows = mark(page, count, wait_for_save=True)
            cpu = (sum(server.cpu_times()[:2]) - before) / count
        marked = sum(bool(row["q1"]) for row in gc.grades(out).values())
        if marked != 2 * count:
            sys.exit(f"grades.csv has {marked} of the {2 * count} marks")
    print(f"{platform.machine()}, {os.cpu_count()} cores, {size} students\n")
    print("| from the key to | median ms | 95th percentile ms |\n|---|--:|--:|")
    for label, times in [
        ("the next answer (target 100)", shows),
        ("the next answer, with no pause, while reports are rewritten", hurried),
        ("the mark in `marks.csv` and `grades.csv`", saves),
    ]:
        high = statistics.quantiles(times, n=20, method="inclusive")[-1]
        print(f"| {label} | {statistics.median(times):.0f} | {high:.0f} |")
    print(
        f"\nThe server uses {1000 * cpu:.0f} ms of CPU time an answer, and "
        f"{rewrite:.1f} s to rewrite every report."
    )


if __name__ == "__main__":
    main()
