"""The headline scores in a `backtest.csv`, averaged over its base years at 5 and 10 years ahead.

python benchmarks/accuracy.py backtest.csv
"""

import sys

import pandas as pd

SHARES = ["mean_relative_error", "relative_error", "coverage_80", "relative_width_80"]

scores = pd.read_csv(sys.argv[1]).query("horizon % 5 == 0 and target in ['regional_total', 'cell']")
scores[SHARES] *= 100
means = scores.groupby(["target", "method"], sort=False)[[*SHARES, "interval_score_80", "crps"]].mean()
print(means.round(2).to_string())
