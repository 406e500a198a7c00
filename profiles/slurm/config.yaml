# snakemake --profile profiles/slurm
# Each rule states its memory and time. If your cluster wants an account or a partition, add
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100
latency-wait: 60
slurm-init-seconds-before-status-checks: 5
