"""A complete-case probit that imports no more of statsmodels than it needs: DATA OUTCOME X..."""

import sys

import pandas as pd
from statsmodels.discrete.discrete_model import Probit

path, outcome, *covariates = sys.argv[1:]
frame = pd.read_csv(path, usecols=[outcome, *covariates]).dropna()
print(Probit(frame[outcome], frame[covariates].assign(const=1.0)).fit(disp=0).summary())
