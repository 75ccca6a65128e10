rule build_instance:
    """Join the rules to the places and the matrices."""
    input:
        city.inputs("build_instance"),
    output:
        city.outputs("build_instance"),
    log:
        results.log("build_instance"),
    resources:
        **city.resources("build_instance"),
    params:
        **city.params("build_instance"),
    shell:
        JOB


rule optimise_plan:
    """Choose the centres and the routes."""
    input:
        city.inputs("optimise_plan"),
    output:
        city.outputs("optimise_plan"),
    log:
        results.log("optimise_plan"),
    # Ahead of the studies, since the maps wait for it.
    priority: 1
    threads: city.solver_threads
    resources:
        **city.resources("optimise_plan"),
    params:
        **city.params("optimise_plan"),
    shell:
        JOB
