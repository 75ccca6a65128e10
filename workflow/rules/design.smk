rule route_kept:
    """Route the kept lines along the streets."""
    input:
        city.inputs("route_kept"),
    output:
        city.outputs("route_kept"),
    log:
        results.log("route_kept"),
    resources:
        **city.resources("route_kept"),
    params:
        **city.params("route_kept"),
    shell:
        JOB


rule design_network:
    """Make the bus network, and improve it by the score."""
    input:
        city.inputs("design_network"),
    output:
        city.outputs("design_network"),
    log:
        results.log("design_network"),
    # Ahead of the studies, since the maps wait for it.
    priority: 1
    threads: city.search_threads
    resources:
        **city.resources("design_network"),
    params:
        **city.params("design_network"),
    shell:
        JOB


rule evaluate_network:
    """Judge the bus network."""
    input:
        city.inputs("evaluate_network"),
    output:
        city.outputs("evaluate_network"),
    log:
        results.log("evaluate_network"),
    # Ahead of the studies, since the maps wait for it.
    priority: 1
    resources:
        **city.resources("evaluate_network"),
    params:
        **city.params("evaluate_network"),
    shell:
        JOB
