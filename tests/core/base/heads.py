"""Which of a table's heads would have no tooltip."""

from core.base.definitions import definition


def undefined_heads(table):
    return [each.label for each in table.columns if not each.hidden and not definition(each.label, each.help)]
