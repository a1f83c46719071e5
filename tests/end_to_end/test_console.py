"""The console in Chromium. Each page is saved, wide and narrow, in the folder BURSTLINE_TEST_SCREENSHOTS names."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.harness import packet_csv
from tests.services import Embedded
from tests.shared_files import unavailable

HOSTILE_NAME = "<script>alert(1)<.script><img src=x onerror=alert(1)>=1+1.csv"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("console"), require_keys=True) as service:
        yield service


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        unavailable("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@contextmanager
def signed_in(browser, service, role, workspace):
    flags = ["--role", role, "--workspace", workspace, "--data-dir", service.data_dir]
    key = service.command("burstline", "keys", "create", *flags).stdout.strip()
    with browser.new_context(base_url=service.url) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(120_000)
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "confirm" else faults.append(dialog))
        page.on("request", lambda request: request.url.startswith(service.url) or faults.append(request.url))
        page.goto("/")
        for typed in ("wrong", key):
            page.get_by_label("API key").fill(typed)
            page.get_by_role("button", name="Sign in").click()
            if typed != key:
                shows(page, "unknown or revoked", "sign-in")
        expect(page.get_by_role("heading", name="Plan a link")).to_be_visible()
        yield page
        assert not faults


def shows(page, text, picture):
    """The page holds the text, and fits the width of a desktop and of a phone."""
    expect(page.locator("main")).to_contain_text(text)
    for shape, width in (("narrow", 390), ("wide", 1000)):
        page.set_viewport_size({"width": width, "height": 500})
        assert page.evaluate("() => document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("BURSTLINE_TEST_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{picture}-{shape}.png", full_page=True)


def test_a_planner_goes_from_a_file_to_the_report(browser, service):
    with signed_in(browser, service, "writer", "planning") as page:
        shows(page, "Drop a trace here", "start")
        rows = "".join(f"{row},7\n" for row in packet_csv(3000).splitlines()[1:])
        page.set_input_files(
            "#drop input", {"name": HOSTILE_NAME, "mimeType": "text/csv", "buffer": f"time,a,b\n{rows}".encode()}
        )
        expect(page.locator("#upload-problem")).to_contain_text("size_column")
        shows(page, "size_column", "start-asks")
        for column, packets_bytes in (("b", "21 kB"), ("a", "MB")):
            if column == "a":
                page.get_by_text("Correct how the file is read").click()
            page.locator("#read-size_column").fill(column)
            page.get_by_role("button", name="Read it again").click()
            expect(page.locator("#read")).to_contain_text(packets_bytes)
        shows(page, "How it was read", "start-read")

        page.locator("#growth").fill("0.5")
        page.get_by_role("button", name="Make the plan").click()
        expect(page.locator("#plan .problem")).to_contain_text("factor of 1 or more")
        for field, value in (("growth", "1.5"), ("buffer", "10"), ("loss", "1"), ("present", "2")):
            page.locator(f"#{field}").fill(value)
        page.get_by_role("button", name="Make the plan").click()
        page.wait_for_url("**/jobs/*")
        if os.environ.get("BURSTLINE_TEST_SCREENSHOTS"):
            shows(page, "%:", "job-running")
        shows(page, "with a buffer of 10 kB keeps loss within 1%", "job-plan")
        answer, job_url = page.locator(".figure").inner_text(), page.url
        page.get_by_role("link", name="Open the report").click()
        shows(page, "How other choices would do", "report")
        assert (page.locator("h1").inner_text(), page.locator(".figure").inner_text()) == (HOSTILE_NAME, answer)

        page.goto(job_url)
        page.get_by_role("link", name="this model").click()
        shows(page, HOSTILE_NAME, "model")
        for collection in ("models", "jobs", "traces"):
            page.goto(f"/{collection}")
            shows(page, HOSTILE_NAME, collection)
        page.get_by_role("link", name=HOSTILE_NAME).click()  # Only one: a correction replaces the trace read before.
        shows(page, "Export as", "trace")
        exported = page.request.get(page.get_by_role("link", name="csv", exact=True).get_attribute("href"))
        assert exported.ok
        assert "<" not in exported.headers["content-disposition"]
        page.get_by_role("button", name="Delete").click()
        shows(page, "No traces yet", "traces-empty")
        page.goto("/jobs?status=failed")
        page.get_by_role("link", name="upload:").click()
        shows(page, "size_column", "job-failed")


def test_a_reader_of_an_empty_workspace_is_told_what_is_missing(browser, service):
    with signed_in(browser, service, "reader", "empty") as page:
        shows(page, "needs a writer's key", "start-reader")
        for path, text, picture in (
            ("/models", "No models yet", "models-empty"),
            ("/jobs", "No jobs", "jobs-empty"),
            ("/jobs/unknown", "does not exist", "not-found"),
            ("/jobs?status=odd", "status", "bad-filter"),
        ):
            page.goto(path)
            shows(page, text, picture)
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_another_site_cannot_sign_a_visitor_in(service):
    answer = service.http.post("/sign-in", data={"key": "any"}, headers={"Origin": "https://other.example"})
    assert (answer.status_code, "set-cookie" in answer.headers) == (403, False)
