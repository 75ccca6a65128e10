rule export_layers:
    """Draw the plan on the streets."""
    input:
        results.plan,
        results.instance,
        results.km,
        results.minutes,
        results.places,
        results.stops,
        results.network,
    output:
        update(results.layers),
        results.summaries["export_layers"],
    log:
        results.log("export_layers"),
    resources:
        **city.resources("export_layers"),
    params:
        **city.params("export_layers"),
    shell:
        JOB
