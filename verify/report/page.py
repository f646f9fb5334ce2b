"""report.html."""

from html import escape

from ledger.errors import IntegrityError
from verify.dossier import Dossier


def _totals(dossier: Dossier) -> str:
    vintages = dossier.assessment.calculation.vintages
    return "".join(f"<p>{vintage.year}: {vintage.credits} credits</p>" for vintage in vintages)


def render_report(dossier: Dossier) -> bytes:
    name = escape(dossier.assessment.case.project.name)
    return f'<!doctype html><meta charset="utf-8"><title>{name}</title>{_totals(dossier)}'.encode()


def check_report(data: bytes, dossier: Dossier) -> None:
    if _totals(dossier).encode() not in data:
        raise IntegrityError("data/report.html: its totals are not the replayed ones.")
