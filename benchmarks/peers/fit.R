# Usage: Rscript fit.R FOLDER PACKAGE T N K [EDGE_TYPE]. Reads edges.csv, and writes
# labels.csv and cost.csv: the CPU seconds of the fit and the peak memory in kB.
args <- commandArgs(trailingOnly = TRUE)
setwd(args[1])
suppressMessages(library(args[2], character.only = TRUE))
n_times <- as.integer(args[3])
n_nodes <- as.integer(args[4])
n_groups <- as.integer(args[5])
type <- if (length(args) > 5) args[6] else "binary"
rows <- as.matrix(read.csv("edges.csv", header = FALSE))
edges <- rows[, 1:3] + 1
values <- if (type == "binary") 1 else rows[, 4]
adjacency <- array(0, c(n_times, n_nodes, n_nodes))
adjacency[edges] <- values
adjacency[edges[, c(1, 3, 2)]] <- values
set.seed(0)

if (args[2] == "GreedySBTM") {
  isolated <- which(rowSums(adjacency, dims = 2) == 0, arr.ind = TRUE)
  adjacency <- aperm(adjacency, c(2, 3, 1))
  cost <- system.time({
    start <- GreedyInit(adjacency, n_groups, if (nrow(isolated)) isolated)
    swept <- GreedyICL(adjacency, start)$allocations
    labels <- GreedyMerge(adjacency, swept)$allocations
  })
} else {
  cost <- system.time(
    fit <- select.dynsbm(
      adjacency, Qmin = n_groups, Qmax = n_groups, edge.type = type, plot = FALSE,
      K = if (type == "discrete") max(values) else -1
    )
  )
  labels <- t(fit[[1]]$membership)
}

write.table(labels - 1, "labels.csv", sep = ",", row.names = FALSE, col.names = FALSE)
peak <- gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))
cat(sum(cost[-3], na.rm = TRUE), peak, sep = ",", file = "cost.csv")
