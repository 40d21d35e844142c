#!/bin/sh
# Write .env with a random value for each secret that compose.yaml asks for.
set -eu
cd "$(dirname "$0")"
if [ -e .env ]; then
    echo "$PWD/.env exists and stays: the databases remember its passwords" >&2
    exit 1
fi
umask 077
sed -n 's/.*[$]{\([A-Z_]*\):?.*/\1/p' compose.yaml | sort -u | while read -r name; do
    echo "$name=$(od -An -N20 -tx1 /dev/urandom | tr -d ' \n')"
done >.env
echo "wrote $PWD/.env"
