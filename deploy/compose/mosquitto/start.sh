#!/bin/sh
# Hash the passwords from the environment, then start the broker.
set -eu
umask 077
passwords=/mosquitto/data/passwords
printf 'firedamp:%s\ngateway:%s\n' "$MQTT_MONITOR_PASSWORD" "$MQTT_GATEWAY_PASSWORD" >"$passwords"
mosquitto_passwd -U "$passwords"
exec mosquitto -c /mosquitto/config/mosquitto.conf
