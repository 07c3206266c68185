import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from mrpop.flows.cli import main

from mrpop import GateError, InputError, approve_release, publish_release, verify_release
from mrpop.audit.signatures import public_key, signing_key
from mrpop.release import log
from mrpop.release.manifest import seal, write_manifest
from mrpop.runs.record import origin_of
from mrpop.runs.request import Request
from mrpop.runs.run import Executor, Run
from mrpop.settings.project import Project


def key_pair(path, openssh=True, passphrase=None):
    key = Ed25519PrivateKey.generate()
    lock = forms.BestAvailableEncryption(passphrase) if passphrase else forms.NoEncryption()
    form = forms.PrivateFormat.OpenSSH if openssh else forms.PrivateFormat.PKCS8
    path.write_bytes(key.private_bytes(forms.Encoding.PEM, form, lock))
    public = key.public_key().public_bytes(forms.Encoding.OpenSSH, forms.PublicFormat.OpenSSH)
    path.with_suffix(".pub").write_bytes(public + b" a comment\n")
    return path, path.with_suffix(".pub")


def test_approval_needs_a_second_person(sealed, monkeypatch, capsys):
    folder = sealed()
    assert main(["approve", str(folder)]) == main(["approve", str(folder), "--by", " MAKER "]) == 3
    assert "second person" in capsys.readouterr().err and verify_release(folder).state == "draft"
    monkeypatch.setenv("MRPOP_USER", "approver")
    assert main(["approve", str(folder)]) == 0
    release = verify_release(folder)
    assert (release.passed, release.state, release.approvals[0]["by"]) == (True, "approved", "approver")


def test_a_failed_or_altered_release_cannot_be_approved(sealed, capsys):
    failed, altered = sealed(passed=False), sealed("altered")
    assert main(["approve", str(failed), "--by", "approver"]) == 3
    assert "failed the convergence gate" in capsys.readouterr().err
    (altered / "report.html").write_text("other")
    manifest = failed / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"failed"', '"passed"'))
    for folder in (failed, altered):
        with pytest.raises(GateError, match="changed"):
            approve_release(folder, by="approver")
        assert len(log.read_log(folder)) == 1


def test_approvals_at_once_make_one_chain(sealed):
    folder = sealed()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda number: approve_release(folder, by=f"approver {number}"), range(8)))
    assert verify_release(folder).passed and len(verify_release(folder).approvals) == 8


@pytest.mark.parametrize("openssh", [True, False])
def test_a_signature_is_checked_against_a_trusted_key(sealed, tmp_path, openssh):
    folder, (private, public) = sealed(), key_pair(tmp_path / "approver", openssh)
    approve_release(folder, by="approver")
    assert not verify_release(folder, public).passed
    approve_release(folder, by="approver", key=private)
    assert verify_release(folder, public).passed
    assert not verify_release(folder, key_pair(tmp_path / "stranger")[1]).passed
    with pytest.raises(InputError, match="private key"):
        approve_release(folder, by="approver", key=public)


def test_a_signature_does_not_serve_for_another_release(sealed, tmp_path, monkeypatch):
    monkeypatch.setenv("MRPOP_KEY_PASSPHRASE", "words")
    private, _ = key_pair(tmp_path / "approver", openssh=False, passphrase=b"words")
    signed, other = approve_release(sealed(), by="approver", key=private), sealed("other")
    details = {name: signed[name] for name in ("at", "by", "login", "reason", "signature")}
    log.append(other, "approved", log.read_log(other)[0]["manifest"], details)
    assert verify_release(other).problems == ("audit.jsonl: the signature of approver is false",)


def test_the_maker_is_known_under_any_spelling(sealed):
    folder = str(sealed())
    for name in ("Maker.", "m a k e r", "ｍáker"):
        assert main(["approve", folder, "--by", name]) == 3


