realtime:
  services:
    - class: org.yamcs.StreamTmPacketProvider
    - class: org.yamcs.StreamTcCommandReleaser
    - class: org.yamcs.tctm.StreamParameterProvider
  config:
    subscribeAll: true
    alarm:
      parameterCheck: true
      parameterServer: enabled

# Yamcs reads its archive through these three.
Archive: &replay
  services:
    - class: org.yamcs.tctm.ReplayService
ArchiveRetrieval: *replay
ParameterArchive: *replay
