#!/bin/sh
# Writes random passwords to .env and the Dask cluster's certificate to tls/, in this folder or in $1.
set -eu
cd "${1:-$(dirname "$0")}"
if [ -e .env ] || [ -e tls ]; then
    echo "$PWD has .env or tls/ already. Remove both to make new ones." >&2
    exit 1
fi

umask 077
mkdir tls
printf 'POSTGRES_PASSWORD=%s\nPREFECT_AUTH=admin:%s\n' \
    "$(openssl rand -hex 24)" "$(openssl rand -hex 24)" > .env

# The certificate is its own authority: whoever holds its key belongs to the cluster.
openssl req -x509 -newkey rsa:3072 -nodes -days 3650 -subj /CN=taktlab \
    -keyout tls/key.pem -out tls/cert.pem 2>/dev/null
# Containers read these files as another user. On this machine, the folder keeps others out.
chmod 644 tls/key.pem tls/cert.pem
echo "Wrote $PWD/.env and $PWD/tls/"
