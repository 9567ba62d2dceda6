"""The software that a filing carries, and reruns with it. No test here reaches a package index."""

import functools
import http.server
import json
import shutil
import subprocess
import sys
import threading
import zipfile
from importlib.metadata import version

import pytest

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.filing import carried, earlier, environment, publish, rerun
from gridcast_pipeline.filing.environment import Environment
from gridcast_pipeline.filing.integrity import check_integrity
from gridcast_pipeline.results.filing import read_filing
from gridcast_pipeline.results.manifest import read_manifest
from gridcast_pipeline.runtime.fingerprint import code_sha256
from gridcast_pipeline.runtime.source import own_source, source_in_folder, source_sha256
from tests.release.archive import FILING, unpack
from tests.support.command import gridcast_here
from tests.support.filings import edit_manifest, seal_again
from tests.support.results import hashes
from tests.support.shared import REPOSITORY

HAS_RELEASE = ["git", "-C", REPOSITORY, "cat-file", "-e", earlier.FIRST.commit]
needs_history = pytest.mark.skipif(
    not shutil.which("git") or subprocess.run(HAS_RELEASE, capture_output=True).returncode != 0,
    reason="This copy lacks the commit of release 0.1.0.",
)


def wheel_of(filing):
    (wheel,) = filing.glob("*.whl")
    return wheel


def rewrite(path, changes):
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (files | changes).items():
            archive.writestr(name, content)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """A filing that release 0.1.0 made."""
    return unpack(tmp_path_factory.mktemp("released")) / FILING


@pytest.fixture
def out(small, tmp_path):
    shutil.copytree(small / "out/results", tmp_path / "out/results")
    return tmp_path / "out"


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_a_checkout_without_links_has_the_same_source_hash(tmp_path, ending):
    for name, content in own_source().items():
        path = tmp_path / ("" if name.startswith(("assets/", "schemas/")) else "gridcast_pipeline") / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.replace(b"\n", ending))
    for name in ("assets", "schemas"):
        (tmp_path / "gridcast_pipeline" / name).write_text(f"../{name}")
    for name in ("cli/._main.py", "cli/templates/.DS_Store", "cli/templates/Thumbs.db"):
        (tmp_path / "gridcast_pipeline" / name).touch()
    code = "from gridcast_pipeline.runtime.fingerprint import code_sha256; print(code_sha256())"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.strip() == code_sha256(), done.stderr
    (tmp_path / "schemas/run.py").write_text("")
    assert source_sha256(source_in_folder(tmp_path)) != code_sha256()


