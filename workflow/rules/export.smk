rule export_layers:
    """Write the layers, and the lines to edit."""
    input:
        city.inputs("export_layers"),
    output:
        city.outputs("export_layers"),
    log:
        results.log("export_layers"),
    # Ahead of the studies, so that it runs beside them and not after.
    priority: 1
    resources:
        **city.resources("export_layers"),
    params:
        **city.params("export_layers"),
    shell:
        JOB


rule export_project:
    """Write the QGIS project."""
    input:
        city.inputs("export_project"),
    output:
        city.outputs("export_project"),
    log:
        results.log("export_project"),
    resources:
        **city.resources("export_project"),
    params:
        **city.params("export_project"),
    shell:
        JOB


rule export_report:
    """Write the report."""
    input:
        city.inputs("export_report"),
    output:
        city.outputs("export_report"),
    log:
        results.log("export_report"),
    resources:
        **city.resources("export_report"),
    params:
        **city.params("export_report"),
    shell:
        JOB


rule export_workbook:
    """Write the plan's tables as a workbook."""
    input:
        city.inputs("export_workbook"),
    output:
        city.outputs("export_workbook"),
    log:
        results.log("export_workbook"),
    resources:
        **city.resources("export_workbook"),
    params:
        **city.params("export_workbook"),
    shell:
        JOB


rule export_gtfs:
    """Write the plan as a timetable in GTFS."""
    input:
        city.inputs("export_gtfs"),
    output:
        city.outputs("export_gtfs"),
    log:
        results.log("export_gtfs"),
    priority: 1
    resources:
        **city.resources("export_gtfs"),
    params:
        **city.params("export_gtfs"),
    shell:
        JOB


rule export_joint_feed:
    """Write one feed of today's routes that stay and the plan's lines."""
    input:
        city.inputs("export_joint_feed"),
    output:
        city.outputs("export_joint_feed"),
    log:
        results.log("export_joint_feed"),
    priority: 1
    resources:
        **city.resources("export_joint_feed"),
    params:
        **city.params("export_joint_feed"),
    shell:
        JOB
