"""Install, upgrade, use and uninstall on Windows, as an IT department and an analyst would.

    python -m windows.trial OLDER_INSTALLER INSTALLER [STUDY SAVE_AS]

With a study, which another system has saved, the installed program is tried too. It verifies and saves the study.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs
import smoke
from sandbox import Failure, Sandbox, require

from core import VERSION

assert sys.platform == "win32"
import winreg  # noqa: E402

APPS = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\Cotail"
SETTING = r"Software\Cotail\Trial"
SHORTCUT = platformdirs.user_data_path(roaming=True) / "Microsoft/Windows/Start Menu/Programs/Cotail.lnk"
FAILED, RUNNING, UNSUITABLE = 2, 3, 4

_KNOWN_ANSWERS = ("figures", "files", "book", "scenarios", "credit", "operational", "firm", "dependence")


def registered(key: str, name: str = "") -> object:
    with suppress(FileNotFoundError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, key) as opened:
        return winreg.QueryValueEx(opened, name)[0]
    return None


def opening_command() -> str:
    file_type = registered(r"Software\Classes\.cotail")
    return str(registered(rf"Software\Classes\{file_type}\shell\open\command"))


def silently(program: Path, last: str = "") -> int:
    """NSIS wants its folder last and with no quotes, even if it holds spaces."""
    return subprocess.call(f'"{program}" /S {last}'.strip())


def wait_until(holds: Callable[[], object], fault: str) -> None:
    deadline = time.monotonic() + 120
    while not holds():
        require(time.monotonic() < deadline, fault)
        time.sleep(0.2)


def passed(title: str) -> None:
    print(f"ok     {title}", flush=True)


def install(older: Path, setup: Path, folder: Path) -> None:
    for number, name in enumerate(("_internal/theirs.dll", "uninstall.exe")):
        other = folder.with_name(f"Another program {number}")
        (other / name).parent.mkdir(parents=True)
        (other / name).write_text("Theirs")
        kept = silently(older, f"/D={other}") == UNSUITABLE and (other / name).read_text() == "Theirs"
        require(kept, "it took a stranger's folder")
    require(silently(older, f'/D="{folder}"') == FAILED, "it passed over a folder that it could not read")
    require(
        silently(older, f"/D={folder}") == 0 and (folder / "_internal" / "only in 0.0.1.dll").exists(), "no install"
    )
    (folder / "mine.cotail").write_text("A study")
    winreg.SetValue(winreg.HKEY_CURRENT_USER, SETTING, winreg.REG_SZ, "kept")
    require(silently(setup) == 0, "the upgrade failed")
    require(not (folder / "_internal" / "only in 0.0.1.dll").exists(), "the upgrade left an old library")
    require(registered(APPS, "InstallLocation") == str(folder), "the upgrade went to another folder")
    require(registered(APPS, "DisplayVersion") == VERSION, "Apps shows another version")
    require(SHORTCUT.exists(), "there is no entry in the Start menu")
    require(opening_command() == f'"{folder / "cotail.exe"}" "%1"', f"a study opens with {opening_command()}")
    passed("a silent install, and an upgrade in place")


def use(setup: Path, folder: Path, scratch: Path, study: Path, save_as: Path) -> None:
    from PyInstaller.utils.win32.versioninfo import read_version_info_from_executable

    for program in (setup, folder / "cotail.exe", folder / "cotail-cli.exe"):
        require(
            f"'{VERSION}'" in str(read_version_info_from_executable(str(program))), f"{program.name} has no version"
        )
    box = Sandbox(folder, scratch)
    try:
        require(not smoke.smoke(box)[1], "the smoke script failed")
        passed(f"saved on another system: {box.run('verify', box.take(study)).splitlines()[-1]}")
        box.run("run", box.take(study), "--save", save_as)
    finally:
        box.set_writable(True)
    with smoke.opened(box, box.take(study)):
        files = box.files()
        require(silently(setup) == RUNNING and box.files() == files, "it upgraded a running program")
    passed("no upgrade while the program runs")
    box.clear_log()
    os.environ["WIN_PD_OVERRIDE_LOCAL_APPDATA"] = str(box.home)
    double_click(box.take(study))
    wait_until(lambda: "Opened" in box.log(), "a double-click opens no study")
    subprocess.run(["taskkill", "/F", "/PID", box.log().partition("[")[2].partition("]")[0]], check=True)
    time.sleep(2)
    passed("a double-click on a study")
    known_answers(folder / "cotail-cli.exe")


def double_click(study: Path) -> None:
    try:
        winreg.OpenKey(winreg.HKEY_CLASSES_ROOT, study.suffix).Close()
    except FileNotFoundError:  # Wine's shell sees only the file types of the machine, and not those of the user
        subprocess.Popen(opening_command().replace("%1", str(study)))
    else:
        os.startfile(study)


def known_answers(program: Path) -> None:
    folder = smoke.ROOT.parent / "shared" / "acceptance"
    if folder.is_dir():
        command = [
            sys.executable,
            "-X",
            "utf8",
            folder / "check.py",
            folder,
            *(folder / each for each in _KNOWN_ANSWERS),
        ]
        status = subprocess.call(command, env=os.environ | {"COTAIL": f"'{program}'"})
        require(status == 0, "a study with a known answer failed")


def uninstall(folder: Path) -> None:
    with (folder / "_internal" / "held.dll").open("wb"):
        require(silently(folder / "uninstall.exe", f"_?={folder}") == FAILED, "it hid that a file was left")
    # The uninstaller hands over to a copy of itself, and returns at once.
    subprocess.run(str(registered(APPS, "QuietUninstallString")), check=True)
    wait_until(lambda: registered(APPS, "DisplayName") is None, "Apps still lists it")
    require([path.name for path in folder.iterdir()] == ["mine.cotail"], "it left its own files, or took a study")
    require(registered(SETTING) == "kept", "it took the settings")
    winreg.DeleteKey(winreg.HKEY_CURRENT_USER, SETTING)
    require(not (SHORTCUT.exists() or registered(r"Software\Classes\.cotail")), "the menu or the association is left")
    passed("an uninstall that keeps studies and settings")


def main(older: Path, setup: Path, *studies: Path) -> None:
    place = registered(APPS, "InstallLocation")
    require(not (place and Path(str(place)).exists()), f"Cotail is installed in {place}. Uninstall it for this trial.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        scratch = Path(name).resolve()
        folder = scratch / "Programs é" / "Cotail"
        install(older, setup, folder)
        if studies:
            use(setup, folder, scratch, *studies)
        uninstall(folder)


if __name__ == "__main__":
    try:
        main(*map(Path, sys.argv[1:]))
    except Failure as failure:
        sys.exit(f"FAILED: {failure}")
