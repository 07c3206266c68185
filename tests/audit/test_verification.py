import json
import shutil

import pytest
from mrpop.flows.cli import main

from mrpop import InputError, approve_release, verify_release


def test_any_one_altered_byte_is_detected(sealed):
    folder = sealed()
    approve_release(folder, by="approver")
    assert verify_release(folder).passed
    for path in folder.rglob("*.*"):
        content = path.read_bytes()
        for position in range(0, len(content), 1 if len(content) < 2000 else 13):
            path.write_bytes(content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :])
            try:
                assert not verify_release(folder).passed, (path.name, position)
            except InputError as error:  # the format's number became a newer one
                assert "newer format" in str(error)
        path.write_bytes(content)
    assert verify_release(folder).passed


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda folder: (folder / "report.html").write_text("other"), "report.html: changed"),
        (lambda folder: (folder / "tables/numbers.csv").unlink(), "tables/numbers.csv: missing"),
        (lambda folder: (folder / "tables/.hidden").touch(), "tables/.hidden: added"),
        (lambda folder: (folder / "link").symlink_to(folder / "tables"), "link: added"),
        (lambda folder: (folder / "audit.jsonl").unlink(), "audit.jsonl: missing"),
        (lambda folder: (folder / "audit.jsonl").write_text(""), "audit.jsonl: line 1 is incomplete"),
        (lambda folder: (folder / "manifest.json").unlink(), "manifest.json: missing"),
    ],
)
def test_the_command_names_the_file_and_exits_with_3(sealed, change, problem, capsys):
    folder = sealed()
    assert main(["verify", str(folder)]) == 0
    change(folder)
    assert main(["verify", str(folder)]) == 3
    assert problem in capsys.readouterr().err


def test_events_cannot_be_taken_out_or_borrowed(sealed):
    folder, other = sealed(), sealed("other")
    for name in ("first", "second"):
        approve_release(folder, by=name)
    lines = (folder / "audit.jsonl").read_bytes().splitlines(keepends=True)
    shutil.copy(folder / "audit.jsonl", other)
    assert verify_release(other).problems == ("manifest.json: changed",)
    (folder / "audit.jsonl").write_bytes(lines[0] + lines[2])
    assert verify_release(folder).problems == ("audit.jsonl: line 2 does not follow from the one before",)


def test_a_folder_that_is_no_release_is_bad_usage(tmp_path, capsys):
    assert main(["verify", str(tmp_path)]) == main(["approve", str(tmp_path / "absent")]) == 2
    assert "no such folder" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["verify", "approve", "publish", "reproduce"])
def test_a_newer_format_is_refused(sealed, command, capsys):
    path = sealed() / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"format_version": 5}))
    assert main([command, str(path.parent)]) == 2
    assert "newer format 5" in capsys.readouterr().err


def test_what_a_file_manager_or_a_spreadsheet_leaves_is_named_and_passes(sealed, capsys):
    folder = sealed()
    for name in ("tables/.DS_Store", "~$tables.xlsx"):
        (folder / name).write_text("left")
    assert main(["verify", str(folder)]) == 0
    said = capsys.readouterr().out
    assert "tables/.DS_Store" in said and "~$tables.xlsx" in said
    (folder / ".DS_Store").symlink_to(folder / "report.html")
    assert verify_release(folder).problems == (".DS_Store: added",)
