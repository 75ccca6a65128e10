"""From the keys of `lines` to the matrices and the instance that the solvers see."""
