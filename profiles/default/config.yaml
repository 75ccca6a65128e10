# Snakemake reads this on every run, provided that it lies here, beside the Snakefile.
rerun-incomplete: true # after an interrupted run, the next one simply goes on
keep-going: true # the studies finish even if the base rules have no plan
scheduler: greedy # the default starts a solver each time that it picks a job