def test_pip_installs_the_carried_source_which_then_records_the_same_software(sealed, tmp_path):
    manifest = read_manifest(sealed / "results")
    install = ["-m", "pip", "install", "--no-index", "--no-deps", "--no-compile", "--target", tmp_path]
    subprocess.run([sys.executable, *install, wheel_of(sealed)], check=True, capture_output=True)
    code = (
        "import json; from gridcast_pipeline.runtime import dependencies as d, fingerprint as f; "
        "print(json.dumps([str(d.CHECKOUT), f.code_sha256(), d.dependencies()]))"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert json.loads(done.stdout) == [str(tmp_path), manifest.code_sha256, manifest.dependencies]


def test_every_dependency_is_pinned_and_nothing_else_is_named(sealed):
    pinned = dict(line.split("==") for line in (sealed / "requirements.txt").read_text().splitlines())
    # Asked for by gridcast, by a dependency, and by an extra of a dependency.
    assert {"xlsxwriter", "pydantic-core", "httptools"} <= pinned.keys()
    assert not {"pytest", "mypy", "gridcast"} & pinned.keys()
    assert pinned == {name: version(name) for name in pinned}
    assert all("://" not in (sealed / name).read_text() for name in ("README.txt", "results/manifest.json"))


def test_each_recorded_dependency_is_compared_with_what_is_installed(sealed):
    manifest = read_manifest(sealed / "results")
    # The environment of a filing's own software has no record of what gridcast needs.
    manifest.dependencies["pytest"] = version("pytest")
    assert rerun.software_changes(manifest) == []
    manifest.dependencies["openpyxl"] = "1.0"
    assert rerun.software_changes(manifest) == [f"openpyxl: 1.0 -> {version('openpyxl')}"]


def test_its_own_software_verifies_it_after_this_one_has_changed(sealed, lent_dependencies, capsys, monkeypatch):
    monkeypatch.setattr(rerun, "remake", lambda *_: pytest.fail("The installed gridcast did the rerun."))
    before = hashes(sealed)
    status, printed = gridcast_here(capsys, monkeypatch, "verify", sealed, "--own-software")
    assert status == 0, printed
    assert printed.index("Intact") < printed.index("Running code that the filing carries") < printed.index("VERIFIED")
    assert "differs" not in printed
    assert not lent_dependencies[0].folder.exists()
    assert hashes(sealed) == before


@pytest.mark.parametrize("again", [False, True], ids=["edited", "sealed again"])
@pytest.mark.parametrize("change", ["source", "rebuilt", "start-up file", "no zip", "requirements"])
def test_altered_software_is_refused_before_any_runs(filing, change, again, capsys, monkeypatch):
    monkeypatch.setattr(Environment, "create", lambda *_: pytest.fail("An environment was built."))
    path = filing / "requirements.txt" if change == "requirements" else wheel_of(filing)
    if change == "source":
        rewrite(path, {"gridcast_pipeline/__init__.py": b"print('changed')"})
    elif change == "rebuilt":
        carried.write_wheel(path, {**own_source(), "api.py": b""}, read_manifest(filing / "results"))
    elif change == "start-up file":
        rewrite(path, {"first.pth": b"import this"})
    else:
        path.write_text("another==1\n")
    if again:
        seal_again(filing)
    status, printed = gridcast_here(capsys, monkeypatch, "verify", filing, "--own-software")
    assert status == 1
    assert all(words in printed for words in ("ALTERED", f"{path.name}: ", "none of its software was run"))


@pytest.mark.parametrize("versions", [{"--pre": "1"}, {"numpy": "2 --pre"}, {"numpy": "2\nother"}, {"./here": "1"}])
def test_a_manifest_can_give_pip_only_names_and_versions(versions):
    with pytest.raises(GridcastError, match="not a package and its version"):
        carried.pins(versions)


def test_no_other_code_runs_without_the_flag(sealed, capsys, monkeypatch):
    status, printed = gridcast_here(capsys, monkeypatch, "verify", sealed, "--software", REPOSITORY)
    assert (status, "Intact" in printed) == (2, False)


@pytest.mark.parametrize("name", ["numpy.py", "numpy/__init__.py"])
def test_a_sealed_module_that_workers_would_import_is_refused(filing, name):
    record = read_filing(filing)
    (filing / name).parent.mkdir(exist_ok=True)
    (filing / name).touch()
    record.files[name] = ""
    (filing / "filing.json").write_text(record.model_dump_json())
    seal_again(filing)
    assert "Python module" in check_integrity(filing).faults[name]


def test_sealed_wheels_are_installed_with_no_index(out, study, tmp_path, capsys, monkeypatch):
    shelf = tmp_path / "shelf"
    shelf.mkdir()
    for number in ("1.0", "2.0"):
        with zipfile.ZipFile(shelf / f"tiny_tool-{number}-py3-none-any.whl", "w") as wheel:
            about = f"tiny_tool-{number}.dist-info"
            wheel.writestr("tiny_tool.py", number)
            wheel.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: tiny-tool\nVersion: {number}\n")
            wheel.writestr(f"{about}/WHEEL", carried.WHEEL_TEXT)
            wheel.writestr(f"{about}/RECORD", "")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(shelf))
    edit_manifest(out, lambda manifest: manifest.update(dependencies={"tiny-tool": "1.0"}))
    status, printed = gridcast_here(
        capsys, monkeypatch, "publish", out, "--as", "a", "--study", study, "--with-dependencies"
    )
    assert status == 0, printed
    shutil.rmtree(shelf)
    filing, made = out / "filings/a", Environment.create(tmp_path / "environment", sys.executable)
    assert not check_integrity(filing).faults
    environment.install_dependencies(made, read_manifest(filing / "results"), filing / "dependencies.zip", print)
    assert (made.packages / "tiny_tool.py").read_text() == "1.0"
    rewrite(filing / "dependencies.zip", {"other-1.0-py3-none-any.whl": b""})
    seal_again(filing)
    assert list(check_integrity(filing).faults) == ["dependencies.zip"]


