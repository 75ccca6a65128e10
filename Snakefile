# Design feeder buses for one city: snakemake --cores 4 [--configfile config/NAME.yaml]

from ldfbrd.pipeline.run import Run

city = Run(workflow, config)
results = city.results

# The rules' outputs are copies of the results, in work/copies, which are published as a set at the
# end. JOB hands a stage to a shared worker, or else runs it.
JOB = city.command


include: "workflow/rules/prepare.smk"
include: "workflow/rules/optimise.smk"
include: "workflow/rules/design.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/studies.smk"


rule all:
    default_target: True
    input:
        city.targets(),
        city.published,


rule publish_results:
    """Put the new results in the place of the old, all together."""
    input:
        city.marks(),
    output:
        city.published,
    localrule: True
    params:
        **city.publishing_params(),
    shell:
        JOB


rule expose_result:
    """Let a result's own path be a target, or another rule's input, by publishing it at once."""
    input:
        results.copies / "{result}",
    output:
        update(results.folder / "{result}"),
    wildcard_constraints:
        result=results.KEPT,
    localrule: True
    params:
        **city.publishing_params(),
    shell:
        JOB


onstart:
    city.start()


onsuccess:
    city.end()


onerror:
    city.end(failed=True)
