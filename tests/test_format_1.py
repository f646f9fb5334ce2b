"""Ledgers and packages as format 1 first wrote them, from the made-up examples.

Every release must open and audit these. Never write them again: if one fails, mend the release.
"""

import json
import shutil
import zipfile

import pytest

import verify
from ledger import Ledger, load_signer
from support import ROOT
from verify.factors.sets import SETS, shipped_rows

FROZEN = ROOT / "tests" / "data" / "format-1"
CREDITS = {
    "wind": 37034,
    "biomass": 26337,
    "waste-heat": 12085,
    "energy-efficiency": 1796,
    "waste-conversion": 44531,
}


@pytest.mark.parametrize(("name", "credits"), CREDITS.items())
def test_each_protocols_package_audits(name, credits):
    audited = verify.audit(FROZEN / f"{name}.zip", [FROZEN / "developer.pub"])
    assert (audited.credits, audited.passed) == (credits, True)


def test_a_package_with_a_history_audits():
    """It has every kind of entry, and a workbook among its sources."""
    audited = verify.audit(
        FROZEN / "reviewed.zip",
        [FROZEN / "verifier.pub"],
        since=FROZEN / "checkpoint.txt",
        cosigners=[FROZEN / "verifier.pub"],
        authority=FROZEN / "authority.pem",
    )
    with zipfile.ZipFile(FROZEN / "reviewed.zip") as package:
        signed = json.loads(package.read("data/findings.json"))
    assert audited.to_json()["periods"] == signed["periods"]
    assert [finding.id for finding in audited.findings] == [finding["id"] for finding in signed["findings"]]
    assert {span["role"] for span in audited.to_json()["signatures"]} == {"developer", "verifier"}


def test_the_ledger_opens_whole_and_can_be_continued(tmp_path):
    shutil.copy(FROZEN / "ledger.db", tmp_path)
    ledger, signer = Ledger(tmp_path), load_signer()
    with ledger.read(full=True) as history, zipfile.ZipFile(FROZEN / "reviewed.zip") as package:
        assert [entry.line for entry in history.entries] == package.read("data/ledger.jsonl").splitlines()
        assert len({entry.kind for entry in history.entries}) == 16
    with ledger.write(signer, role="auditor"):
        pass
    verify.quantify(ledger, signer)
    verify.verify_ledger(ledger, signer)
    assert verify.audit(tmp_path / "package.zip", [signer.public], since=FROZEN / "reviewed.zip").credits > 0


def test_no_released_factor_set_has_changed():
    with Ledger(FROZEN / "ledger.db").read() as history:
        recorded = [entry.body for entry in history.entries if "set" in entry.body]
    names = {body["set"] for body in recorded}
    assert len(names) == 6 and names <= SETS.keys()
    for name in names:
        assert [body["fields"] for body in recorded if body["set"] == name] == [
            row.fields for row in shipped_rows(name)
        ]
