# These two may use the network, which the nodes of a cluster often lack.
localrules:
    fetch_streets,
    locate_places,


rule fetch_streets:
    """Download or read the OSM data of the study area."""
    input:
        city.street_file,
        city.boundary,
        city.tables,
    output:
        update(results.streets),
        update(results.names),
    log:
        results.log("fetch_streets"),
    resources:
        **city.resources("fetch_streets"),
    params:
        **city.params("fetch_streets", city.tables + city.boundary + city.street_file),
    shell:
        JOB


rule build_network:
    """Work out where the bus may drive and turn."""
    input:
        results.streets,
        city.closures,
    output:
        update(results.network),
        update(results.left_out),
    log:
        results.log("build_network"),
    resources:
        **city.resources("build_network"),
    params:
        **city.params("build_network", city.closures),
    shell:
        JOB


rule draw_network:
    """Map the streets that a bus may use, and the roads that were left out."""
    input:
        results.network,
        results.left_out,
    output:
        update(results.network_layers),
    log:
        results.log("draw_network"),
    resources:
        **city.resources("draw_network"),
    params:
        **city.params("draw_network"),
    shell:
        JOB


rule locate_places:
    """Geocode, estimate, and gather raw demand into points."""
    input:
        results.names,
        city.tables,
        city.network_for_places,
    output:
        update(results.places),
        update(results.sources),
    log:
        results.log("locate_places"),
    resources:
        **city.resources("locate_places"),
    params:
        **city.params("locate_places", city.tables),
    shell:
        JOB


rule read_kept:
    """Read the lines that the planner keeps."""
    input:
        city.kept_file,
        results.places,
    output:
        update(results.kept),
    log:
        results.log("read_kept"),
    resources:
        **city.resources("read_kept"),
    params:
        **city.params("read_kept", city.kept_file),
    shell:
        JOB


rule read_today:
    """Read today's buses from their feed, and compare their running times with ours."""
    input:
        city.todays_feed,
        results.network,
        results.places,
        results.sources,
    output:
        update(results.today),
    log:
        results.log("read_today"),
    resources:
        **city.resources("read_today"),
    params:
        **city.params("read_today", city.todays_feed),
    shell:
        JOB


rule judge_today:
    """Find everyone's journeys by today's buses."""
    input:
        results.today,
        results.streets,
        city.rail_feed,
    output:
        update(results.today_journeys),
    log:
        results.log("judge_today"),
    resources:
        **city.resources("judge_today"),
    params:
        **city.params("judge_today", city.rail_feed),
    shell:
        JOB


rule compute_matrices:
    """Find each place's stops, and the km and minutes between them."""
    input:
        results.network,
        results.places,
        results.sources,
        city.footpaths,
        city.today,
    output:
        update(results.km),
        update(results.minutes),
        update(results.stops),
    log:
        results.log("compute_matrices"),
    threads: 8
    resources:
        **city.resources("compute_matrices"),
    params:
        **city.params("compute_matrices"),
    shell:
        JOB
