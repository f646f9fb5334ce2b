"""Reads, alters and recalculates workbooks with tools other than those that wrote them."""

import io
import os
import re
import shutil
import subprocess
import zipfile

import pytest
from python_calamine import CalamineWorkbook


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def zipped(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return out.getvalue()


def sheets_of(data):
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}


def formulas_of(data):
    return [text for part in parts_of(data).values() for text in re.findall(r"<f>(.*?)</f>", part)]


def line(sheets, sheet, label, column=0):
    return next(row for row in sheets[sheet] if row[column] == label)


def with_cell(data, sheet, label, column, change, which=0):
    """Changes the number saved in that column of a line with that label, by default the first."""
    sheets, parts = sheets_of(data), parts_of(data)
    lines = enumerate(sheets[sheet], 1)
    row = [n for n, cells in lines if cells[0] == label and cells[ord(column) - ord("A")] != ""][which]
    part = f"xl/worksheets/sheet{list(sheets).index(sheet) + 1}.xml"
    cell = rf'(<c r="{column}{row}"[^>]*>(?:<f>[^<]*</f>)?<v>)([^<]*)'
    parts[part], found = re.subn(cell, lambda match: f"{match[1]}{change(float(match[2]))}", parts[part])
    assert found == 1
    return zipped(parts)


def without_saved_values(data):
    parts = {name: re.sub(r"</f><v>[^<]*</v>", "</f>", text) for name, text in parts_of(data).items()}
    assert parts != parts_of(data)
    return zipped(parts)


def recalculated(workbooks, folder):
    """Each workbook's sheets as LibreOffice calculates them from nothing but inputs and formulas."""
    soffice = shutil.which("soffice") or shutil.which("libreoffice")
    if soffice is None:
        stop = pytest.fail if os.environ.get("OFFSETLEDGER_REQUIRE_TOOLS") == "1" else pytest.skip
        stop("LibreOffice (soffice) is not installed, so no workbook was recalculated")
    files = {key: folder / f"{number}.xlsx" for number, key in enumerate(workbooks)}
    for key, path in files.items():
        path.write_bytes(without_saved_values(workbooks[key]))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done"]
    subprocess.run([*command, *files.values()], check=True, capture_output=True, timeout=600)
    return {key: sheets_of((folder / "done" / path.name).read_bytes()) for key, path in files.items()}
