"""What of a study's sources can be found in the bytes of a file. It shares no code with what makes the copy."""

import json
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from core.base.errors import InputError
from core.data.sample import take_sample

NAMING = ("name", "loan", "obligor", "id")
# Each fitted threshold equals an observation, and a long series has several. A table or a chart of rows has far more.
BY_CHANCE, OF_A_LONG_SERIES = 3, 1e-3


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def has_text(contents, text):
    forms = (text.encode(), json.dumps(text)[1:-1].encode(), text.encode("utf-32-le"))
    return any(form in content for content in contents.values() for form in forms)


def names_of(study):
    for dataset in study.datasets.values():
        for file in dataset.files:
            yield from filter(None, (file.source.file, Path(file.source.file).name))
            yield from (label for c in file.table.columns if c.name.casefold() in NAMING for label in c.labels)
    yield from (position.name for book in study.books.values() for position in book.settings.positions if position.name)
    yield from (deal.name for analysis in study.analyses for deal in getattr(analysis.settings, "deals", ()))


def series_of(study):
    """Each column as it was read, and as it is after its transform."""
    for name, dataset in study.datasets.items():
        columns = [column for file in dataset.files for column in file.table.columns if column.kind == "number"]
        yield from ((f"{name}: {column.name}", column.values) for column in columns)
        for variable in dataset.variables():
            with suppress(InputError):
                yield f"{name}: moves of {variable}", take_sample(dataset, (variable,), checked=False).values[:, 0]


def numbers_in(contents):
    """Every eight bytes of the arrays as a float, and every number in the text."""
    found = [np.frombuffer(each[len(each) % 8 :], float) for name, each in contents.items() if name.endswith(".npy")]
    texts = (each.decode() for name, each in contents.items() if not name.endswith(".npy"))
    found += [np.array(re.findall(r"(?<![\w.])\d+(?:\.\d+)?(?:e-?\d+)?(?![\w.])", text), float) for text in texts]
    return np.unique(np.abs(np.concatenate(found)))


def leaks(study, path):
    contents = members(path)
    everything, numbers = {"all": b"\0".join([*contents.values(), *map(str.encode, contents)])}, numbers_in(contents)
    found = [name for name in set(names_of(study)) if len(name) > 2 and has_text(everything, name)]
    for name, values in series_of(study):
        # Round numbers, such as 100 or 0.45, turn up anywhere. So does the difference of two, 0.012000000000000011.
        distinct = [x for x in np.unique(np.abs(values)).tolist() if abs(float(f"{x:.4g}") - x) > 1e-9 * x]
        if (count := np.isin(distinct, numbers).sum()) > max(BY_CHANCE, OF_A_LONG_SERIES * len(distinct)):
            found.append(f"{count} values of {name}")
    return found
