"""The commands and programs in the README and the manual, run as a reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

import burstline
from tests.servers import Process, free_port, wait_until
from tests.services import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.fixture
def reader(tmp_path):
    """Options for a process that runs where a reader's would, with the environment activated."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    variables = {name: value for name, value in os.environ.items() if not name.startswith("BURSTLINE_")}
    variables |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
    # At their usual priority, the workers would wait for the other tests.
    return {"cwd": tmp_path, "env": variables | {"BURSTLINE_WARM_UP": "false", "BURSTLINE_WORKER_NICENESS": "0"}}


def run(command, reader):
    with Process(command, reader["cwd"] / "output.log", **reader) as process:
        assert process.popen.wait() == 0, process.log.read_text()[-3000:]
    return process.log.read_text()


def test_the_tutorial_and_the_clients_example(reader):
    *steps, stop = blocks("docs/tutorial.md", "sh")
    (reader["cwd"] / "client.py").write_text(blocks("docs/client.md", "python")[0])
    (reader["cwd"] / "bursts.py").write_text(blocks("docs/bursts.md", "python")[0])
    steps += [*blocks("docs/bursts.md", "sh"), "python bursts.py"]
    script = "\n".join(["set -e", "trap 'kill $(jobs -p) || true; wait' EXIT", *steps, "python client.py", stop])
    printed = run(["bash", "-c", re.sub(r"\b8000\b", str(free_port()), script)], reader)
    assert printed.count("with a buffer of 100 kB keeps loss within 0.1%") == printed.count("Counters alone") == 3
    assert "not after this growth" in printed
    assert all((reader["cwd"] / name).stat().st_size > 10_000 for name in ("uplink.html", "uplink.json", "plan.html"))


def test_the_readmes_commands_and_the_librarys_example(reader):
    make, by_hand = blocks("README.md", "sh")
    for line in make.splitlines():
        subprocess.run([*line.split("#")[0].split(), "--dry-run"], cwd=ROOT, check=True, capture_output=True)
    install, *commands = by_hand.splitlines()
    assert install.startswith("pip install .")  # test_installs.py installs for real.
    (reader["cwd"] / "library.py").write_text(blocks("docs/library.md", "python")[0])
    commands = [re.sub(r"# exits with (\d).*", r"|| test $? = \1", command) for command in commands]
    printed = run(["bash", "-ec", "\n".join([*commands, "python library.py"])], reader)
    assert "3 links to order now" in printed
    assert all((reader["cwd"] / name).exists() for name in ("review.html", "plan.html"))
    replayed, solved = (float(line.split()[1]) for line in printed.splitlines()[-2:])
    assert solved == pytest.approx(replayed, rel=0.1)


def test_make_run_prints_the_answer_and_serves_the_report(reader):
    installed = [f"VENV={sys.prefix}", f"--assume-old={sys.prefix}/has-runtime"]
    reader["env"]["BURSTLINE_PORT"] = str(free_port())
    with Process(["make", "--file", ROOT / "Makefile", "run", *installed], reader["cwd"] / "run.log", **reader) as make:
        wait_until(lambda: "Ctrl-C" in make.log.read_text() or make.popen.poll() is not None, timeout_s=400)
        printed = make.log.read_text()
        assert re.search(r"A link of [\d.]+ Mb/s", printed), printed
        assert "3 links to order now" in printed
        assert [httpx.get(url, trust_env=False).status_code for url in re.findall(r"http://\S+", printed)] == [200] * 4


def test_the_manual_lists_exactly_the_public_names():
    table = (ROOT / "docs/library.md").read_text().partition("| name | gives |")[2].partition("\n\n")[0]
    named = {name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)", row.split("|")[1])}
    assert named - {"from_seconds"} == set(burstline.__all__)
    assert all(callable(getattr(burstline, name)) for name in burstline.__all__)


@pytest.mark.parametrize("page", ["architecture.md", "references.md"])
def test_every_module_that_the_manual_names_exists(page):
    roots = [ROOT / root for root in ("core", "service", "worker")]
    paths = "\n".join(str(path) for root in roots for path in root.rglob("*.py"))
    named = re.findall(r"`([a-z_/]+(?:\.py|/))`", (ROOT / "docs" / page).read_text())
    assert named
    assert [name for name in named if f"/{name}" not in paths and not (ROOT / name).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_page_imports_from_a_submodule_of_the_core(page):
    assert not re.search(r"(from|import) burstline\.\w", page.read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_in_the_manual_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                file,
                anchor,
            )