def test_the_makers_login_approves_only_if_the_log_says_so(sealed, capsys, monkeypatch):
    folder = sealed(login=None)
    for name in ("USER", "LOGNAME"):
        monkeypatch.setenv(name, "someone-else")
    with pytest.raises(GateError, match="--same-login"):
        approve_release(folder, by="another")
    assert (
        main(["approve", str(folder), "--by", "another", "--same-login"])
        == main(["verify", str(folder)])
        == 0
    )
    assert [event["same_login"] for event in verify_release(folder).approvals] == [True]
    assert "nothing shows that a second person" in capsys.readouterr().out


def test_the_option_excuses_a_shared_login_but_not_the_makers_name(sealed, monkeypatch):
    assert main(["approve", str(sealed("named", login=None)), "--same-login"]) == 3
    monkeypatch.delenv("MRPOP_USER")
    unnamed = str(sealed(login=None))
    assert [main(["approve", unnamed]), main(["approve", unnamed, "--same-login"])] == [3, 0]


def test_one_login_with_two_keys_may_approve(sealed, tmp_path):
    maker, approver = (key_pair(tmp_path / name)[0] for name in ("maker", "approver"))
    signed, unsigned = sealed(login=None, key=maker), sealed("unsigned", login=None)
    for folder, key in ((signed, None), (signed, maker), (unsigned, approver)):
        with pytest.raises(GateError, match="second person"):
            approve_release(folder, by="another", key=key)
    assert approve_release(signed, by="another", key=approver)["same_login"]


@pytest.mark.parametrize("step", [approve_release, publish_release])
@pytest.mark.parametrize(
    ("made", "reason"),
    [({"draws": 99}, "99 draws"), ({"threshold": None, "people": 4}, "fewer than 5 people: 1")],
)
def test_few_draws_and_undecided_small_counts_stop_both_steps(sealed, step, made, reason):
    folder = sealed(**made)
    log.append(folder, "approved", log.read_log(folder)[0]["manifest"], {"by": "an earlier mrpop"})
    with pytest.raises(GateError, match=reason):
        step(folder, by="approver")
    assert len(log.read_log(folder)) == 2 and len(list(folder.parent.iterdir())) == 1


def test_small_counts_pass_once_they_are_decided_on(sealed):
    assert approve_release(sealed("none", threshold=None, people=5), by="approver")
    assert approve_release(sealed("public", threshold=0, people=1), by="approver")
    undecided = sealed(threshold=None, people=1)
    assert main(["approve", str(undecided), "--by", "approver", "--small-counts-are-public"]) == 0
    assert verify_release(undecided).approvals[0]["small_counts_are_public"]
    assert main(["publish", str(undecided)]) == 3


def test_an_openssh_key_with_a_passphrase_signs(sealed, tmp_path, monkeypatch):
    folder, (private, public) = sealed(), key_pair(tmp_path / "approver", passphrase=b"words")
    with pytest.raises(InputError, match="MRPOP_KEY_PASSPHRASE"):
        approve_release(folder, by="approver", key=private)
    monkeypatch.setenv("MRPOP_KEY_PASSPHRASE", "words")
    approve_release(folder, by="approver", key=private)
    assert verify_release(folder, public).passed


def test_typed_text_cannot_pass_for_a_signature(sealed, tmp_path, capsys):
    folder, (private, public) = sealed(), key_pair(tmp_path / "approver")
    claim = "signed with " + " ".join(public.read_text().split()[:2])
    approve_release(folder, by=f"a  {claim}", reason=f'"\x1b[2K\r\n  2020-01-01 UTC  approved  {claim}')
    approve_release(folder, by="approver", key=private)
    assert main(["verify", str(folder)]) == 0
    printed = capsys.readouterr().out
    checked = [line.partition(" UTC  ")[2] for line in printed.splitlines() if line.startswith("  2")]
    assert checked == ["made  NOT SIGNED", "approved  NOT SIGNED", f"approved  {claim}"]
    assert "\x1b" not in printed


