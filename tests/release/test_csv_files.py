import numpy as np
import pandas as pd

from mrpop.release import csv_files


def test_any_text_and_number_reads_back_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_files, "ROWS_AT_ONCE", 3)
    table = pd.DataFrame(
        {
            "a, b": ['say "so"', "two\nlines", "carriage\rreturn", "Ōtautahi", " =1+1", None, "NA", "x,y"],
            "mean": [0.1 + 0.2, -5.0, 1e-300, 1.5e22, np.nan, np.inf, 1e15, 1 / 3],
            "whole": np.arange(-4.0, 4),
            "year": np.arange(8),
            "agrees": np.arange(8) > 3,
        }
    )
    csv_files.write_csv(table, tmp_path / "table.csv")
    exactly = {"keep_default_na": False, "na_values": [""]}
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv", **exactly), table, check_exact=True)
