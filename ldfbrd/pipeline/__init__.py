"""The stages that lead from a config to its results, and their link to Snakemake."""
