#!/bin/sh
# The image runs this once, on an empty volume.
set -eu
bucket=$DOCKER_INFLUXDB_INIT_BUCKET_ID
org=$DOCKER_INFLUXDB_INIT_ORG

# InfluxQL and the v1 write API know databases, not buckets.
influx v1 dbrp create --org "$org" --bucket-id "$bucket" --db firedamp --rp autogen --default

# Unlike a token, a v1 account takes a password chosen beforehand, so neither the monitor nor
# Grafana needs the administrator's token.
influx v1 auth create --org "$org" --write-bucket "$bucket" \
    --username firedamp --password "$INFLUXDB_WRITER_PASSWORD"
influx v1 auth create --org "$org" --read-bucket "$bucket" \
    --username grafana --password "$INFLUXDB_READER_PASSWORD"
