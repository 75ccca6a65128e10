rule solve_variants:
    """Solve one setting of a sweep, or one scenario."""
    input:
        city.inputs(
            "solve_variants",
            results.instance,
            results.km,
            results.minutes,
            results.places,
            results.stops,
            city.kept,
            city.today_judged,
        ),
    output:
        city.outputs("solve_variants", results.variant("{variant}")),
    log:
        results.log("solve_variants", "{variant}"),
    resources:
        **city.resources("solve_variants"),
    params:
        **city.params("solve_variants"),
    shell:
        JOB


rule collect_studies:
    """Share plans between the settings, and write the studies' tables, charts and layers."""
    input:
        city.inputs(
            "collect_studies",
            results.instance,
            results.km,
            results.minutes,
            results.plan,
            results.places,
            results.stops,
            results.network,
            results.sources,
            results.names,
            city.footpaths,
            city.variant_plans,
            city.kept,
            city.today_judged,
            city.trains,
        ),
    output:
        city.outputs(
            "collect_studies",
            city.study_files,
            results.study_rows,
            results.summaries["collect_studies"],
        ),
    log:
        results.log("collect_studies"),
    resources:
        **city.resources("collect_studies"),
    params:
        **city.params("collect_studies"),
    shell:
        JOB


rule run_methods:
    """Run one method with one seed."""
    input:
        city.inputs("run_methods", results.instance, results.km, results.minutes),
    output:
        city.outputs("run_methods", results.method_run("{method}", "{seed}")),
    log:
        results.log("run_methods", "{method}", "{seed}"),
    resources:
        **city.resources("run_methods"),
    params:
        **city.params("run_methods"),
    shell:
        JOB


rule compare_methods:
    """Compare the methods over several seeds."""
    input:
        city.inputs("compare_methods", results.plan, city.method_runs),
    output:
        city.outputs(
            "compare_methods",
            results.comparison_table,
            results.convergence_table,
            results.convergence_chart,
            results.summaries["compare_methods"],
        ),
    log:
        results.log("compare_methods"),
    resources:
        **city.resources("compare_methods"),
    params:
        **city.params("compare_methods"),
    shell:
        JOB


rule export_mip:
    """Write the paper's MIP as LP and MPS files."""
    input:
        city.inputs("export_mip", results.instance, results.km, results.minutes),
    output:
        city.outputs("export_mip", results.mip_files, results.summaries["export_mip"]),
    log:
        results.log("export_mip"),
    resources:
        **city.resources("export_mip"),
    params:
        **city.params("export_mip"),
    shell:
        JOB
