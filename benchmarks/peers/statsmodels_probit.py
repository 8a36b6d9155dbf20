"""A complete-case probit as a statsmodels user writes it: DATA OUTCOME COVARIATE..."""

import sys

import pandas as pd
import statsmodels.api as sm

path, outcome, *covariates = sys.argv[1:]
frame = pd.read_csv(path, usecols=[outcome, *covariates]).dropna()
print(sm.Probit(frame[outcome], sm.add_constant(frame[covariates])).fit(disp=0).summary())
