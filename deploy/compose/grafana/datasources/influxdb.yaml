apiVersion: 1
datasources:
  - name: firedamp
    uid: firedamp
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    basicAuth: true
    basicAuthUser: grafana
    jsonData:
      dbName: firedamp
      httpMode: GET
    secureJsonData:
      basicAuthPassword: $INFLUXDB_READER_PASSWORD
