import openpyxl
import pytest

from kobwidgets.data.reader import read


@pytest.fixture
def text(tmp_path):
    """Reads text or bytes as a file."""

    def run(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return run


@pytest.fixture
def column(text):
    """Reads cells as the column "x" of a file with an identifier beside it."""

    def run(cells, separator=";", **options):
        rows = (f'p{index}{separator}"{cell}"\n' for index, cell in enumerate(cells))
        return text(f"who{separator}x\n" + "".join(rows), **options)

    return run


@pytest.fixture
def workbook(tmp_path):
    """Writes sheets, given as lists of rows, and returns the path."""

    def write(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write
