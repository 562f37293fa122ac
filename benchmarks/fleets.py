"""Simulated fleets of Weibull lives (shape 1.6), censored at random and rounded to a tenth."""

from pathlib import Path

import numpy as np
import pandas as pd
from harness import made

COVARIATES = [f"x{number}" for number in range(1, 11)]


def fleet(kind: str, rows: int) -> str:
    """`kind` is groups (four of them), parts (of 100 rows each) or covariates (ten)."""

    def write(path: Path) -> None:
        random = np.random.default_rng(1)
        x = random.normal(size=(rows, 10 if kind == "covariates" else 1)).round(4)
        life = 1000 * random.weibull(1.6, rows) * np.exp(-x @ np.linspace(-0.4, 0.5, x.shape[1]) / 1.6)
        watched = random.uniform(200, 2500, rows)
        columns = {"time": np.ceil(10 * np.minimum(life, watched)) / 10, "event": (life <= watched).astype(int)}
        if kind == "covariates":
            columns |= dict(zip(COVARIATES, x.T, strict=True))
        elif kind == "parts":
            columns["part"] = 1 + np.arange(rows) // 100
        else:
            columns["group"] = random.choice(list("ABCD"), rows)
        pd.DataFrame(columns).to_csv(path, index=False)

    return made(f"{kind}-{rows}.csv", write)