def test_trusted_keys_require_a_signed_maker_and_another_signed_approver(sealed, tmp_path, monkeypatch):
    keys = {name: key_pair(tmp_path / name) for name in ("maker", "spare", "approver", "stranger")}
    holders = {"maker": "The maker", "spare": "the Maker", "approver": "The approver"}
    lines = [keys[name][1].read_text().replace("a comment", holder) for name, holder in holders.items()]
    (trusted := tmp_path / "trusted").write_text("# The office\n" + "".join(lines))
    folder = sealed(key=keys["maker"][0])
    assert not verify_release(folder, keys["maker"][1]).passed  # the making is no approval
    with pytest.raises(GateError, match="second person"):
        approve_release(folder, by="approver", key=keys["maker"][0])
    for key in (None, keys["spare"][0], keys["stranger"][0]):
        with pytest.raises(GateError, match="second person"):
            approve_release(folder, by="approver", key=key, trusted_keys=trusted)
        approve_release(folder, by="approver", key=key)
    assert main(["verify", str(folder), "--trusted-keys", str(trusted)]) == 3

    monkeypatch.setenv("MRPOP_TRUSTED_KEYS", str(trusted))
    assert main(["publish", str(folder)]) == 3
    for other in (sealed("unsigned"), sealed("foreign", key=keys["stranger"][0])):
        with pytest.raises(GateError, match="making is not signed"):
            approve_release(other, by="approver", key=keys["approver"][0])
    approve_release(folder, by="approver", key=keys["approver"][0])
    assert main(["verify", str(folder), "--trusted-keys", str(trusted)]) == 0
    trusted.write_text(lines[0] + "words\n")
    with pytest.raises(InputError, match="trusted, line 2"):
        verify_release(folder, trusted_keys=trusted)


def test_a_run_signs_its_making(tmp_path, monkeypatch):
    private, public = key_pair(tmp_path / "maker")
    monkeypatch.setenv("MRPOP_MAKER_KEY", str(private))
    project, folder = Project(projection={"base_year": 2020}), tmp_path / "release"
    folder.mkdir()
    origin = origin_of(Run((), None, Executor()), project, Request(tmp_path), {})
    write_manifest(folder, "release", project, origin, passed=True)
    assert signing_key(verify_release(folder).events[0]) == public_key(public)


@pytest.mark.slow
def test_only_an_approved_release_is_published_and_without_its_inputs(released, tmp_path):
    folder, public = shutil.copytree(released / "first", tmp_path / "first"), tmp_path / "first-public"
    assert main(["publish", str(folder)]) == 3 and not public.exists()
    private, key = key_pair(tmp_path / "approver")
    for stray in ("tables/.DS_Store", "charts/~$population.csv", "~$tables.xlsx"):
        (folder / stray).write_text("someone's name")
    approve_release(folder, by="second-person", key=private, same_login=True)
    with pytest.raises(InputError, match="inside the release"):
        publish_release(folder, folder / "public")
    assert main(["publish", str(folder)]) == 0
    release, copy = verify_release(folder), verify_release(public)
    assert release.passed and copy.passed and release.state == "published"
    assert len(release.strays) == 3 and not [path for path in public.rglob("*") if path.name[0] in ".~"]
    assert copy.events[0]["same_login"] and "same login" in copy.manifest["approval"]
    assert "approved from the same login" in (public / "report.html").read_text(encoding="utf-8")
    assert release.events[-1]["publication"] == copy.events[0]["manifest"]
    assert {"report.html", "report.pdf", "tables/population.csv"} <= set(copy.manifest["outputs"])
    inputs = {file["sha256"] for file in release.manifest["input_files"]}
    assert len(inputs) == 4 and not inputs & {file["sha256"] for file in copy.manifest["outputs"].values()}
    for name in ("manifest.json", "audit.jsonl", "report.html"):
        assert str(released) not in (public / name).read_text(encoding="utf-8")
    assert main(["publish", str(folder)]) == 2  # nothing is overwritten

    assert main(["verify", str(public), "--key", str(key)]) == 0
    assert "second-person" not in (public / "audit.jsonl").read_text()
    for name in ("manifest.json", "audit.jsonl"):
        (public / name).unlink()
    (public / "report.html").write_text("forged")
    log.append(public, "published", seal(public, copy.manifest), {"endorsements": copy.approvals})
    assert main(["verify", str(public), "--key", str(key)]) == 3
