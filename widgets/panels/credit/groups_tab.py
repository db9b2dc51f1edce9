"""Contributions by any columns of the loans, one within another, and the limits on them."""

from core.analyses.credit.groups import OTHERS
from core.analyses.credit.settings import CreditSettings
from core.analyses.credit.survey import BookSummary
from core.base.errors import InputError
from core.base.result import Result
from core.base.settings import Setting
from core.credit.columns import kinds_of
from core.credit.deal_settings import EACH, MEASURES, Limit
from widgets.controls.basics import button, column, describe, holding, label, row
from widgets.controls.fields import Choice, NumberField
from widgets.controls.table_view import ResultView
from widgets.panels.credit.tab import NO_TABLE, CreditPage, Tab, without
from widgets.panels.shared.desk_view import DeskTree

_DEPTH = 3


class GroupsTab(Tab):
    def build(self, panel: CreditPage) -> None:
        self._nested = NO_TABLE
        self.columns = [Choice() for _ in range(_DEPTH)]
        for place, choice in enumerate(self.columns, 1):
            describe(choice, f"Column {place}", "A column of the loans, such as the business line or the country.")
            choice.setObjectName(f"group_by_{place}")
            choice.setMinimumContentsLength(12)
            choice.edited.connect(self._regroup)
        self.tree, self.limits = DeskTree(), ResultView("group")
        describe(self.tree, "Groups", "Select a group to set a limit on it.")
        self.tree.chosen_changed.connect(self._offer_scopes)
        self.tree.export_requested.connect(panel.export_table)
        self.scope, self.measure = Choice(), Choice(MEASURES)
        self.amount = NumberField(Setting("", "", 0.0, 1e30), placeholder="amount")
        self.amount.rejected.connect(lambda text: panel.show_problem(text) if text else None)
        self.amount.setFixedWidth(100)
        for widget, name, tip in (
            (self.scope, "limit_on", "The selected group, or each group of its kind."),
            (self.measure, "limit_measure", "Capital is the group's contribution to VaR, less its expected loss."),
            (self.amount, "limit_amount", "The most that the group may use."),
        ):
            describe(widget, name.replace("_", " ").capitalize(), tip).setObjectName(name)
        self._remove = button("Remove limit", self._drop, "link")
        self._hint = label(
            "Choose a column to share out the capital by its values, and to set limits.", "muted", wrap=True
        )
        first, *others = self.columns
        tools = row(
            label("Group by", "muted"), first, *(x for each in others for x in (label("then", "muted"), each)), None
        )
        setting = row(
            label("Limit on", "muted"),
            self.scope,
            self.measure,
            self.amount,
            button("Set limit", self._set),
            self._remove,
            grow=self.scope,
        )
        self.limits.fit_height(5)
        body = holding(column(self._hint, self.tree, grow=self.tree))
        self.setLayout(column(tools, body, setting, self.limits, grow=body))

    def show_settings(self, settings: CreditSettings, survey: BookSummary) -> None:
        kinds = kinds_of(self.panel.dataset)
        names = dict.fromkeys([*sorted(kinds, key=lambda name: kinds[name] != "text"), *settings.group_by])
        for place, choice in enumerate(self.columns):
            free = (name for name in names if name not in settings.group_by[:place])
            choice.set_choices([(None, "None"), *((name, name) for name in free)])
            choice.set_value(settings.group_by[place] if place < len(settings.group_by) else None)
            choice.setEnabled(place <= len(settings.group_by))

    def show_result(self, result: Result) -> None:
        if not result.complete and not result.tables.keys() & {"nested", "limits"} and len(self._nested):
            return
        self._nested, limits = result.tables.get("nested", NO_TABLE), result.tables.get("limits", NO_TABLE)
        if len(self._nested):
            self.tree.show_table(without(self._nested, "var", "var_se", "es_se", "loans"))
        self.limits.show_table(limits if not len(limits) else limits.where((-limits["use"]).argsort(kind="stable")))
        for widget, shown in ((self.tree, self._nested), (self.limits, limits), (self._remove, limits)):
            widget.setVisible(bool(len(shown)))
        self._hint.setVisible(not len(self._nested))
        self._offer_scopes()

    def _offer_scopes(self) -> None:
        table, group = self._nested, {}
        for own in table.where(table["group"] == self.tree.desk).rows() if len(table) else ():
            group = {
                each.label: own[each.key] for each in table.columns if each.key.startswith("value_") and own[each.key]
            }
        scopes = [group]
        if group:
            last = list(group)[-1]
            scopes += [{last: group[last]}, group | {last: EACH}, {last: EACH}]
        named = {Limit(each, 1.0).in_words(): each for each in scopes if OTHERS not in each.values()}
        self.scope.set_choices((each, text[0].upper() + text[1:]) for text, each in named.items())
        self.scope.setCurrentIndex(0)

    def _regroup(self) -> None:
        chosen = dict.fromkeys(filter(None, (choice.value for choice in self.columns)))
        self.panel.change("change the groups", {"group_by": list(chosen)})
        self.panel.run()

    def _set(self) -> None:
        self.amount.clearFocus()  # commits what is being typed
        limit = Limit(self.scope.value or {}, self.amount.value or 0.0, self.measure.value)
        others = [old for old in self.panel.settings.limits if (old.group, old.measure) != (limit.group, limit.measure)]
        try:
            self.panel.change("set a limit", {"limits": [*others, limit]})
        except InputError as error:
            self.panel.show_problem(str(error))
        else:
            self.panel.run()

    def _drop(self) -> None:
        if self.panel.current_result:
            chosen = {int(self.limits.table["number"][at]) for at in self.limits.selected_rows()}
            kept = [each for number, each in enumerate(self.panel.settings.limits, 1) if number not in chosen]
            self.panel.change("remove a limit", {"limits": kept})
            self.panel.run()
