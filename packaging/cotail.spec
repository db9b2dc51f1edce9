# The PyInstaller recipe for Linux, Windows and macOS. bundle.py runs it, and packs what it builds.
import subprocess
import sys
from pathlib import Path

sys.path[:0] = [SPECPATH, str(Path(SPECPATH).parent)]
import contents
import desktop
from notices import notices

from core import VERSION
from resources import NOTICES

work = Path(workpath)
icon = desktop.write_icons(work / "icons")
modules = contents.own_modules()
compiled = work / "compiled"
subprocess.run([sys.executable, str(Path(SPECPATH) / "precompile.py"), str(compiled)], check=True)

found = Analysis(
    [str(Path(SPECPATH) / "launch.py")],
    pathex=[str(contents.ROOT)],
    datas=[*contents.own_files(), *contents.hidden_files(), (str(compiled), "core/numerics/compiled")],
    hiddenimports=[*modules, *contents.HIDDEN_MODULES],
    excludes=[*contents.UNUSED_MODULES, *contents.foreign_modules()],
    # The kernels' cache is keyed on their source, and python-docx finds its templates from its own folders.
    module_collection_mode={name: "pyz+py" for name in modules if name.endswith("kernels")} | {"docx": "pyz+py"},
)
binaries = [entry for entry in found.binaries if contents.is_wanted(entry[0])]
if sys.platform == "linux":
    import linking

    binaries = linking.settle(binaries, work)
elif sys.platform == "win32":
    from windows import libraries

    binaries = libraries.settle(binaries)
dropped = {entry[0] for entry in found.binaries} - {entry[0] for entry in binaries}
datas = [entry for entry in found.datas if contents.is_wanted(entry[0]) and entry[1] not in dropped]
(work / NOTICES.name).write_text(notices([source for _, source, _ in binaries]), encoding="utf-8")
datas.append((f"resources/{NOTICES.name}", str(work / NOTICES.name), "DATA"))

archive = PYZ(found.pure)
details = desktop.windows_details() if sys.platform == "win32" else None
# A windowed Windows program cannot print, so the commands get a program of their own there.
names = {"cotail": sys.platform == "linux"} | ({"cotail-cli": True} if sys.platform == "win32" else {})
programs = [
    EXE(
        archive, found.scripts, exclude_binaries=True, name=name, console=console, icon=icon, version=details, upx=False
    )
    for name, console in names.items()
]
folder = COLLECT(*programs, binaries, datas, name="Cotail", upx=False)
if sys.platform == "darwin":
    BUNDLE(
        folder, name="Cotail.app", icon=icon, bundle_identifier="cotail", version=VERSION, info_plist=desktop.MAC_PLIST
    )
