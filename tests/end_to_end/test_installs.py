"""The installed package, outside the checkout. Dependencies are borrowed from this environment, not fetched."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from contextlib import suppress

from tests.end_to_end.curl_path import walk
from tests.services import ROOT, Embedded

_PACKAGED = ["core", "service", "worker", "migrations", "pyproject.toml", "README.md", "LICENSE"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, source):
    """The new environment's folders of scripts and of packages."""
    venv.create(folder, symlinks=True)
    python, packages = folder / "bin" / "python", next(folder.glob("lib/*/site-packages"))
    # A folder named in a .pth file has its own .pth files ignored, so the editable checkout stays out of sight.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(python, "-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed", source)
    assert run(python, "-c", "import burstline; print(burstline.__file__)", cwd=folder).startswith(str(packages))
    return folder / "bin", packages


def installed_files(packages):
    files = (path for path in packages.glob("burstline*/**/*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(packages): path.read_bytes() for path in files if ".dist-info" not in str(path)}


def lend_kernels(packages):
    """Those that other tests have compiled. They are keyed by their source, so only identical code can load them."""
    for kernel in (ROOT / "core").rglob("*.nbc"):
        with suppress(FileNotFoundError):  # A stale one, which another test has just removed.
            (copy := packages / kernel.relative_to(ROOT / "core")).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(kernel, copy)


def test_a_wheel_and_a_git_url_each_serve_the_whole_path(tmp_path):
    repository = tmp_path / "repository"
    repository.mkdir()
    for name in [*_PACKAGED, ".gitignore"]:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, repository / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, repository / name)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "Everything"]):
        run(*git, *step)

    # By way of the source distribution, as a release is built.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", repository)
    scripts, from_wheel = install(tmp_path / "wheel", next(tmp_path.glob("dist/*.whl")))
    _, from_git = install(tmp_path / "git", f"git+{repository.as_uri()}")
    # The path is walked once, and the other install is held to be its twin.
    assert installed_files(from_git) == installed_files(from_wheel)
    shutil.rmtree(repository)
    lend_kernels(from_wheel)

    with Embedded(tmp_path / "served from the wheel", scripts=scripts) as service:
        walk(service)
        assert service.http.get("/docs").is_success
    # This one has to compile its own.
    with Embedded(tmp_path / "served from git", scripts=tmp_path / "git" / "bin") as service:
        assert service.result("/v1/traces", "0.1 100\n0.2 200\n0.4 300\n")["bytes"] == 600
        question = {"trace_id": service.http.get("/v1/traces").json()["items"][0]["id"], "capacity_bps": 1e6}
        assert service.result("/v1/queues", question)["solver"] == "replay"
