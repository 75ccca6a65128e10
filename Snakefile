# Design feeder buses for one city: snakemake --cores 4 [--configfile config/NAME.yaml]

from ldfbrd.pipeline.run import Run

city = Run(workflow, config)
results = city.results

# Outputs are marked update(), so that Snakemake keeps the last good ones when a job fails.
# JOB runs a stage in a process of its own. On one computer, city.start() has jobs share processes.
JOB = city.command


include: "workflow/rules/prepare.smk"
include: "workflow/rules/optimise.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/studies.smk"


rule all:
    default_target: True
    input:
        results.layers,
        results.project,
        results.report,
        results.workbook,
        city.gtfs,
        city.editable,
        results.plan,
        results.instance,
        results.network_layers,
        city.study_files,


onstart:
    city.start()


onsuccess:
    city.last_words.show_summary()


onerror:
    city.last_words.show_errors()
