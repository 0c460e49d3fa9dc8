mdb:
  - type: xtce
    args:
      file: orbitkeeper.xml # from `groundsim xtce`

dataLinks:
  - name: gateway
    class: org.yamcs.tctm.TcpTcTmDataLink
    host: 127.0.0.1
    port: ${env.GATEWAY_PORT:10015}
    tmStream: tm_realtime
    tcStream: tc_realtime
    packetInputStreamClassName: org.yamcs.tctm.CcsdsPacketInputStream
    packetInputStreamArgs:
      maxPacketLength: 65542
    # Archives each packet at its mission time, under its APID and sequence count.
    packetPreprocessorClassName: org.yamcs.tctm.GenericPacketPreprocessor
    packetPreprocessorArgs:
      timestampOffset: 6
      seqCountOffset: 0
    # Numbers each telecommand and appends a CRC. Nothing else of PUS is used.
    commandPostprocessorClassName: org.yamcs.pus.PusCommandPostprocessor
    commandPostprocessorArgs:
      errorDetection:
        type: CRC-16-CCIIT

streamConfig:
  tm:
    - name: tm_realtime
      processor: realtime
  tc:
    - name: tc_realtime
      processor: realtime
  cmdHist: [cmdhist_realtime]
  event: [events_realtime]
  param: [sys_param, proc_param]
  parameterAlarm: [alarms_realtime]

services:
  - class: org.yamcs.archive.XtceTmRecorder
  - class: org.yamcs.archive.CommandHistoryRecorder
  - class: org.yamcs.archive.AlarmRecorder
  - class: org.yamcs.archive.EventRecorder
  - class: org.yamcs.archive.ParameterRecorder
  - class: org.yamcs.archive.ReplayServer
  - class: org.yamcs.parameter.SystemParametersService
  - class: org.yamcs.ProcessorCreatorService
    args:
      name: realtime
      type: realtime
  - class: org.yamcs.parameterarchive.ParameterArchive
