# snakemake --profile workflow/profiles/slurm --configfile config/NAME.yaml
# It needs ldfbrd's slurm extra, and a project folder that all the nodes can see.
executor: slurm
jobs: 50
cores: 200 # in use at once, over all jobs
max-threads: 4 # for one job: lower it if your nodes have fewer cores
latency-wait: 60 # new files can be slow to appear on a shared file system
# Each rule asks for its own memory and time. Name your account and partition if Slurm needs them:
# default-resources:
#   slurm_account: transport
#   slurm_partition: short
