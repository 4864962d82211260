"""Bounds, topology, cohorts and studies. Pure, on top of the kernel."""

# Named here so that the command line and the API can list them without loading the study.
STUDY_PARTS = (
    *("provenance", "topology", "policies", "sensitivity"),
    *("samples", "sources", "regression", "acceleration", "payable", "consent", "reclearing"),
)
