# Snakemake reads this on every run. After an interrupted run, the next one simply goes on.
rerun-incomplete: true
