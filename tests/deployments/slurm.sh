#!/bin/sh
# The quick study through a one-node SLURM on loopback, which this script starts and stops.
# Run it as root, on Debian after: apt-get install slurmctld slurmd slurm-client munge
. "$(dirname "$0")/common.sh"

chmod 755 "$work"
mkdir bin state spool
export SLURM_CONF="$work/slurm.conf"
node=$(hostname -s)
cat >"$SLURM_CONF" <<END
ClusterName=loopback
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
MinJobAge=43200
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=2000
PartitionName=main Nodes=$node Default=YES
END

# Snakemake clears SLURM_CONF inside a job, so SLURM's commands must be given it again.
for command in srun sbatch squeue sinfo scontrol; do
    printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v $command)" >bin/$command
    chmod +x bin/$command
done
export PATH="$work/bin:$PATH"

mungekey --keyfile munge.key
munged --foreground --force --key-file munge.key --socket "$work/munge.socket" \
    --pid-file munged.pid --seed-file munged.seed 2>munged.log &
daemons=$!
trap 'status=$?; kill $daemons; wait; clean_up $status' EXIT
make_venv venv "${root}[slurm]"
slurmctld -D 2>slurmctld.log &
daemons="$daemons $!"
slurmd -D 2>slurmd.log &
daemons="$daemons $!"
timeout 60 sh -c 'until sinfo --noheader | grep -q idle; do sleep 1; done' || {
    tail ./*.log
    exit 1
}

# There is no accounting here, so the state of a job comes from squeue.
venv/bin/fadetree reproduce --quick --directory cluster --profile "$root/profiles/slurm" \
    --slurm-status-command squeue --slurm-no-account
jobs=$(squeue --noheader --states=completed | wc -l)
echo "SLURM completed $jobs jobs."
[ "$jobs" -gt 0 ]
compare_with_local cluster
