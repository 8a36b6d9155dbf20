# A complete-case probit in base R: DATA OUTCOME COVARIATE...
args <- commandArgs(trailingOnly = TRUE)
data <- read.csv(args[1])
print(summary(glm(reformulate(args[-(1:2)], args[2]), binomial("probit"), data)))
