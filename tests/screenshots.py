"""`./start screenshots` follows the tour through the real controls, and writes the manual's pictures."""

import os
import subprocess
import sys
import tempfile

from tests.support import ROOT

IMAGES = ROOT / "docs" / "images"


def take(user, name):
    user.window.workspace.navigator.list.setFocus()
    user.settle()
    user.screenshot(IMAGES / f"{name}.png")


def next_quarter(user):
    from core.base.progress import Progress
    from core.report.chapters import Request, chapters
    from resources import EXAMPLES
    from tests.driver import answer_question, pick_file, press
    from widgets.report.pdf import page_image, paginate
    from widgets.report.writing import report_of
    from widgets.shell.roll_dialog import RollDialog

    user.menu("Validate the study")
    user.menu("Roll forward")
    dialog = user.window.findChild(RollDialog)
    pick_file(EXAMPLES / "next_quarter")
    press(dialog, "Take from a folder…")
    user.settle()
    answer_question("Discard")
    press(dialog, "Roll forward")
    user.settle()
    take(user, "overview")
    study, request, progress = user.document.results.attached(), Request("", document="summary"), Progress()
    report = report_of(study, request, chapters(study, request, progress))
    page_image(report, paginate(report, progress), 0, 1.0, progress).save(str(IMAGES / "summary.png"))


def tour(user):
    from tests.driver import answer_question

    def open_example(title):
        if user.window.isWindowModified():
            answer_question("Discard")
        user.menu("New study")
        user.press(title)
        user.menu("Run all")

    user.screenshot(IMAGES / "welcome.png")
    open_example("A whole bank")
    user.go_to("Economic capital")
    take(user, "firm")
    next_quarter(user)
    open_example("A currency book")
    take(user, "market")
    user.go_to("Dollar and pound")
    take(user, "copulas")
    user.go_to("Backtest with GARCH")
    take(user, "backtest")
    user.go_to("Dollar and pound")
    user.menu("Validate the study")
    take(user, "review")
    open_example("A trading desk")
    take(user, "desks")
    user.go_to("Trading book")
    take(user, "book")
    open_example("A workshop on the whole book")
    user.go_to("Scenarios")
    user.panel.state.select("European shares slump")
    take(user, "scenarios")
    open_example("A stress workshop")
    take(user, "stress")
    user.go_to("Tails of the pound")
    take(user, "tails")
    open_example("A loan book")
    take(user, "credit")
    open_example("A bank's loan tape")
    user.tab("Migration")
    take(user, "migration")
    user.tab("New deal")
    take(user, "deal")
    open_example("A first look at exchange rates")
    take(user, "pairs")
    user.go_to(user.document.study.data[0].name)
    take(user, "data")
    open_example("Vines and moving correlation")
    user.tab("Trees")
    take(user, "vine")
    open_example("Which copula?")
    user.go_to("Same τ, other tails")
    take(user, "explorer")
    open_example("The tranche fallacy")
    take(user, "basket")
    open_example("Operational risk of a simulated bank")
    user.menu("Dark")
    take(user, "operational")


def main():
    if sys.platform == "linux" and "--here" not in sys.argv:
        screen = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24"]
        return subprocess.call([*screen, sys.executable, "-m", "tests.screenshots", "--here"])
    with tempfile.TemporaryDirectory() as home:
        os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_STATE_HOME"] = home
        from app.start import create_application
        from tests.driver import Driver

        _application = create_application()
        IMAGES.mkdir(exist_ok=True)
        user = Driver()
        user.menu("Light")
        tour(user)
        user.dispose()
    return 0


if __name__ == "__main__":
    sys.exit(main())