def test_pip_is_held_to_the_recorded_versions_on_any_system(sealed, released, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(Environment, "pip_install", lambda _, arguments, __: asked.append(arguments))
    elsewhere = read_manifest(sealed / "results").model_copy(update={"platform": "Other"})
    old = read_manifest(released / "results")
    old.versions["numpy"] = "2.2.0"
    for manifest, numpy in ((elsewhere, version("numpy")), (old, "2.2.0")):
        environment.install_dependencies(Environment(tmp_path, tmp_path, "3.11.0", tmp_path), manifest, None, print)
        option, listed, *names = asked.pop()
        held = listed.read_text().splitlines()
        assert (option, [line for line in held if line.startswith("numpy==")]) == ("-c", [f"numpy=={numpy}"])
        assert "pydantic" in names
        assert any(line.startswith("pydantic-core==") for line in held)


def test_results_of_other_code_are_published_only_with_that_code(out, study, monkeypatch):
    monkeypatch.setattr(publish, "own_source", lambda: {**own_source(), "api.py": b""})
    with pytest.raises(GridcastError, match="changed since the run"):
        publish.publish(out, "a", study)
    filing = publish.publish(out, "a", study, str(REPOSITORY))
    assert not check_integrity(filing).faults
    assert wheel_of(filing).name in read_filing(filing).files


def test_a_filing_without_its_source_says_what_to_do(out, study, released, capsys, monkeypatch):
    edit_manifest(out, lambda old: (old.pop("dependencies"), old.pop("requirements"), old.update(code_sha256="f" * 64)))
    assert "does not carry" in gridcast_here(capsys, monkeypatch, "publish", out, "--as", "a", "--study", study)[1]
    for filing, named in ((out / "filings/a", "source ffffffffffff"), (released, "release 0.1.0 (commit 93614fc)")):
        status, printed = gridcast_here(capsys, monkeypatch, "verify", filing, "--own-software")
        assert status == 1
        assert all(words in printed for words in ("Intact", named, "--software PLACE"))


def test_a_repository_is_searched_for_the_commit_of_unreleased_software(sealed, tmp_path):
    manifest = read_manifest(sealed / "results").model_copy(
        update={"code_sha256": source_sha256({"__init__.py": b"1"})}
    )
    git = functools.partial(subprocess.run, cwd=tmp_path, check=True, capture_output=True)
    git(["git", "init"])
    for text in "012":
        for name in ("gridcast_pipeline/__init__.py", "assets/notes", "schemas/notes"):
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        git(["git", "add", "."])
        git(["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", text])
    manifest.created_at = manifest.created_at.replace(year=2090, day=1)
    wanted = git(["git", "rev-parse", "HEAD~"]).stdout.decode()[:7]
    for place in (str(tmp_path), f"git+{tmp_path.as_uri()}"):
        assert earlier.find_source(place, manifest) == ({"__init__.py": b"1"}, wanted)


@needs_history
def test_a_filing_of_the_first_release_is_verified_by_that_release(released, lent_dependencies, capsys, monkeypatch):
    call = "verify", released, "--own-software", "--software", REPOSITORY, "--workers", "1"
    status, printed = gridcast_here(capsys, monkeypatch, *call)
    assert status == 0, printed
    assert all(words in printed for words in ("release 0.1.0 (commit 93614fc)", "VERIFIED"))
    assert "gridcast's source" not in printed


@needs_history
def test_the_release_is_taken_from_an_archive_or_a_url_and_nothing_else_is(released, sealed, tmp_path):
    manifest = read_manifest(released / "results")
    for name in ("release.zip", "release.tar.gz"):
        command = ["git", "-C", REPOSITORY, "archive", "--prefix=gridcast/", "-o", tmp_path / name]
        subprocess.run([*command, earlier.FIRST.commit], check=True)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        served = f"http://127.0.0.1:{server.server_port}"
        try:
            for place in (tmp_path / "release.zip", (tmp_path / "release.zip").as_uri(), f"{served}/release.tar.gz"):
                assert source_sha256(earlier.find_source(str(place), manifest)[0]) == manifest.code_sha256
            for place, words in (
                (f"{served}/absent.zip", "cannot be fetched"),
                (served, "not a whole wheel"),
                (tmp_path / "absent", "is not there"),
                (wheel_of(sealed), "does not hold the source of release 0.1.0"),
            ):
                with pytest.raises(GridcastError, match=words):
                    earlier.find_source(str(place), manifest)
        finally:
            server.shutdown()
