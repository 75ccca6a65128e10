rule solve_variants:
    """Solve one variant: a value of a sweep, or a scenario."""
    input:
        city.inputs("solve_variants"),
    output:
        city.part_outputs("solve_variants", "{variant}", results.variant("{variant}")),
    log:
        results.log("solve_variants", "{variant}"),
    resources:
        **city.resources("solve_variants"),
    params:
        **city.params("solve_variants"),
    shell:
        JOB


rule collect_studies:
    """Share plans between the variants, and write the studies' tables, charts and layers."""
    input:
        city.inputs("collect_studies"),
    output:
        city.outputs("collect_studies"),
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
        city.inputs("run_methods"),
    output:
        city.part_outputs(
            "run_methods", "{method}-{seed}", results.method_run("{method}", "{seed}")
        ),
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
        city.inputs("compare_methods"),
    output:
        city.outputs("compare_methods"),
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
        city.inputs("export_mip"),
    output:
        city.outputs("export_mip"),
    log:
        results.log("export_mip"),
    resources:
        **city.resources("export_mip"),
    params:
        **city.params("export_mip"),
    shell:
        JOB
