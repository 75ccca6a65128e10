rule build_instance:
    """Join the rules to the places and the matrices."""
    input:
        city.inputs(
            "build_instance",
            results.places,
            results.stops,
            results.km,
            results.minutes,
            city.rail_feed,
            city.kept_to_plan_around,
            city.today_judged,
        ),
    output:
        city.outputs("build_instance", results.instance, city.trains),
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
        city.inputs("optimise_plan", results.instance, results.km, results.minutes, results.stops),
    output:
        city.outputs("optimise_plan", results.plan),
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
