# Twenty imputations and a pooled probit: DATA OUTCOME COVARIATE...
args <- commandArgs(trailingOnly = TRUE)
data <- read.csv(args[1])[args[-1]]
imputed <- mice::mice(data, m = 20, method = "norm", seed = 1, printFlag = FALSE)
model <- reformulate(args[-(1:2)], args[2])
fits <- lapply(mice::complete(imputed, "all"), function(one) glm(model, binomial("probit"), one))
print(summary(mice::pool(fits)))
