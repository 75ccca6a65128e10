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
        update(results.summary),
    log:
        results.log("export_layers"),
    params:
        **city.params("export_layers"),
    shell:
        JOB
