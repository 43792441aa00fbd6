#!/bin/sh
# Starts many informed swarm searches for the Hive of `hive PORT SUB`, as the paper's script of this name does.
#
#   hive_launch.sh --swarm=SUB --hiveserver=HOST --hiveport=PORT SPEC [options of `hive launch`]
#
# Add `--workers N` for this machine, `--ssh HOST,HOST` or `--slurm N`. $HIVE names the `hive` command.
set -eu

host=127.0.0.1
port=
for word do
    shift
    case $word in
        --hiveserver=*) host=${word#*=} ;;
        --hiveport=*) port=${word#*=} ;;
        *) set -- "$@" "$word" ;;
    esac
done
if [ -z "$port" ]; then
    echo "usage: $0 --swarm=SUB --hiveserver=HOST --hiveport=PORT SPEC [--workers N] [--ssh HOSTS | --slurm N]" >&2
    exit 2
fi
case $host in *:*) host="[$host]" ;; esac

exec "${HIVE:-$(command -v hive || echo "$(dirname "$0")/hive")}" launch --hive "$host:$port" "$@"
