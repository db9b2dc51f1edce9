from core.base.export import write_csv
from core.base.progress import Progress
from core.base.result import Column, Table


def test_no_two_exported_columns_share_a_heading(tmp_path):
    columns = [Column("model", "Model", "text", hidden=True), Column("title", "Model", "text")]
    for key, label in (("var", "VaR"), ("es", "ES")):
        columns += [Column(key, label, error=f"{key}_se"), Column(f"{key}_se", "±")]
    write_csv(Table.from_rows("", columns, []), tmp_path / "t.csv", Progress())
    assert (tmp_path / "t.csv").read_text(encoding="utf-8-sig") == "model,Model,VaR,VaR ±,ES,ES ±\n"
