# Snakemake reads this on every run.
rerun-incomplete: true # after an interrupted run, the next one simply goes on
keep-going: true # the studies finish even if the base rules have no plan
