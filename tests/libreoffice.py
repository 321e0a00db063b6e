"""Workbooks as LibreOffice works them out."""

import io
import re
import shutil
import subprocess
import zipfile

import pytest

needs_libreoffice = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


def convert(books, folder, kind):
    """Take every stored result out of each workbook, and have them all saved in the folder, as NAME.KIND."""
    (bare := folder / "bare").mkdir(exist_ok=True)
    for name, content in books.items():
        with (
            zipfile.ZipFile(io.BytesIO(content)) as book,
            zipfile.ZipFile(bare / f"{name}.xlsx", "w") as copy,
        ):
            for part in book.namelist():
                copy.writestr(part, re.sub(rb"</f><v>[^<]*</v>", b"</f>", book.read(part)))
    profile = f"-env:UserInstallation=file://{folder.parent}/libreoffice"
    command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", folder]
    subprocess.run(
        [*command, *(bare / f"{name}.xlsx" for name in books)], check=True, capture_output=True, timeout=300
    )
