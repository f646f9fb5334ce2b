"""workbook.xlsx."""

from io import BytesIO

from ledger.errors import IntegrityError
from verify.dossier import Dossier


def _totals(dossier: Dossier) -> list[list[str]]:
    return [[str(vintage.year), str(vintage.credits)] for vintage in dossier.assessment.calculation.vintages]


def render_workbook(dossier: Dossier) -> bytes:
    from xlsxwriter import Workbook

    out = BytesIO()
    with Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(_totals(dossier)):
            sheet.write_row(number, 0, row)
    return out.getvalue()


def check_workbook(data: bytes, dossier: Dossier) -> None:
    from python_calamine import CalamineWorkbook

    if CalamineWorkbook.from_filelike(BytesIO(data)).get_sheet_by_index(0).to_python() != _totals(dossier):
        raise IntegrityError("data/workbook.xlsx: its totals are not the replayed ones.")
