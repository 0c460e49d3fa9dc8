# With no security.yaml, whoever reaches the web server may command. So it stays on loopback.
services:
  - class: org.yamcs.http.HttpServer
    args:
      address: 127.0.0.1
      port: ${env.YAMCS_PORT:8090}
      reverseLookup: false

serverId: orbitkeeper
instances: [orbitkeeper]
dataDir: yamcs-data
