# Baselines in R: Rscript peers.R JOB TABLE [TARGET]
arguments <- commandArgs(trailingOnly = TRUE)
table <- data.table::fread(arguments[2], nThread = parallel::detectCores())
values <- as.matrix(table[, -1])

if (arguments[1] == "median") {
  normalized <- limma::normalizeMedianValues(values)
  data.table::fwrite(cbind(table[, 1], normalized), arguments[3], sep = "\t",
                     nThread = parallel::detectCores())
} else if (arguments[1] == "quantile") {
  logs <- log2(values)
  loadNamespace("limma")
  cat(system.time(limma::normalizeQuantiles(logs))[["elapsed"]])
} else if (arguments[1] == "tmm") {
  values[is.na(values)] <- 0
  cat(format(-log2(edgeR::calcNormFactors(values) * colSums(values)), digits = 15))
}
