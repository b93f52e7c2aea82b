"""Rows as the bytes of a workbook."""

import re
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl

SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def edited(archive, name, change):
    """A zip archive with one member changed."""
    file = BytesIO()
    with ZipFile(BytesIO(archive)) as old, ZipFile(file, "w", ZIP_DEFLATED) as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return file.getvalue()


def merged(archive, *blocks):
    cells = "".join(f'<mergeCell ref="{block}"/>' for block in blocks)
    after = f"</sheetData><mergeCells>{cells}</mergeCells>".encode()
    return edited(archive, SHEET, lambda xml: xml.replace(b"</sheetData>", after))


def with_shared_strings(archive):
    """Texts in a table of their own, as spreadsheets keep them."""
    texts = []

    def shared(cell):
        texts.append(b"<si>%s</si>" % cell[1])
        return b't="s"><v>%d</v>' % (len(texts) - 1)

    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = b'<Override PartName="/xl/strings.xml" ContentType="%s"/><Override' % kind
    archive = edited(archive, SHEET, lambda xml: re.sub(rb'(?s)t="inlineStr"><is>(.*?)</is>', shared, xml))
    file = BytesIO(edited(archive, "[Content_Types].xml", lambda xml: xml.replace(b"<Override", entry, 1)))
    with ZipFile(file, "a") as new:
        space = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
        new.writestr("xl/strings.xml", b'<sst xmlns="%s">%s</sst>' % (space, b"".join(texts)))
    assert texts
    return file.getvalue()
