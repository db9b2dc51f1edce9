"""An XLSX is a zip of parts. Some programs pack it in ways that Excel opens and the workbook library does not."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from xml.etree import ElementTree


def _plain(name: str) -> str:
    return name.replace("\\", "/").lstrip("/")


def workbook_part(names: Iterable[str]) -> str | None:
    """The path of an XLSX's main part, wherever it lies."""
    return next((name for name in map(_plain, names) if re.search(r"(?:^|/)workbook\d*\.(?:xml|bin)$", name)), None)


def sheet_parts(archive: zipfile.ZipFile, title: str) -> list[str]:
    """The member that holds the sheet of this name, or every sheet's where the workbook does not say which."""
    members = {_plain(name): name for name in archive.namelist()}
    sheets = [name for name in members if re.search(r"(?:^|/)worksheets/[^/]+$", name)]
    folder, main = posixpath.split(workbook_part(members) or "")

    def elements(name: str) -> list[dict[str, str]]:
        root = ElementTree.fromstring(archive.read(members[posixpath.join(folder, name)]))
        return [{key.rpartition("}")[2]: value for key, value in each.attrib.items()} for each in root.iter()]

    with suppress(KeyError, StopIteration, ElementTree.ParseError):
        link = next(each["id"] for each in elements(main) if "sheetId" in each and each.get("name") == title)
        target = next(each["Target"] for each in elements(f"_rels/{main}.rels") if each.get("Id") == link)
        sheets = [name for name in sheets if posixpath.basename(name) == posixpath.basename(_plain(target))] or sheets
    return [members[name] for name in sheets]


def repacked(path: str) -> io.BytesIO:
    """The same parts in a new zip, with the workbook's under `xl/`."""
    packed = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(packed, "w") as new:
        folder, main = posixpath.split(workbook_part(old.namelist()) or "xl/workbook.xml")
        prefix, usual = f"{folder}/" if folder else "", "workbook" + posixpath.splitext(main)[1]
        for member in (member for member in old.infolist() if not member.is_dir()):
            name, content = _plain(member.filename), old.read(member)
            if name.endswith(".rels"):
                content = content.replace(f'Target="/{prefix}'.encode(), b'Target="/xl/')
            if name == "_rels/.rels":
                content = re.sub(rf'Target="[^"]*{re.escape(main)}"'.encode(), f'Target="xl/{usual}"'.encode(), content)
            elif name.startswith(prefix) and name != "[Content_Types].xml" and "content.xml" not in old.namelist():
                name = "xl/" + name.removeprefix(prefix).replace(main, usual)
            new.writestr(name, content)
    packed.seek(0)
    return packed
