# Design feeder buses for one city: snakemake --cores 4 [--configfile config/NAME.yaml]

from ldfbrd.pipeline.run import Run

city = Run(workflow, config)
results = city.results

# city.inputs and city.outputs put a copy in work/ in the place of each result, so that a failure has
# nothing of the user's to delete. JOB hands a stage to a shared worker, or else runs it.
JOB = city.command


include: "workflow/rules/prepare.smk"
include: "workflow/rules/optimise.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/studies.smk"


rule all:
    default_target: True
    input:
        city.targets(),


rule expose_result:
    """Let a result's own path be a target, or another rule's input. Its stage has written it."""
    input:
        results.copies / "{result}",
    output:
        update(results.folder / "{result}"),
    wildcard_constraints:
        result=results.KEPT,
    localrule: True
    shell:
        city.no_command


onstart:
    city.start()


onsuccess:
    city.end()


onerror:
    city.end(failed=True)
