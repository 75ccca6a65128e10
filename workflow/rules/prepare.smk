rule fetch_streets:
    """Download or read the OSM data of the study area."""
    input:
        city.inputs("fetch_streets"),
    output:
        city.outputs("fetch_streets"),
    log:
        results.log("fetch_streets"),
    # It may use the network, which the nodes of a cluster often lack.
    localrule: True
    resources:
        **city.resources("fetch_streets"),
    params:
        **city.params("fetch_streets"),
    shell:
        JOB


rule build_network:
    """Work out where the bus may drive and turn."""
    input:
        city.inputs("build_network"),
    output:
        city.outputs("build_network"),
    log:
        results.log("build_network"),
    resources:
        **city.resources("build_network"),
    params:
        **city.params("build_network"),
    shell:
        JOB


rule draw_network:
    """Map the streets that a bus may use, and the roads that were left out."""
    input:
        city.inputs("draw_network"),
    output:
        city.outputs("draw_network"),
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
        city.inputs("locate_places"),
    output:
        city.outputs("locate_places"),
    log:
        results.log("locate_places"),
    # It may use the network, which the nodes of a cluster often lack.
    localrule: True
    resources:
        **city.resources("locate_places"),
    params:
        **city.params("locate_places"),
    shell:
        JOB


rule build_footpaths:
    """Work out where people may walk."""
    input:
        city.inputs("build_footpaths"),
    output:
        city.outputs("build_footpaths"),
    log:
        results.log("build_footpaths"),
    resources:
        **city.resources("build_footpaths"),
    params:
        **city.params("build_footpaths"),
    shell:
        JOB


rule walk_from_homes:
    """Join the homes to the footpaths, and prepare the walks to them."""
    input:
        city.inputs("walk_from_homes"),
    output:
        city.outputs("walk_from_homes"),
    log:
        results.log("walk_from_homes"),
    resources:
        **city.resources("walk_from_homes"),
    params:
        **city.params("walk_from_homes"),
    shell:
        JOB


rule read_kept:
    """Read the lines that the planner keeps."""
    input:
        city.inputs("read_kept"),
    output:
        city.outputs("read_kept"),
    log:
        results.log("read_kept"),
    resources:
        **city.resources("read_kept"),
    params:
        **city.params("read_kept"),
    shell:
        JOB


rule read_trains:
    """Read the railway's feed."""
    input:
        city.inputs("read_trains"),
    output:
        city.outputs("read_trains"),
    log:
        results.log("read_trains"),
    resources:
        **city.resources("read_trains"),
    params:
        **city.params("read_trains"),
    shell:
        JOB


rule read_today:
    """Read today's buses from their feed, and compare their running times with ours."""
    input:
        city.inputs("read_today"),
    output:
        city.outputs("read_today"),
    log:
        results.log("read_today"),
    resources:
        **city.resources("read_today"),
    params:
        **city.params("read_today"),
    shell:
        JOB


rule judge_today:
    """Find everyone's journeys by today's buses."""
    input:
        city.inputs("judge_today"),
    output:
        city.outputs("judge_today"),
    log:
        results.log("judge_today"),
    resources:
        **city.resources("judge_today"),
    params:
        **city.params("judge_today"),
    shell:
        JOB


rule find_map_edge:
    """Find whether the streets or the homes end inside the catchment."""
    input:
        city.inputs("find_map_edge"),
    output:
        city.outputs("find_map_edge"),
    log:
        results.log("find_map_edge"),
    resources:
        **city.resources("find_map_edge"),
    params:
        **city.params("find_map_edge"),
    shell:
        JOB


rule judge_day:
    """Find what today's routes drive in a day, and everyone's minutes hour by hour."""
    input:
        city.inputs("judge_day"),
    output:
        city.outputs("judge_day"),
    log:
        results.log("judge_day"),
    resources:
        **city.resources("judge_day"),
    params:
        **city.params("judge_day"),
    shell:
        JOB


rule read_destinations:
    """Read the table of destinations, or estimate them."""
    input:
        city.inputs("read_destinations"),
    output:
        city.outputs("read_destinations"),
    log:
        results.log("read_destinations"),
    resources:
        **city.resources("read_destinations"),
    params:
        **city.params("read_destinations"),
    shell:
        JOB


rule join_destinations:
    """Join the destinations to the footpaths, and find today's journeys to them."""
    input:
        city.inputs("join_destinations"),
    output:
        city.outputs("join_destinations"),
    log:
        results.log("join_destinations"),
    resources:
        **city.resources("join_destinations"),
    params:
        **city.params("join_destinations"),
    shell:
        JOB


rule compute_matrices:
    """Find each place's stops, and the km and minutes between them."""
    input:
        city.inputs("compute_matrices"),
    output:
        city.outputs("compute_matrices"),
    log:
        results.log("compute_matrices"),
    threads: 8
    resources:
        **city.resources("compute_matrices"),
    params:
        **city.params("compute_matrices"),
    shell:
        JOB
