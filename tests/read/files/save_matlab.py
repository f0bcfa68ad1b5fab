"""Writes objects_v7.mat and objects_v73.mat, with mat-io 1.0.2. The second is kept compressed."""

import numpy as np
import pandas as pd
from matio import save_to_mat


def strings(*texts):
    return np.array([texts], np.dtypes.StringDType())


psi = np.array([[0.6, -0.8]])
variables = {
    "title": strings("run 3"),
    "when": np.array([["2020-01-01"]], "datetime64[ms]"),
    "psi": psi,
    "by_string": {"psi": psi, "names": strings("11", "00")},
    "by_category": {"psi": psi, "outcomes": pd.Categorical(["11", "00"])},
}
save_to_mat("objects_v7.mat", variables, version="v7")
save_to_mat("objects_v73.mat", variables, version="v7.3")
