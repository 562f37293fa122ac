"""Rewrites what the manual takes from the product: output, the page of commands, and the picture of a report."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from commands_page import commands_page
from transcripts import on_a_terminal, with_output

DOCS = Path(__file__).resolve().parents[1]
REPORT = "relia sample suppliers | relia life-fit --group supplier --time-label hours -o report.pdf"


def redraw_report() -> None:
    if not shutil.which("pdftoppm"):
        print("report.png is left as it is: drawing it needs pdftoppm, of the package poppler-utils.")
        return
    with tempfile.TemporaryDirectory() as folder:
        on_a_terminal(REPORT, folder)
        subprocess.run(
            ["pdftoppm", "-png", "-r", "80", "-singlefile", f"{folder}/report.pdf", DOCS / "report"], check=True
        )


if __name__ == "__main__":
    for page in [DOCS.parent / "README.md", *DOCS.rglob("*.md")]:
        page.write_text(with_output(page.read_text(encoding="utf-8")), encoding="utf-8")
    (DOCS / "reference" / "commands.md").write_text(commands_page(), encoding="utf-8")
    redraw_report()
