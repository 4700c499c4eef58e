# A Snakemake profile for Slurm: pass this folder with --profile.
executor: slurm
jobs: 100
latency-wait: 60  # Seconds for a finished file to show on a network file system.
rerun-incomplete: true
keep-going: true

# These two work on a cluster without accounting. If yours needs an account, remove them, and name it below.
slurm-no-account: true
slurm-status-command: squeue

# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
#   tmpdir: /local/scratch

slurm-init-seconds-before-status-checks: 10
