"""The rows of a dataset. Typing in a cell is one undoable edit, kept as a patch beside the file's value."""

from dataclasses import replace

from core.base.errors import InputError
from core.data.dataset import Dataset
from core.study.study import Data
from models.document import Document
from models.tables import DataModel
from widgets.controls.table_view import TableView


class RowsView(TableView):
    def __init__(self, document: Document) -> None:
        self._model = DataModel(editable=True, jobs=document.jobs)
        super().__init__(self._model)
        self.setAccessibleName("Rows")
        self.verticalHeader().setVisible(True)
        self.verticalHeader().setHighlightSections(False)
        self._document, self._entry_id = document, 0
        self._dataset: Dataset | None = None
        self._model.typed.connect(self._edit)

    def show_rows(self, entry_id: int, dataset: Dataset) -> None:
        """Call it once a job has asked for `dataset.table`, which is slow the first time."""
        if (entry_id, dataset) != (self._entry_id, self._dataset):
            self._entry_id, self._dataset = entry_id, dataset
            self._model.set_dataset(dataset)

    def _edit(self, position: int, name: str, text: str) -> None:
        entry = self._document.study.find(self._entry_id)
        try:
            if not isinstance(entry, Data) or entry.dataset is not self._dataset:
                raise InputError("The table was being updated. Type the value again.")
            self._document.put(replace(entry, dataset=entry.dataset.with_cell(position, name, text)), f"edit {name}")
        except InputError as error:
            self.rejected.emit(str(error))
