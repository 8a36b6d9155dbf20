# One imputation at mice's defaults, and its probit: DATA OUTCOME EVENT COVARIATE...
# Prints the seconds of those two steps alone. i.name marks a factor.
args <- commandArgs(trailingOnly = TRUE)
covariates <- sub("^i\\.", "", args[-(1:3)])
data <- read.csv(args[1], na.strings = "", stringsAsFactors = TRUE)[c(args[2], covariates)]
data <- data[!is.na(data[[1]]), ]
data[[1]] <- as.integer(data[[1]] == args[3])
for (name in covariates) {
  two_valued <- length(unique(na.omit(data[[name]]))) == 2
  if (two_valued || paste0("i.", name) %in% args) data[[name]] <- factor(data[[name]])
}
invisible(loadNamespace("mice"))
cat(system.time({
  imputed <- mice::mice(data, m = 1, seed = 1, printFlag = FALSE)
  fit <- summary(glm(reformulate(covariates, args[2]), binomial("probit"), mice::complete(imputed)))
})[["elapsed"]], "\n")
